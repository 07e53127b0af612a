"""A model's counting, discounting and sampling, in words."""

from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.errors import listed, quoted
from qalyst_engine.formulas.formula import Formula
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


def shared_conventions(model: CompiledModel) -> dict[str, str]:
    psa = model.psa
    sampler = f"Sobol, in {SCRAMBLES} scrambles" if psa.sampler == "sobol" else "Random"
    return {"sampling": f"{sampler}; invalid samples {_INVALID[psa.on_invalid]}"}


def structure_conventions(model: CompiledModel) -> dict[str, str]:
    conventions, years = {}, float(model.resolved.timeline.tree_duration.years)
    if model.states and any(each.tree for each in model.mixtures[0]):
        takes = f"{years:.4g} year{'s' * (years != 1)}" if years else "no time"
        conventions["tree"] = f"A decision tree comes before the states, and takes {takes}"
    if model.subgroups:
        conventions["subgroups"] = f"{len(model.subgroups):,}, mixed by weight in each sample"
    if model.resolved.settings.fixed:
        conventions["fixed"] = f"Not sampled: {listed(sorted(model.resolved.settings.fixed))}"
    return conventions


def cohort_conventions(model: CompiledModel) -> dict[str, str]:
    counting, discount = model.resolved.timeline.counting, model.resolved.timeline.discount
    rule = (
        f"Weight {counting.start.written} on a cycle's start row and {counting.end.written} on "
        "its end row"
        if counting.rule is None
        else f"{_COUNTING[counting.rule]} ({counting.rule})"
    )
    point = _DISCOUNT_POINTS[discount.at] + ", in whole years" * discount.whole_years
    return {
        "model": model.type.title,
        "horizon": f"{horizon(model)}, in {model.cycles:,} cycle{'s' * (model.cycles > 1)}",
        "counting": rule + _exceptions(model, "counting"),
        "discounting": discounting(model, point + _exceptions(model, "discount_at")),
    }


def horizon(model: CompiledModel) -> str:
    years = float(model.horizon)
    return f"{years:.4g} year{'s' * (years != 1)}"


def discounting(model: CompiledModel, how: str) -> str:
    rates = model.resolved.timeline.discount
    own = [
        f"{quoted(each.name)} {_rate(model, each.discount)}"
        for each in model.resolved.payoffs
        if "discount" in each.own_rules and each.kind != "measures"
    ]
    if rates.costs.written == rates.effects.written == 0 and not own:
        return "None"
    shared = f"Costs {_rate(model, rates.costs)} and effects {_rate(model, rates.effects)}"
    return f"{shared} (but {', '.join(own)}), {how}" if own else f"{shared}, {how}"


def _rate(model: CompiledModel, rate: Formula) -> str:
    if isinstance(formula := rate.written, str):
        named = model.inputs.get(formula.strip())
        return f"at the yearly rate {formula}" + (f" ({named.base:g})" if named else "")
    return f"at {formula * 100:g}% a year"


def _exceptions(model: CompiledModel, key: str) -> str:
    names = [each.name for each in model.resolved.payoffs if key in each.own_rules]
    return f" (set separately for {listed(names)})" if names else ""
