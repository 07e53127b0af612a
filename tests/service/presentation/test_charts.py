import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.path import Path

from qalyst_engine.analysis.sensitivity.sensitivity_plan import sensitivity
from qalyst_engine.errors import InputError
from qalyst_service.presentation.charts import CHARTS, available_charts, render_chart
from qalyst_service.presentation.context import ReportContext
from tests.engine.analysis.decision.samples import psa_of
from tests.service.presentation.jobs import (
    AWKWARD_NAMES,
    LINEAR,
    LONG_NAMES,
    chain,
    complete,
    run,
    upload,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


@pytest.fixture
def drawn(monkeypatch):
    """The figure behind a chart, laid out."""
    figures = []

    def keep(figure, *_, **__):
        figure.draw_without_rendering()
        figures.append(figure)

    monkeypatch.setattr(Figure, "savefig", keep)
    return lambda name, context: render_chart(name, "svg", context) or figures[-1]


def svg_text(name, context):
    root = ElementTree.fromstring(render_chart(name, "svg", context))
    return " ".join("".join(text.itertext()) for text in root.iterfind(".//{*}text"))


def keys(figure):
    (legend,) = figure.legends
    return {t.get_text(): key for t, key in zip(legend.texts, legend.legend_handles, strict=True)}


@pytest.mark.parametrize("name", CHARTS)
def test_every_chart_is_drawn_with_names_as_typed(name):
    expected = {"evpi": ["EVPI per person (£)"], "evppi": ["price"], "evsi": ["A study of p"]}
    expected["tornado"] = [f"compared with {AWKWARD_NAMES[0]}"]
    expected |= dict.fromkeys(["two_way", "icer_tornado", "scenarios"], AWKWARD_NAMES[:2])
    expected |= dict.fromkeys(["severity", "calibration_targets"], AWKWARD_NAMES[:1])
    expected |= {"calibration": ["price"], "budget_impact": ["Impact (£)"]}
    text = svg_text(name, complete())
    assert [words for words in expected.get(name, AWKWARD_NAMES) if words not in text] == []


def test_png_and_pdf_are_fit_for_a_journal():
    context = upload(AWKWARD_NAMES)
    png, pdf = (render_chart("frontier", format, context) for format in ("png", "pdf"))
    assert png.startswith(b"\x89PNG")
    assert int.from_bytes(png[16:20]) == 6.5 * 300
    assert pdf.startswith(b"%PDF")
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf


def test_which_charts_a_job_has():
    assert available_charts(complete()) == list(CHARTS)
    decision = ["plane", "frontier", "ceac", "inb", "expected_loss"]
    assert available_charts(upload("AB")) == [*decision, "evpi", "convergence"]
    assert available_charts(upload("AB", samples=1)) == decision
    assert available_charts(upload("A")) == ["frontier"]
    assert available_charts(run(LINEAR, samples=1)) == [*decision, "states", "trace"]


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("evppi", {}, "Run one first .POST /v1/jobs/{id}/evppi."),
        ("tornado", {}, "uploaded samples come without one"),
        ("caec", {}, "Did you mean 'ceac'"),
        ("plane", {"comparator": "C"}, "No strategy is called 'C'"),
        ("ceac", {"wtp_max": 0}, "wtp_max must be above 0"),
    ],
)
def test_a_chart_that_does_not_apply_says_what_to_do(name, options, words):
    with pytest.raises(InputError, match=words):
        render_chart(name, "svg", upload("AB", **options))


def test_a_strategy_keeps_its_colour_whatever_the_chart_and_comparator(drawn):
    charts = [("ceac", "A"), ("plane", "A"), ("plane", "B"), ("inb", "B")]
    legends = [keys(drawn(name, upload("ABC", comparator=other))) for name, other in charts]
    assert len({legend["C"].get_color() for legend in legends}) == 1
    assert len({legends[0][name].get_color() for name in "ABC"}) == 3


@pytest.mark.parametrize("wtp", [0, 1000, 10**7])
def test_the_shaded_region_is_where_the_inb_is_positive(drawn, wtp):
    (axes,) = drawn("plane", upload("AB", wtp=wtp)).axes
    effects, costs = axes.lines[0].get_xydata().T
    shaded = Path(axes.patches[0].get_xy()).contains_points(axes.lines[0].get_xydata())
    assert 0 < shaded.sum() < len(shaded)
    assert np.array_equal(shaded, wtp * effects > costs)


def test_contours_hold_the_share_of_samples_that_they_say(drawn):
    (axes,) = drawn("plane", upload("AB", samples=1000, contours=True)).axes
    dots = axes.lines[0].get_xydata()
    shares = [ring.get_paths()[0].contains_points(dots).mean() for ring in axes.collections]
    assert shares == pytest.approx([0.5, 0.95], abs=0.02)


def test_a_cloud_with_no_spread_in_cost_has_no_contours_and_says_so():
    psa = psa_of([[0, 50]] * 100, np.random.default_rng(0).normal(size=(100, 2)))
    assert "too nearly in line" in svg_text("plane", ReportContext(psa=psa, contours=True))


