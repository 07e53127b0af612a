"""Where a report meets each item of CHEERS 2022, and what its author must add.

The items' numbers and topics are those of Husereau and others, BMC Medicine 2022; 20:23.
"""

from collections.abc import Sequence

from qalyst_service.presentation.blocks import Paragraph, text_table
from qalyst_service.presentation.context import ReportContext
from qalyst_service.presentation.formatting import series
from qalyst_service.presentation.reports.items import Item

_PROBLEM, _STRUCTURE, _INPUTS = "Decision problem", "Model structure", "Model inputs"
_PRECISION = "Reproducibility and precision"


def checklist(
    context: ReportContext, sections: Sequence[str], of_analyses: Sequence[str]
) -> list[Item]:
    """`sections` are the titles of those that the report has, and `of_analyses` some of them."""
    rows = []
    for count, (topic, places, to_write, otherwise) in enumerate(_items(context, of_analyses), 1):
        found = [place for place in dict.fromkeys(places) if place in sections]
        task = to_write if found or not otherwise else otherwise
        rows.append((f"{count}. {topic}", "; ".join(found) or None, task or None))
    missing = [row[0].partition(".")[0] for row in rows if row[1] is None]
    words = (
        "The Consolidated Health Economic Evaluation Reporting Standards (Husereau and others, "
        f"2022) list {len(rows)} things to report. This report has nothing on items "
        f"{series(missing)}, and for most others it gives the facts but not the reasons."
    )
    headings = ("Item", "Sections of this report", "What the author must still write")
    return [Paragraph(words), text_table("Where each item stands", headings, rows)]


def _items(
    context: ReportContext, of_analyses: Sequence[str]
) -> list[tuple[str, list[str], str, str]]:
    """Each topic, its sections, what is left to write, and what if none of them is there."""
    settings = context.model and context.model.resolved.settings
    timed = [_PROBLEM] if context.model and context.model.type.has_states else []
    inputs = list(context.model.inputs.values()) if context.model else []
    unsourced = sum(not item.source for item in inputs)

    def stated(*keys: str) -> list[str]:
        return [_PROBLEM] if any(getattr(settings, key, None) for key in keys) else []

    def lacking(key: str, what: str) -> str:
        return what + f" (the model's key {key})" * bool(settings)

    price_year = "" if stated("price_year") else lacking("price_year", "The price year") + ". "
    sources = f"Sources: {unsourced:,} of the {len(inputs):,} inputs lack one" * (unsourced > 0)
    sampled = "Decision uncertainty", "Value of information"
    return [
        (
            "Title",
            [],
            "A title that names the strategies and says that this is an economic evaluation",
            "",
        ),
        ("Abstract", ["Decision"], "A structured summary, with the context and methods", ""),
        (
            "Background and objectives",
            stated("description"),
            "The question, and why it matters to a decision",
            "",
        ),
        ("Health economic analysis plan", [], "Whether there was one, and where it is", ""),
        (
            "Study population",
            stated("target_population"),
            "",
            lacking("target_population", "Who the patients are"),
        ),
        ("Setting and location", stated("setting"), "", lacking("setting", "Where care is given")),
        (
            "Comparators",
            [_PROBLEM, "Decision"],
            "What each strategy involves, and why it was chosen",
            "",
        ),
        (
            "Perspective",
            stated("perspective"),
            "Why it was chosen",
            lacking("perspective", "Whose costs and effects count, and why"),
        ),
        (
            "Time horizon",
            timed,
            "Why it is long enough",
            "The time that is covered, and why",
        ),
        ("Discount rate", timed, "Why these rates", "The rates, or why there are none"),
        ("Selection of outcomes", [_PROBLEM], "Why this outcome", "Which outcomes, and why"),
        ("Measurement of outcomes", [], "How they were measured", ""),
        (
            "Valuation of outcomes",
            [_INPUTS],
            "Whose values these are, and how they were elicited",
            "The values, and their origin",
        ),
        (
            "Measurement and valuation of resources and costs",
            [_STRUCTURE, _INPUTS],
            "How resources were counted and priced",
            "",
        ),
        (
            "Currency, price date and conversion",
            stated("currency", "price_year"),
            f"{price_year}Any conversion or inflation",
            "The currency, the price year and any conversion",
        ),
        (
            "Rationale and description of model",
            [_STRUCTURE, "Model file"],
            "Why this structure, and where the model is published",
            "The model, and why it was chosen",
        ),
        (
            "Analytics and assumptions",
            [_STRUCTURE],
            "How data were fitted and extrapolated, and how the model was validated",
            "",
        ),
        (
            "Characterising heterogeneity",
            ["Subgroups"],
            "How the subgroups were chosen",
            "Whether results differ among patients",
        ),
        (
            "Characterising distributional effects",
            ["Severity"],
            "Who else gains or loses",
            "Who gains and who loses",
        ),
        (
            "Characterising uncertainty",
            [_INPUTS, _PRECISION],
            "Why these distributions and ranges",
            "",
        ),
        ("Approach to engagement with patients and others", [], "Who was involved, and how", ""),
        (
            "Study parameters",
            [_INPUTS],
            sources,
            "Every input, with its range, distribution and source",
        ),
        ("Summary of main results", ["Decision", "Base case", "Costs and effects"], "", ""),
        (
            "Effect of uncertainty",
            [*sampled, *of_analyses],
            ""
            if "Scenarios" in of_analyses
            else "The effect of other discount rates, horizons and assumptions",
            "How uncertainty bears on the findings",
        ),
        ("Effect of engagement with patients and others", [], "What their involvement changed", ""),
        ("Findings, limitations, generalisability and current knowledge", [], "The discussion", ""),
        ("Source of funding", [], "Who paid, and what part they played", ""),
        ("Conflicts of interest", [], "The authors' declarations", ""),
    ]
