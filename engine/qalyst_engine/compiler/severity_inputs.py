"""What a model's `severity` says, checked and bound."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from qalyst_engine.compiler.binder import Binder
from qalyst_engine.compiler.namespace import Namespace
from qalyst_engine.errors import InputError, pointer, quoted, suggestion
from qalyst_engine.formulas.frame import Frame
from qalyst_engine.formulas.graph import SAMPLE
from qalyst_engine.model.schema.model_specs import SeveritySpec


class SeverityInputs(NamedTuple):
    """In the base case."""

    spec: SeveritySpec
    expected_qalys: tuple[float, ...]
    """One for each subgroup. A model with no subgroups is one group."""
    discount: float | None
    """None where each effect keeps its own rate."""
    effects: tuple[int, ...]
    """The positions among the payoffs of the effects that are the patients' own."""


def read_severity(namespace: Namespace, base: Mapping[str, float]) -> SeverityInputs | None:
    settings, collector = namespace.model.settings, namespace.collector
    if (spec := settings.severity) is None:
        return None
    if settings.effect_direction == "lower":
        message = "Severity is a shortfall in QALYs, but here a lower effect is better. Remove it."
        collector.error("/severity", message, "conflict")
    frame = Frame({name: np.float64(value) for name, value in base.items()})
    expected, rate = [], None
    for subgroup in [*range(len(namespace.model.subgroups))] or [None]:
        scope = Binder(namespace, subgroup=subgroup)
        with collector.collecting(), np.errstate(all="ignore"):
            expected.append(float(frame(scope.bind(spec.expected_qalys, SAMPLE))))
            if not 0 < expected[-1] < math.inf:
                whose = f" for {scope.label}" * (subgroup is not None)
                message = f"This must be above 0, but is {expected[-1]:g}{whose}."
                raise InputError.at(spec.expected_qalys.place, message, "bad_value")
    if spec.discount:
        with collector.collecting(), np.errstate(all="ignore"):
            rate = float(frame(Binder(namespace).bind(spec.discount, SAMPLE)))
            if not 0 <= rate < 1:
                message = (
                    f"This is a yearly rate, from 0 to 1, but is {rate:g}. Write 0.035 for 3.5%."
                )
                raise InputError.at(spec.discount.place, message, "bad_value")
    return SeverityInputs(spec, tuple(expected), rate, _own_effects(namespace, spec))


def _own_effects(namespace: Namespace, spec: SeveritySpec) -> tuple[int, ...]:
    payoffs = enumerate(namespace.model.payoffs)
    known = {each.name: index for index, each in payoffs if each.kind == "effects"}
    for index, name in enumerate(spec.effects or ()):
        if name not in known and not namespace.collector.is_set_aside("/effects"):
            message = f"{quoted(name)} is not one of the effects.{suggestion(name, known)}"
            namespace.collector.error(
                pointer("severity", "effects", index), message, "unknown_name", name
            )
    return tuple(index for name, index in known.items() if name in (spec.effects or known))
