"""What the individual-level model declares."""

from qalyst_engine.errors import pointer
from qalyst_engine.formulas.graph import PATIENT, SAMPLE, TIME
from qalyst_engine.model.resolved.movement import CurveRow, Movement, start_from
from qalyst_engine.model_types.individual.individual_spec import (
    IndividualSpec,
    IndividualStrategySpec,
)
from qalyst_engine.model_types.individual.risks import bind_risks
from qalyst_engine.model_types.individual.simulator import IndividualSimulator
from qalyst_engine.model_types.model_type import ModelType


def _movement(owner: IndividualSpec | IndividualStrategySpec) -> Movement:
    return Movement(
        initial=start_from(owner.initial, owner.place + "/initial"),
        transitions={
            state: CurveRow(owner.place + pointer("transitions", state), curves)
            for state, curves in owner.transitions.items()
        },
        particulars={"Background mortality": getattr(owner, "background_mortality", None)},
    )


INDIVIDUAL = ModelType(
    name="individual",
    title="Individual-level model in continuous time",
    spec=IndividualSpec,
    has_states=True,
    has_cycles=False,
    has_trace=True,
    has_patients=True,
    no_workbook=(
        "an individual-level model follows patients at random, which takes a macro",
        "Export a Markov version of it, in which rows of 'rates' take the same curves, "
        "or share the model's JSON with a report in xlsx.",
    ),
    payoffs_may_vary=SAMPLE | PATIENT | TIME,
    movement=_movement,
    bind=bind_risks,
    simulator=IndividualSimulator,
)
