"""The partitioned survival model: its keys, and what it declares."""

from functools import partial
from typing import Literal

from qalyst_engine.formulas.graph import CLOCK, OCCUPANCY, SAMPLE
from qalyst_engine.model.resolved.movement import Movement, StateRow
from qalyst_engine.model.schema.curve_specs import CurveOrName
from qalyst_engine.model.schema.fields import State
from qalyst_engine.model.schema.model_specs import CohortSpec, Strategies, StrategySpec
from qalyst_engine.model_types.model_type import ModelType
from qalyst_engine.model_types.partitioned.partition import bind_partition
from qalyst_engine.model_types.partitioned.partition_stepper import PartitionedStepper
from qalyst_engine.simulators.cohort.simulator import CohortSimulator


class PartitionedStrategySpec(StrategySpec):
    survival: dict[State, CurveOrName] = {}


class PartitionedSpec(CohortSpec):
    """A partitioned survival model."""

    type: Literal["partitioned_survival"]
    strategies: Strategies[PartitionedStrategySpec]
    survival: dict[State, CurveOrName]
    """Give a curve for every state but the last, as {state: curve}."""


def _movement(owner: PartitionedSpec | PartitionedStrategySpec) -> Movement:
    first = StateRow("/states/0", owner.states[0]) if isinstance(owner, PartitionedSpec) else None
    return Movement(initial=first, survival=owner.survival)


PARTITIONED = ModelType(
    name="partitioned_survival",
    title="Partitioned survival cohort model",
    spec=PartitionedSpec,
    has_states=True,
    has_cycles=True,
    has_trace=True,
    has_patients=False,
    no_workbook=None,
    payoffs_may_vary=SAMPLE | CLOCK | OCCUPANCY,
    movement=_movement,
    bind=bind_partition,
    simulator=partial(CohortSimulator, PartitionedStepper),
)
