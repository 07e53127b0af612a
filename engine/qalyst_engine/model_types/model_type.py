"""All that the engine needs to know of a type of model."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.compiler.dynamics import BindDynamics
from qalyst_engine.errors import Problem
from qalyst_engine.model.resolved.declaration import Declaration
from qalyst_engine.simulators.block import Simulator

JobSeconds = Callable[[CompiledModel], float]
"""The estimated time of a model's base case and PSA."""


@dataclass(frozen=True, kw_only=True)
class ModelType(Declaration):
    bind: BindDynamics
    simulator: Callable[[CompiledModel], Simulator]
    warnings: Callable[[CompiledModel], Iterable[Problem]] = lambda _: ()
    """Likely mistakes that only this type has."""
    speed_advice: Callable[[CompiledModel, Sequence[Simulator], JobSeconds], Iterable[Problem]] = (
        lambda *_: ()
    )
    """For a model that is slow, what would make it quicker."""
