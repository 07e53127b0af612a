"""Plots as a notebook gets them: figures that can be measured."""

from itertools import combinations

import numpy as np
import pytest

import qalyst
from qalyst_engine.errors import InputError
from qalyst_service.presentation.charts import draw_chart
from qalyst_service.presentation.reports.items import Picture
from tests.engine.analysis.decision.samples import psa_of
from tests.service.calls import example
from tests.service.presentation.jobs import LINEAR, chain, run
from tests.service.presentation.reading import blocks

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def reaches(axes, row):
    return sorted(
        bar.get_x() + bar.get_width() for bar in axes.patches if round(bar.get_center()[1]) == row
    )


def test_a_figure_shows_in_jupyter_and_fits_a_phone():
    figure = qalyst.plot(psa_of([[0, 1]], [[0, 1]]), "plane", wtp=np.float64(5), width=340)
    png, shown = figure._repr_png_()
    assert png.startswith(b"\x89PNG") and shown == {"width": 340}


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda psa: qalyst.plot(psa, "ceac", wpt=1), "Did you mean 'wtp'"),
        (
            lambda psa: qalyst.plot(qalyst.summary(psa), "ceac"),
            "Give the samples or the model first",
        ),
        (lambda psa: qalyst.plot(psa, "ceac", qalyst.ceac(psa)), "Leave it out"),
        (lambda psa: qalyst.report(psa, "report.doc"), "end 'report.doc' in one of"),
    ],
)
def test_a_mistaken_call_says_what_to_do(call, words):
    with pytest.raises(InputError, match=words):
        call(psa_of([[0, 1]], [[0, 1]]))


def test_the_tornado_compares_the_best_with_its_nearest_rival():
    # DARTH's tutorial: at 100,000, B is best, and AB, with an ICER of 125,764 against it, is next.
    model = qalyst.load_model("sick-sicker")
    result = qalyst.sensitivity(model, parameters=["c_a", "c_h"])
    figure = qalyst.plot(model, "tornado", result)
    assert figure.get_suptitle().startswith("B compared with AB")
    low, high = reaches(figure.axes[0], 0)
    assert low < 0 < high and "AB" in result.one_way[0].best
    icers = qalyst.plot(model, "icer_tornado", result)
    assert icers.get_suptitle() == "AB compared with B."
    assert icers.axes[0].patches[0].get_x() == pytest.approx(125_764, abs=1)


def test_an_input_with_no_icer_somewhere_is_named_and_not_drawn():
    model = qalyst.load_model(LINEAR)
    figure = qalyst.plot(model, "icer_tornado", qalyst.sensitivity(model))
    assert figure.get_suptitle().endswith("has no ICER: cost.")
    assert reaches(figure.axes[0], 0) == pytest.approx([1000 / 0.12, 1000 / 0.05])


def test_more_averted_is_to_the_right():
    psa = psa_of([[0, 40]], [[0.5, 0.3]], effect_unit="DALYs", effect_direction="lower")
    (plane,), (frontier,) = (qalyst.plot(psa, name).axes for name in ("plane", "frontier"))
    assert plane.get_xlabel() == "Effect averted (DALYs)"
    assert plane.lines[0].get_xdata() == pytest.approx([0.2])
    assert frontier.xaxis_inverted()


def test_the_hazard_of_an_exponential_is_its_rate():
    _, hazards = qalyst.plot(qalyst.load_model(chain("AB", "CD")), "hazards").axes
    for line, rate in zip(hazards.lines, (0.4, 0.32), strict=True):
        assert line.get_ydata() == pytest.approx(rate)


def test_overall_survival_is_called_so():
    figure = qalyst.plot(qalyst.load_model("oncology"), "survival")
    assert figure.axes[1].get_title("left") == "Overall survival"


def test_a_leaf_has_all_that_was_paid_on_its_path():
    # A dose of 1.32, an emergency visit of 63.16 and an admission of 1,093.
    figure = qalyst.plot(qalyst.load_model(example("migraine")), "tree")
    assert {"Admitted (0.002)", "1,157.48"} <= {text.get_text() for text in figure.axes[0].texts}


def tree_of(leaves, first=1):
    def branch(p, count, first):
        return (
            {"p": p, "then": tree_of(count, first)}
            if count > 1
            else {"p": p, "pay": {"Cost": 1000 * first}}
        )

    half = leaves // 2
    return {
        "Responds to treatment": branch(0.35, half, first),
        "Adverse event": branch("rest", leaves - half, first + half),
    }


def test_fifty_leaves_fit_a_reports_pages_with_no_text_overlapping():
    document = {
        "type": "tree",
        "strategies": ["A"],
        "costs": [{"name": "Cost"}],
        "tree": tree_of(50),
    }
    shown = set()
    for picture in blocks(run(document, samples=1), Picture):
        figure = draw_chart(picture.chart, picture.context)
        figure.draw_without_rendering()
        assert figure.get_figheight() < 21 / 2.54
        boxes = [text.get_window_extent().padded(-1) for text in figure.axes[0].texts]
        assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
        shown |= {text.get_text() for text in figure.axes[0].texts}
    assert {f"{1000 * leaf:,}" for leaf in range(1, 51)} <= shown


def test_a_billion_paths_are_drawn_as_their_thirty_subtrees():
    subtrees = {
        f"Q{n}": {name: {"p": 0.5} | ({"then": f"Q{n + 1}"} if n < 29 else {}) for name in "YN"}
        for n in range(30)
    }
    model = qalyst.load_model(
        {"type": "tree", "strategies": ["A"], "tree": "Q0", "subtrees": subtrees}
    )
    texts = [text.get_text() for text in qalyst.plot(model, "tree").axes[0].texts]
    assert sum(text.startswith("Q") for text in texts) == 60


@pytest.mark.parametrize(("price", "warnings"), [(50, 0), (500, 3)])
def test_a_report_says_when_its_analyses_are_of_another_model(price, warnings, tmp_path):
    model = qalyst.load_model("smoking", samples=300, seed=1)
    own, other = (model.with_values({"c_upfront[SoC with website]": x}) for x in (50, price))
    psa, mixes = qalyst.run_psa(other), {"current": {"SoC": 1}, "future": {"SoC with website": 1}}
    budget = qalyst.budget_impact(psa, years=3, entrants=100, **mixes)
    analyses = [qalyst.sensitivity(other), qalyst.evppi(psa), budget]
    page = qalyst.report(own, tmp_path / "report.html", analyses).read_text("utf-8")
    assert page.count("was not worked out from this report") == warnings
