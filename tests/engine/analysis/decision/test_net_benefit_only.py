"""Samples that hold net benefits at one threshold, and no costs or effects."""

from dataclasses import replace

import numpy as np
import pytest

import qalyst_engine as qalyst
from qalyst_engine.analysis.registry import unavailable
from qalyst_engine.errors import NotAvailableError, Problem
from qalyst_engine.psa import Psa
from qalyst_engine.psa_records import About

WTP = 30_000
STUDY = {"design": "normal", "mean": "x", "sd": 2}
WARNING = Problem(pointer="", message="Two rows were left out.")


@pytest.fixture(scope="module")
def full():
    x, y = np.random.default_rng(1).standard_normal((2, 500))
    return Psa(
        strategies=["A", "B"],
        costs=np.column_stack([0 * x, 1450 + 300 * y]),
        effects=np.column_stack([0 * x, 0.06 + 0.05 * x]),
        parameters={"x": x},
        about=About(wtp=WTP, warnings=[WARNING]),
    )


@pytest.fixture(scope="module")
def only(full):
    about = full.about.model_copy(update={"contents": "net_benefits"})
    return replace(full, costs=full.costs - WTP * full.effects, effects=0 * full.costs, about=about)


def test_the_summary_agrees_with_the_full_samples_and_invents_nothing(full, only):
    expected, found = qalyst.summary(full), qalyst.summary(only)
    assert (found.best, found.contents) == (expected.best, "net_benefits")
    assert dict(found.evpi) == pytest.approx(dict(expected.evpi))
    assert dict(found.comparisons[0].inb) == pytest.approx(dict(expected.comparisons[0].inb))
    text = found.model_dump_json()
    assert not any(f'"{key}"' in text for key in ("cost", "effect", "icer", "status", "relation"))
    assert list(only.to_frame()) == ["sample", "net_benefit:A", "net_benefit:B", "param:x", "wtp"]
    table = found.table()
    row = dict(zip(table.columns, table.rows[1], strict=True))
    assert table.columns == expected.table().columns
    assert [row[key] for key in ("cost", "effect", "status", "icer_vs_comparator")] == [None] * 4
    assert row["inb"] == found.comparisons[0].inb.mean


@pytest.mark.parametrize(
    ("function", "keywords", "read"),
    [
        (qalyst.inb, {}, lambda result: result.comparisons[0].upper),
        (qalyst.ceac, {}, lambda result: result.strategies[1].probability_best),
        (qalyst.evpi, {}, lambda result: result.evpi),
        (qalyst.convergence, {}, lambda result: result.evpi),
        (qalyst.evppi, {}, lambda result: result.results[0].evppi),
        (qalyst.evsi, {"study": STUDY, "sizes": [50]}, lambda result: result.results[0].evsi),
    ],
)
def test_results_hold_at_the_one_threshold_and_no_other(function, keywords, read, full, only):
    found = function(only, **keywords)
    assert read(found) == pytest.approx(read(function(full, wtp=WTP, **keywords)), rel=0.02)
    assert found.warnings == [WARNING]
    with pytest.raises(NotAvailableError, match=r"/wtp: A threshold of 20,000 needs .* 30,000"):
        function(only, wtp=20_000, **keywords)


def test_what_needs_costs_and_effects_is_not_available(only):
    for function in qalyst.icer, qalyst.plane, lambda psa: qalyst.thresholds(psa, wtp_max=WTP):
        with pytest.raises(NotAvailableError, match="hold only net benefits"):
            function(only)
    assert set(unavailable(None, "net_benefits")) - set(unavailable(None, "totals")) == {
        "icer",
        "plane",
    }
    assert set(qalyst.convergence(only).comparisons[0].icer) == {None}
