"""The true value, in each sample, of what an arm of a study measures."""

import numpy as np

from qalyst_engine.analysis.columns import members, not_sampled
from qalyst_engine.analysis.decision.frontier import LARGEST
from qalyst_engine.analysis.voi.evsi.studies import Arm
from qalyst_engine.compiler.binder import Binder
from qalyst_engine.compiler.namespace import Namespace
from qalyst_engine.errors import InputError, listed, pointer, quoted
from qalyst_engine.formulas.formula import Formula
from qalyst_engine.formulas.frame import evaluated
from qalyst_engine.formulas.graph import SAMPLE, walk
from qalyst_engine.loading import Model
from qalyst_engine.model.collector import ProblemCollector
from qalyst_engine.psa import Psa
from qalyst_engine.records import Floats, Ints


def true_values(
    arm: Arm, psa: Psa, model: Model | None, rows: Ints, collector: ProblemCollector
) -> Floats:
    """A stored column, or else a formula of the model's parameters."""
    name, place, columns = arm.parameter, pointer("study", arm.key), dict.fromkeys(psa.parameters)
    if name in columns:
        values = psa.parameters[name][rows]
    elif found := members(name, columns):
        raise InputError.at(
            place,
            f"{quoted(name)} has several members. Name one: {listed(found)}.",
            "misused_name",
            name,
        )
    elif model is None:
        raise InputError.at(place, not_sampled(name, columns, model), "unknown_name", name)
    else:
        scope = Binder(Namespace(model.resolved, collector, model.limits))
        node = scope.bind(Formula(name, place, model.limits), SAMPLE)
        leaves = [str(each.leaf) for each in walk([node]) if each.leaf]
        if not leaves:
            message = f"{quoted(name)} is a fixed number, so a study can learn nothing about it."
            raise InputError.at(place, f"{message} Give it a distribution.", "misused_name", name)
        with np.errstate(all="ignore"):
            values = evaluated(node, {leaf: psa.parameters[leaf][rows] for leaf in leaves})

    low, high = arm.bounds
    if not np.all(np.abs(values) <= LARGEST):
        message = f"In some samples {quoted(name)} is not a finite number within ±{LARGEST:g}."
        raise InputError.at(place, message, "not_finite")
    if values.min() < low or values.max() > high:
        allowed = f"from {low:g} to {high:g}" if np.isfinite(high) else f"at least {low:g}"
        raise InputError.at(
            place,
            f"This design needs a value that is {allowed}, and the draws of {quoted(name)} run "
            f"from {values.min():.4g} to {values.max():.4g}. For a cost, a utility or a log ratio, "
            "use the design 'normal'.",
            "bad_value",
        )
    return values
