"""Which names a definition reads, so that those can be bound first."""

from collections.abc import Iterable, Iterator

from qalyst_engine.compiler.namespace import Definition, Namespace
from qalyst_engine.compiler.tables import split_column_name, table_columns
from qalyst_engine.errors import pointer
from qalyst_engine.formulas.functions import FUNCTIONS
from qalyst_engine.model.schema.curve_specs import (
    INNER_KEYS,
    CurveSpec,
    FormulaCurveSpec,
    LifeTableSpec,
)
from qalyst_engine.model.schema.parameter_specs import FixedSpec, TableSpec


def names_read(namespace: Namespace, definition: Definition) -> Iterator[str]:
    """The names that a parameter, a curve or a table reads directly."""
    spec, place = definition.spec, definition.place
    if isinstance(spec, FixedSpec):
        yield from _in_formulas(namespace, [(spec.value, definition.formula_place)])
    elif isinstance(spec, CurveSpec):
        yield from _in_curve(namespace, spec, place)
    elif isinstance(spec, TableSpec):
        for _, values, at in table_columns(spec, place):
            texts = (
                (each, at + pointer(i)) for i, each in enumerate(values) if isinstance(each, str)
            )
            yield from _in_formulas(namespace, texts)


def _in_curve(namespace: Namespace, spec: CurveSpec, place: str) -> Iterator[str]:
    own = _in_formulas(namespace, spec.formulas(place, *spec.argument_keys))
    yield from (name for name in own if name != "t" or not isinstance(spec, FormulaCurveSpec))
    yield from _in_formulas(namespace, spec.formulas(place, "cured", "hazard_ratio"))
    if isinstance(spec, LifeTableSpec):
        yield split_column_name(spec.table)[0]
    for key in INNER_KEYS:
        inner = getattr(spec, key, None)
        if isinstance(inner, CurveSpec):
            yield from _in_curve(namespace, inner, place + pointer(key))
        elif inner is not None:
            yield inner


def _in_formulas(
    namespace: Namespace, formulas: Iterable[tuple[float | str, str]]
) -> Iterator[str]:
    for formula, place in formulas:
        names = []
        if isinstance(formula, str):
            with namespace.collector.collecting():
                for step in namespace.parse(formula, place).terms:
                    # A parameter may be called `exp`, and exp(1) does not read it.
                    spec = getattr(namespace.shared.get(step.text), "spec", None)
                    calls = step.text not in FUNCTIONS or isinstance(spec, CurveSpec | TableSpec)
                    if step.kind == "name" or (step.kind == "call" and calls):
                        names.append(step.text)
        yield from names
