"""A model's counting, discounting and sampling, in words."""

from qalyst_engine.compiler.compiled_model import Model
from qalyst_engine.compiler.payoffs import KINDS
from qalyst_engine.errors import listed, quoted
from qalyst_engine.model.schema.model_specs import CohortSpec, Weights
from qalyst_engine.simulators.sampling import SCRAMBLES

_COUNTING = {
    "start": "A cycle pays for the occupancy at its start",
    "end": "A cycle pays for the occupancy at its end",
    "half_cycle": "A cycle pays for the mean of the occupancy at its start and its end",
    "simpson": "Simpson's 1/3 rule over pairs of cycles",
}
_DISCOUNT_POINTS = {
    "counted": "at the time of the row counted",
    "start": "at the start of each cycle",
    "middle": "at the middle of each cycle",
    "end": "at the end of each cycle",
}
_INVALID = {"error": "stop the run", "drop": "are dropped", "rescale": "are rescaled"}


def shared_conventions(model: Model) -> dict[str, str]:
    psa = model.spec.psa
    sampler = f"Sobol, in {SCRAMBLES} scrambles" if psa.sampler == "sobol" else "Random"
    return {"sampling": f"{sampler}; invalid samples {_INVALID[psa.on_invalid]}"}


def structure_conventions(model: Model) -> dict[str, str]:
    conventions, years = {}, float(model.spec.tree_duration)
    if model.states and any(each.tree for each in model.mixtures[0]):
        takes = f"{years:.4g} year{'s' * (years != 1)}" if years else "no time"
        conventions["tree"] = f"A decision tree comes before the states, and takes {takes}"
    if model.subgroups:
        conventions["subgroups"] = f"{len(model.subgroups):,}, mixed by weight in each sample"
    if model.spec.fixed:
        conventions["fixed"] = f"Not sampled: {listed(sorted(model.spec.fixed))}"
    return conventions


def cohort_conventions(model: Model) -> dict[str, str]:
    spec = model.spec
    assert isinstance(spec, CohortSpec)
    counting, discount = spec.counting, spec.discount
    rule = (
        f"Weight {counting.start} on a cycle's start row and {counting.end} on its end row"
        if isinstance(counting, Weights)
        else f"{_COUNTING[counting]} ({counting})"
    )
    point = _DISCOUNT_POINTS[discount.at] + ", in whole years" * discount.whole_years
    return {
        "model": f"{spec.type.replace('_', ' ').capitalize()} cohort model",
        "horizon": f"{horizon(model)}, in {spec.cycles:,} cycle{'s' * (spec.cycles > 1)}",
        "counting": rule + _exceptions(model, "counting"),
        "discounting": discounting(model, point + _exceptions(model, "discount_at")),
    }


def horizon(model: Model) -> str:
    years = float(model.spec.cycles * model.spec.cycle_length)
    return f"{years:.4g} year{'s' * (years != 1)}"


def discounting(model: Model, how: str) -> str:
    rates = model.spec.discount
    own = [
        f"{quoted(each.name)} {_rate(model, each.discount)}"
        for each in (*model.spec.costs, *model.spec.effects)
        if each.discount is not None
    ]
    if rates.costs == rates.effects == 0 and not own:
        return "None"
    shared = f"Costs {_rate(model, rates.costs)} and effects {_rate(model, rates.effects)}"
    return f"{shared} (but {', '.join(own)}), {how}" if own else f"{shared}, {how}"


def _rate(model: Model, formula: float | str) -> str:
    if isinstance(formula, str):
        named = model.inputs.get(formula.strip())
        return f"at the yearly rate {formula}" + (f" ({named.base:g})" if named else "")
    return f"at {formula * 100:g}% a year"


def _exceptions(model: Model, key: str) -> str:
    names = [
        each.name for kind in KINDS for each in getattr(model.spec, kind) if getattr(each, key)
    ]
    return f" (set separately for {listed(names)})" if names else ""
