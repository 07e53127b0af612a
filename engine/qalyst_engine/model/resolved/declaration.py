"""What a type of model has and can do. Other code asks this, and never for the type's name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from qalyst_engine.model.resolved.movement import Movement
from qalyst_engine.model.schema.model_specs import ModelSpec


@dataclass(frozen=True, kw_only=True)
class Declaration:
    name: str
    """The value of a document's `type`."""
    title: str
    spec: type[ModelSpec]
    has_states: bool
    """People move among states over time, so there is a horizon and discounting."""
    has_cycles: bool
    """That time goes in steps, under a counting rule. Otherwise it is continuous."""
    has_trace: bool
    has_patients: bool
    """People are followed one by one, so results carry the luck of who was drawn."""
    no_workbook: tuple[str, str] | None
    """Why it cannot be exported as a workbook, and what to do instead; None if it can."""
    payoffs_may_vary: int
    """What a payoff's formula may depend on, as flags from `formulas.graph`."""
    movement: Callable[[Any], Movement] = lambda _: Movement()
    """Reads the type's own keys, from the model's spec or from a strategy's."""

    @property
    def is_continuous(self) -> bool:
        return self.has_states and not self.has_cycles
