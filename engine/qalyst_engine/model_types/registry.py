"""The types of model. A new one is a folder beside this file, and one entry here."""

from collections.abc import Mapping
from typing import Any, Union

from pydantic import TypeAdapter

from qalyst_engine.limits import Limits
from qalyst_engine.model.collector import ProblemCollector
from qalyst_engine.model.reading import read_model_spec, type_of_document
from qalyst_engine.model.resolved.resolved_model import ResolvedModel
from qalyst_engine.model.resolved.resolving import resolve
from qalyst_engine.model.schema.fields import either
from qalyst_engine.model.schema.model_specs import ModelSpec
from qalyst_engine.model.schema.slots import Slot
from qalyst_engine.model_types.individual.individual_type import INDIVIDUAL
from qalyst_engine.model_types.markov.markov_type import MARKOV
from qalyst_engine.model_types.model_type import ModelType
from qalyst_engine.model_types.partitioned.partitioned_type import PARTITIONED
from qalyst_engine.model_types.tree.tree_type import TREE

MODEL_TYPES: Mapping[str, ModelType] = {
    each.name: each for each in (MARKOV, PARTITIONED, INDIVIDUAL, TREE)
}


def _specs() -> dict[str, type[ModelSpec]]:
    return {name: each.spec for name, each in MODEL_TYPES.items()}


def resolve_document(document: Any, collector: ProblemCollector, limits: Limits) -> ResolvedModel:
    """With errors in `collector`, the model is fit only for finding more of them."""
    spec = read_model_spec(document, _specs(), collector, limits)
    return resolve(spec, MODEL_TYPES[type_of_document(document)], collector, limits)


def model_slot() -> Slot:
    """The slot of a whole document."""
    return Slot.of(either(type_of_document, _specs()))


def model_schema() -> dict[str, Any]:
    """The format's JSON Schema."""
    any_type: Any = Union[*_specs().values()]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "Qalyst model",
        **TypeAdapter(any_type).json_schema(),
    }
