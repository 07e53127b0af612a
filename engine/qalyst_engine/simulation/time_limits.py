"""Refuses a model that would take too long, and says what would make a slow one quicker."""

from qalyst_engine import prices
from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.errors import LimitError, Problem
from qalyst_engine.model_types.registry import MODEL_TYPES
from qalyst_engine.simulation.estimates import estimate_work
from qalyst_engine.simulation.population import population_of

_SLOW_SECONDS = 30
_WORK = "seconds of estimated work in {} (it grows with cycles, cohorts, cells and {})"


def check_time(model: CompiledModel) -> list[Problem]:
    """Raise `LimitError` if the base case is past its limit, and else give warnings."""
    base_case, psa = _seconds(model)
    _require(model, "max_base_case_seconds", base_case, _WORK.format("the base case", "states"))
    try:
        require_psa_time(model)
    except LimitError as error:
        refusal, *advice = error.problems
        message = f"The base case can be run, but a PSA would be refused. {refusal.message}"
        return [refusal.moved(message=message), *advice]
    return _advice(model) if base_case + psa > _SLOW_SECONDS else []


def require_psa_time(model: CompiledModel) -> None:
    """Raise `LimitError` if the model's PSA is past its limit."""
    grows = "samples × patients" if model.type.has_patients else "samples"
    work = _WORK.format("the job", grows)
    _require(model, "max_work_seconds", _seconds(model)[1], work, "/psa/samples")


def _require(model: CompiledModel, limit: str, seconds: float, what: str, place: str = "") -> None:
    try:
        model.limits.require(limit, seconds, what, place)
    except LimitError as error:
        raise LimitError(*error.problems, *_advice(model)) from None


def _advice(model: CompiledModel) -> list[Problem]:
    simulators = [each for _, each in population_of(model).batches]
    advise = MODEL_TYPES[model.type.name].speed_advice
    return list(advise(model, simulators, lambda changed: sum(_seconds(changed))))


def _seconds(model: CompiledModel) -> tuple[float, float]:
    trace = len(model.mixtures) * len(model.strategies) * len(model.states) * model.cycles
    base_case = population_of(model).seconds(1, True) + prices.seconds(reported_values=trace)
    return base_case, model.samples * estimate_work(model).seconds_per_sample
