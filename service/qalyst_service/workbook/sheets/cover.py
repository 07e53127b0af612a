"""The sheet Cover: what the model is, its conventions, the key to the colours and the contents."""

from collections.abc import Iterator
from importlib.metadata import version

from qalyst_service.workbook.sheets.shared import SharedSheets
from qalyst_service.workbook.spreadsheet.book import Label, Sheet

_COUNTING = {
    "start": "A cycle pays for the occupancy at its start.",
    "end": "A cycle pays for the occupancy at its end.",
    "half_cycle": (
        "Half-cycle: a cycle pays for the mean of the occupancy at its start and its end."
    ),
    "simpson": "Simpson's 1/3 rule, over pairs of cycles.",
}
_DISCOUNT_POINTS = {
    "counted": "the time of the row that is counted",
    "start": "the start of each cycle",
    "middle": "the middle of each cycle",
    "end": "the end of each cycle",
}
_KEY = (
    ("input", "An input. Change it, and the results follow."),
    (
        "input formula",
        "An input that is worked out, such as a distribution's mean. Type over it to set the "
        "base case.",
    ),
    (
        "plain key",
        "A calculation. If one is changed, Qalyst refuses the workbook and names the cell.",
    ),
)
_ABOUT = {
    "description": "Description",
    "source": "Source",
    "target_population": "Population",
    "setting": "Setting",
    "perspective": "Perspective",
    "price_year": "Price year",
}
_WIDTHS = {0: 34, 1: 110}
_LINE_HEIGHT, _TALLEST_ROW = 15, 400


def add_cover(shared: SharedSheets, sheet: Sheet, contents: list[Sheet]) -> None:
    model, settings, row = shared.model, shared.resolved.settings, 1
    sheet.heading(model.name or "Health-economic model", f"Exported by Qalyst {version('qalyst')}")
    sections: dict[str, list[tuple[Label, str]]] = {
        "The model": [
            (Label(title, "term"), str(value))
            for key, title in _ABOUT.items()
            if (value := getattr(settings, key)) is not None
        ],
        "Conventions": [(Label(title, "term"), text) for title, text in _conventions(shared)],
        "Key to the colours": [(Label("1234", style), text) for style, text in _KEY],
        "Warnings at export": [
            (Label(each.pointer, "term"), each.message) for each in model.warnings
        ],
        "Using this workbook": [(Label(title, "term"), text) for title, text in _use()],
        "Sheets": [(Label(each.name, "link", each), each.purpose) for each in contents],
    }
    for title, lines in sections.items():
        if lines:
            row += 2
            sheet.header(row, [title, ""], texts=2)
        for label, text in lines:
            row += 1
            sheet.labels[row, 0] = label
            sheet.label(row, 1, text, "paragraph")
            count = sum(len(line) // (_WIDTHS[1] + 5) + 1 for line in text.split("\n"))
            sheet.heights[row] = min(_LINE_HEIGHT * count + 2, _TALLEST_ROW)
    sheet.widths = dict(_WIDTHS)


def _conventions(shared: SharedSheets) -> Iterator[tuple[str, str]]:
    model, timeline = shared.model, shared.resolved.timeline
    after_tree = ", after a decision tree" * bool(shared.cycles and any(model.resolved.trees.roots))
    yield "Type", model.type.title + after_tree + ", in subgroups" * bool(model.subgroups)
    better = (
        "Lower is better, so increments are what is averted"
        if model.effect_direction == "lower"
        else "Higher is better"
    )
    yield "Effects", f"{model.effect_unit}. {better}." if model.effect_unit else f"{better}."
    yield (
        "Results",
        "Per person, with each input at its base value. The first strategy is the comparator.",
    )
    if not shared.cycles:
        return
    yield (
        "Time",
        (
            f"{shared.cycles:,} cycles, whose length is on Settings. Cycle c takes row c − 1 of "
            "the trace to row c. "
            "Its probabilities and amounts are read at the time of its start. A year has 365.25 "
            "days."
        ),
    )
    rule = _COUNTING.get(
        str(timeline.counting.rule),
        "Each cycle's start and end rows have the weights in the columns headed Weights.",
    )
    yield "Counting", rule + _exceptions(shared, "counting")
    point = (
        _DISCOUNT_POINTS[timeline.discount.at] + ", in whole years" * timeline.discount.whole_years
    )
    delay = " The states are discounted as later by the tree's duration." * bool(
        timeline.tree_duration.years
    )
    yield (
        "Discounting",
        f"At yearly rates, from {point}.{delay}" + _exceptions(shared, "discount_at"),
    )
    yield (
        "Rounding",
        "ROUND in a test, and the 1E-09 in a look-up, keep rounding from moving a payment by a "
        "cycle.",
    )


def _exceptions(shared: SharedSheets, key: str) -> str:
    names = [payoff.name for payoff in shared.resolved.payoffs if key in payoff.own_rules]
    return f" These have their own rule: {', '.join(names)}." if names else ""


def _use() -> Iterator[tuple[str, str]]:
    yield (
        "What it is",
        "The whole base case, in ordinary formulas. It has no macros, links or circular "
        "references.",
    )
    yield (
        "Uncertainty",
        (
            "For the PSA, scenarios and value of information, give this file to Qalyst, as in: "
            "qalyst run model.xlsx. "
            "It takes the inputs as they then stand. Do not add, delete or sort rows, or "
            "rename sheets. You may add sheets of your own."
        ),
    )
    yield (
        "The hidden sheet",
        (
            "The sheet Qalyst holds the model as it was exported, with any "
            "supplied draws and scenarios. "
            "No formula reads it."
        ),
    )