def test_the_frontier_follows_expected_net_benefit_and_not_the_highest_curve(drawn):
    # B's ICER is 100, but it gains an effect in only one sample of four.
    psa = psa_of([[0, 100]] * 4, [[0, 0], [0, 0], [0, 0], [0, 4]], wtp=150)
    (axes,) = drawn("ceac", ReportContext(psa=psa)).axes
    first, second = (line.get_xydata() for line in axes.lines if line.get_linewidth() > 3)
    assert first[-1].tolist() == [100, 0.75]
    assert second[0].tolist() == [100, 0.25]
    assert set(second[:, 1]) == {0.25}


def test_tornado_bars_reach_the_inb_at_each_end_of_the_range(drawn):
    job = run(LINEAR, samples=1)
    job = replace(job, analyses=[sensitivity(job.model)])
    figure = drawn("tornado", job)
    (axes,) = figure.axes
    assert [tick.get_text() for tick in axes.get_yticklabels()] == [
        "cost (0 to 4,000)",
        "effect (0.05 to 0.12)",
    ]
    low = keys(figure)["Input low"].get_facecolor()
    reached = {
        (round(bar.get_center()[1]), bar.get_facecolor() == low): bar.get_x() + bar.get_width()
        for bar in axes.patches
    }
    assert reached == pytest.approx(
        {(0, True): 2000, (0, False): -2000, (1, True): 0, (1, False): 1400}, abs=1e-6
    )
    with pytest.raises(InputError, match="Did you mean 'New'"):
        render_chart("tornado", "svg", replace(job, strategy="new"))


def test_two_way_regions_meet_where_the_inb_is_zero(drawn):
    job = run(LINEAR, samples=1)
    grid = sensitivity(job.model, method="two_way", parameters=["cost", "effect"], points=3)
    figure = drawn("two_way", replace(job, analyses=[grid]))
    (image,) = figure.axes[0].images
    assert (image.origin, list(image.get_extent())) == ("lower", [0, 4000, 0.05, 0.12])
    new = np.isclose(image.get_array(), keys(figure)["New"].get_facecolor()[:3]).all(axis=2)
    inb = 20_000 * np.linspace(0.05, 0.12, len(new))[:, None] - np.linspace(0, 4000, len(new))
    assert new[inb > 20].all()
    assert not new[inb < 0].any()


def test_survival_curves_are_the_models_own(drawn):
    (axes,) = drawn("survival", complete()).axes
    for step, line in enumerate(axes.lines):
        time, survival = line.get_xydata().T
        assert survival == pytest.approx(np.exp(-0.4 * 0.8**step * time))
    assert len(axes.lines) == len(AWKWARD_NAMES)


@pytest.mark.parametrize("name", ["plane", "frontier", "ceac", "inb"])
def test_eight_long_names_fit_whole_and_overlap_nothing(drawn, name):
    figure = drawn(name, upload(AWKWARD_NAMES + LONG_NAMES))
    boxes = [part.get_tightbbox() for part in [*figure.axes, *figure.legends, *figure.texts]]
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    labels = [*keys(figure), *(axes.get_title("left") for axes in figure.axes)]
    text = "".join("".join(labels).split())
    assert all("".join(long.split()) in text for long in LONG_NAMES)


def test_many_states_become_a_grid_of_moves_and_a_stack(drawn):
    job = run(chain([f"Stage {index}" for index in range(30)], "AB"), samples=2)
    moves = drawn("states", job).axes[0].images[0].get_array()
    assert np.array_equal(~moves.mask, np.eye(30, dtype=bool) | np.eye(30, k=1, dtype=bool))
    assert len(drawn("trace", job).axes[0].collections) == 30


def test_a_plane_of_many_samples_stays_small_and_says_what_it_shows():
    svg = render_chart("plane", "svg", upload("AB", samples=100_000))
    assert b"A random 2,000 of 100,000 samples" in svg
    assert len(svg) < 400_000


@pytest.mark.parametrize("name", ["plane", "frontier", "ceac", "inb", "expected_loss"])
def test_a_single_sample_of_nothing_is_drawn(name):
    assert "B" in svg_text(name, ReportContext(psa=psa_of([[0, 0]], [[0, 0]]), contours=True))


def test_threads_get_the_same_bytes_and_the_callers_settings_are_left_alone():
    context = upload(AWKWARD_NAMES)
    alone = render_chart("frontier", "svg", context)
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True}):
        before = matplotlib.rcParams.copy()
        with ThreadPoolExecutor(3) as pool:
            together = set(pool.map(lambda _: render_chart("frontier", "svg", context), range(3)))
        assert dict.items(matplotlib.rcParams) == dict.items(before)
    assert together == {alone}


def test_the_drawing_libraries_load_only_on_use():
    code = (
        "import sys, qalyst_service.presentation.charts;"
        "import qalyst_service.presentation.digests;"
        "print(sorted({'matplotlib', 'typst', 'docx', 'jinja2'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
