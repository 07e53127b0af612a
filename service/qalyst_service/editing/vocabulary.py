"""The lists that an editor offers its user, taken from the engine's own tables."""

from qalyst_engine.distributions.scalars import FAMILIES
from qalyst_engine.formulas.formula import CLOCKS, RESERVED
from qalyst_engine.formulas.functions import FUNCTIONS
from qalyst_engine.model.schema.curve_specs import CURVE_SPECS
from qalyst_engine.model_types.registry import MODEL_TYPES
from qalyst_engine.records import Record

SIGNATURES = {name: list(each.parameters) for name, each in sorted(FUNCTIONS.items())} | {
    "occupancy": ["'state'"]
}


class TypeOfModel(Record):
    title: str
    has_states: bool
    has_cycles: bool
    """Otherwise time is continuous, if there are states."""
    has_trace: bool
    has_patients: bool
    has_workbook: bool
    keys: list[str]
    """Those that a model of this type takes."""


class Vocabulary(Record):
    types: dict[str, TypeOfModel]
    distributions: dict[str, list[list[str]]]
    """For each distribution of one number, the sets of arguments that can give it."""
    curves: dict[str, list[str]]
    """The keys that each family of survival curves needs."""
    functions: dict[str, list[str]]
    """The arguments of each function that formulas can call."""
    clocks: dict[str, str]
    """The names that formulas have without defining them, and what each means."""
    reserved: list[str]
    """The names that no model may define."""


def vocabulary() -> Vocabulary:
    types = {
        name: TypeOfModel(
            **vars(each), has_workbook=not each.no_workbook, keys=list(each.spec.fields_by_key())
        )
        for name, each in MODEL_TYPES.items()
    }
    curves = {
        dist: [key for key, x in spec.model_fields.items() if x.is_required() and key != "dist"]
        for dist, spec in CURVE_SPECS.items()
    }
    return Vocabulary(
        types=types,
        distributions={dist: list(map(list, ways)) for dist, ways in FAMILIES.items()},
        curves=curves,
        functions=SIGNATURES,
        clocks=CLOCKS,
        reserved=sorted(RESERVED),
    )
