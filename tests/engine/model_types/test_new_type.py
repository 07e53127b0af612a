"""A type of model takes only what docs/architecture.md says: this file, and one entry."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import openpyxl
import pytest

import qalyst
from qalyst_engine.compiler.dynamics import Dynamics
from qalyst_engine.compiler.rows import Row, read_initial
from qalyst_engine.editing.patching import patched
from qalyst_engine.formulas.graph import CLOCK, SAMPLE, Node
from qalyst_engine.limits import DEFAULT_LIMITS
from qalyst_engine.model.resolved.movement import Movement, StateRow
from qalyst_engine.model.schema.fields import Formula
from qalyst_engine.model.schema.model_specs import CohortSpec, Strategies, StrategySpec
from qalyst_engine.model_types.model_type import ModelType
from qalyst_engine.model_types.registry import MODEL_TYPES, model_schema
from qalyst_engine.simulators.cohort.simulator import CohortSimulator
from qalyst_engine.simulators.cohort.stepper import Shape, Stepper
from qalyst_service.editing.renaming import Named, rename
from qalyst_service.editing.vocabulary import vocabulary
from tests.engine.building import errors


class DecaySpec(CohortSpec):
    """Two states. A share of those in the first stay in each cycle, and the rest leave for good."""

    type: Literal["decay"]
    strategies: Strategies[StrategySpec]
    staying: Formula


@dataclass(frozen=True)
class Decay(Dynamics):
    initial: Row
    staying: Node
    links = ((0, 1),)

    @property
    def rows(self):
        return (self.initial,)

    @property
    def nodes(self):
        return [*super().nodes, self.staying]


def bind_decay(scope, payoffs, base):
    staying = scope.graph.one
    with scope.collector.collecting():
        staying = scope.bind(scope.model.settings.staying, SAMPLE | CLOCK)
    return Decay(read_initial(scope, base), staying)


def movement(owner):
    if not isinstance(owner, DecaySpec):
        return Movement()
    start = StateRow("/states/0", owner.states[0])
    return Movement(initial=start, particulars={"Staying": owner.staying})


class DecayStepper(Stepper):
    @staticmethod
    def shape(model, dynamics):
        return Shape(dynamics.nodes, [1, 1], lambda move: [], steps=0, values=2)

    def __init__(self, context, dynamics, first):
        super().__init__(context, dynamics, first)
        self.staying, self.rows = dynamics.staying, np.zeros((2, 1, self.block.width))
        for state, share in dynamics.initial.cells:
            self.rows[state] = first.frame()(share)

    def advance(self, window):
        staying = window.frame()(self.staying) * np.ones((window.length, 1, self.block.width))
        left = np.cumprod([self.rows[0, -1], *staying[:, 0]], axis=0)
        self.rows = np.array([left, 1 - left])

    def flow(self, flow, by_state_time):
        return -np.diff(self.rows[0], axis=0)[:, None]


DECAY = ModelType(
    name="decay",
    title="Decay model",
    spec=DecaySpec,
    has_states=True,
    has_cycles=True,
    has_trace=True,
    has_patients=False,
    no_workbook=("Nothing writes its sheets.", "Use a Markov model."),
    payoffs_may_vary=SAMPLE | CLOCK,
    movement=movement,
    bind=bind_decay,
    simulator=lambda model: CohortSimulator(DecayStepper, model),
)
MODEL = {
    "type": "decay",
    "states": ["Alive", "Dead"],
    "strategies": [
        {"name": "Wait", "parameters": {"hr": 1, "price": 0}},
        {"name": "Treat", "parameters": {"hr": 0.5, "price": 900}},
    ],
    "cycles": 10,
    "counting": "start",
    "parameters": {"rate": {"dist": "gamma", "mean": 0.2, "sd": 0.02}},
    "staying": "exp(-rate * hr)",
    "costs": [{"name": "Drug", "one_off": "price"}],
    "effects": [{"name": "Life years", "per_year": {"Alive": 1}}],
}


def life_years(rate):
    return (1 - np.exp(-10 * rate)) / (1 - np.exp(-rate))


@pytest.fixture(autouse=True)
def _entry(monkeypatch):
    monkeypatch.setitem(MODEL_TYPES, DECAY.name, DECAY)


def test_it_is_run_and_analysed():
    model = qalyst.load_model(MODEL)
    assert not [each for each in model.warnings if each.code == "unused_name"]
    wait, treat = qalyst.base_case(model).strategies
    assert (wait.effect, treat.effect) == pytest.approx((life_years(0.2), life_years(0.1)))
    psa = qalyst.run_psa(model, samples=50, seed=1)
    assert psa.effects[:, 0] == pytest.approx(life_years(psa.parameters["rate"]))
    changed = qalyst.base_case(model.with_values({"hr[Treat]": 0.25}))
    assert changed.strategies[1].effect == pytest.approx(life_years(0.05))
    assert "rate" in qalyst.sensitivity(model, wtp=1000).model_dump_json()


def test_it_takes_a_tree_and_subgroups():
    tree = {"Frail": {"p": 0.5, "set": {"rate": 0.4}}, "Fit": {"p": "rest"}}
    wait, _ = qalyst.base_case(qalyst.load_model(MODEL | {"tree": tree})).strategies
    assert wait.effect == pytest.approx((life_years(0.4) + life_years(0.2)) / 2)
    groups = [{"name": f"{r}", "weight": 0.5, "parameters": {"rate": r}} for r in (0.1, 0.3)]
    wait, _ = qalyst.base_case(qalyst.load_model(MODEL | {"subgroups": groups})).strategies
    assert wait.effect == pytest.approx((life_years(0.1) + life_years(0.3)) / 2)


def test_its_own_key_is_checked_renamed_patched_and_published():
    assert "Did you mean 'rate'?" in errors(MODEL | {"staying": "exp(-rat)"})["/staying"]
    edits = rename(MODEL, Named(kind="parameter", name="rate"), "hazard", DEFAULT_LIMITS).edits
    assert (["staying"], "exp(-hazard * hr)") in [(list(each.path), each.text) for each in edits]
    model = qalyst.load_model(patched(MODEL, {"staying": math.exp(-0.3)}))
    assert qalyst.base_case(model).strategies[0].effect == pytest.approx(life_years(0.3))
    assert "staying" in model_schema()["$defs"]["DecaySpec"]["properties"]
    assert "staying" in vocabulary().types["decay"].keys


def test_it_is_reported_and_its_workbook_is_refused_in_its_own_words(tmp_path):
    model = qalyst.load_model(MODEL)
    qalyst.report(qalyst.run_psa(model, samples=50, seed=1), tmp_path / "report.xlsx")
    sheets = openpyxl.load_workbook(tmp_path / "report.xlsx")
    text = " ".join(str(cell) for sheet in sheets for row in sheet.values for cell in row)
    assert "Decay model" in text and "exp(-rate * hr)" in text
    with pytest.raises(qalyst.InputError, match="Nothing writes its sheets"):
        qalyst.export_workbook(model)
