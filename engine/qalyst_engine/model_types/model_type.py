"""All that the engine needs to know of a type of model."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.compiler.dynamics import BindDynamics
from qalyst_engine.errors import Problem
from qalyst_engine.model.resolved.declaration import Declaration
from qalyst_engine.simulators.block import Simulator

JobSeconds = Callable[[CompiledModel], float]
"""The estimated time of a model's base case and PSA."""


FEWEST_PARTS = 4
"""A divided cycle has a middle, and so has one with half as many parts."""


class Refinement(NamedTuple):
    """How to find what a model would give in continuous time."""

    place: str
    cause: str
    """A sentence on why its cycles may be too long."""
    excess: float
    """The share by which that makes a stay too long, at worst."""
    parts: int
    """Into how many to divide each cycle: a power of 2."""
    divided: Callable[[int], CompiledModel]


@dataclass(frozen=True, kw_only=True)
class ModelType(Declaration):
    bind: BindDynamics
    simulator: Callable[[CompiledModel], Simulator]
    warnings: Callable[[CompiledModel], Iterable[Problem]] = lambda _: ()
    """Likely mistakes that only this type has."""
    refinement: Callable[[CompiledModel], Refinement | None] = lambda _: None
    """None where the length of a cycle can do no harm."""
    speed_advice: Callable[[CompiledModel, Sequence[Simulator], JobSeconds], Iterable[Problem]] = (
        lambda *_: ()
    )
    """For a model that is slow, what would make it quicker."""
