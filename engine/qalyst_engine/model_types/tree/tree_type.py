"""The plain decision tree: its keys, its simulator, and what it declares."""

from typing import Literal

import numpy as np

from qalyst_engine import prices
from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.compiler.dynamics import Dynamics
from qalyst_engine.compiler.scope import Scope
from qalyst_engine.formulas.graph import SAMPLE
from qalyst_engine.model.schema.model_specs import ModelSpec, Strategies, StrategySpec
from qalyst_engine.model_types.model_type import ModelType
from qalyst_engine.records import Floats
from qalyst_engine.simulators.block import Block, BlockResult, Remarks, narrowed
from qalyst_engine.simulators.sampling import STREAM_SAMPLES
from qalyst_engine.simulators.trees import checked, timeless_frame

_PASSES_AN_AMOUNT = 9


class TreeSpec(ModelSpec):
    """A decision tree, with no time in it."""

    type: Literal["tree"]
    strategies: Strategies[StrategySpec]


def _bind(scope: Scope, *_: object) -> Dynamics:
    model, spec = scope.model, scope.model.settings
    if scope.key != (0, 0, 0):
        return Dynamics()  # What follows is about the whole model, so once is enough.
    starts = [each.own.initial for each in model.subgroups]
    for start in filter(None, starts + [each.start for each in model.trees.branches()]):
        message = "A plain tree has no states to start in. Remove this key, or change 'type'."
        scope.collector.error(start.place, message, "misplaced")
    assert isinstance(spec, TreeSpec)
    if not any(getattr(each, "tree", None) for each in (spec, *spec.strategies)):
        message = "The key 'tree' is missing. Give one to the model, or to its strategies."
        scope.collector.error("/tree", message, "missing_key", "tree")
    return Dynamics()


class LeafSimulator:
    """Pays `one_off` to the leaves of a plain tree, which go on into no states."""

    def __init__(self, model: CompiledModel) -> None:
        self.cohorts, self.schedule = model.cohorts, model.schedule
        self.width = narrowed(STREAM_SAMPLES, self.schedule.most_held(SAMPLE))

    def run(self, block: Block) -> BlockResult:
        frame = timeless_frame(block, self.schedule)
        paid = np.zeros((len(self.cohorts), len(self.cohorts[0].payoffs), block.width))
        for cohort, own in zip(self.cohorts, paid, strict=True):
            label = cohort.label
            for payoff, total in zip(cohort.payoffs, own, strict=True):
                for _, amount in payoff.at_start:
                    total += checked(amount, frame, block, label)
        by_cycle = paid[:, :, None] if block.by_cycle else None
        return BlockResult(paid, np.empty((len(paid), 0, 1)), np.empty(0), by_cycle)

    def seconds(self, samples: int, base_patients: bool) -> float:
        passes = _PASSES_AN_AMOUNT * len(self.cohorts) * (1 + len(self.cohorts[0].payoffs))
        return prices.seconds(calls=passes, values=passes * samples)

    def remarks(self, notes: Floats, samples: int | None) -> Remarks:
        return Remarks({"model": TREE.title, "discounting": "None"}, [])


TREE = ModelType(
    name="tree",
    title="Decision tree",
    spec=TreeSpec,
    has_states=False,
    has_cycles=False,
    has_trace=False,
    has_patients=False,
    no_workbook=None,
    payoffs_may_vary=SAMPLE,
    bind=_bind,
    simulator=LeafSimulator,
)
