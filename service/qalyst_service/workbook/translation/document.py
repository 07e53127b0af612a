"""A checked model's document, read as it was written so that each number keeps its place."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from qalyst_engine.compiler.compiled_model import Model
from qalyst_engine.errors import InputError, pointer


@dataclass(frozen=True, eq=False)
class Part:
    """Part of the document. One that was left out has the value None, and no members."""

    value: Any
    place: str = ""

    def __bool__(self) -> bool:
        return self.value is not None

    def __getitem__(self, key: str | int) -> "Part":
        if isinstance(key, int):
            return Part(self.value[key] if self else None, self.place + pointer(key))
        return Part(self.value.get(key) if self.is_object else None, self.place + pointer(key))

    def __iter__(self) -> Iterator["Part"]:
        return (self[index] for index in range(len(self.value or ())))

    def items(self) -> Iterator[tuple[str, "Part"]]:
        return ((key, self[key]) for key in (self.value if self.is_object else ()))

    def otherwise(self, default: Any) -> "Part":
        return self if self else Part(default, self.place)

    @property
    def is_object(self) -> bool:
        return isinstance(self.value, Mapping)

    @property
    def is_rest(self) -> bool:
        return isinstance(self.value, str) and self.value.strip() == "rest"

    @property
    def number(self) -> float | None:
        """Its value, if it is a plain number, in quotes or not."""
        if isinstance(self.value, str) and not set(self.value) <= set("0123456789.eE+- "):
            return None
        try:
            return float(self.value)
        except (TypeError, ValueError):
            return None

    @property
    def name(self) -> str:
        """That of a strategy, a subgroup or a payoff."""
        return str(self["name"].value if self.is_object else self.value)


@dataclass(frozen=True, eq=False)
class Definition:
    name: str
    kind: Literal["parameter", "curve", "table"]
    part: Part
    owner: str | None = None
    """The strategy, subgroup or branch that sets it."""
    inherited: "Definition | None" = None
    """What its own name means in its formula."""

    @property
    def formula(self) -> Part:
        return self.part["value"] if self.part.is_object else self.part


def definitions_in(part: Part, owner: str | None = None) -> dict[str, Definition]:
    """The names that a model, a strategy or a subgroup defines."""
    kinds: tuple[Literal["parameter", "curve", "table"], ...] = ("parameter", "curve", "table")
    return {
        name: Definition(name, kind, given, owner)
        for kind in kinds
        for name, given in part[f"{kind}s"].items()
    }


def refusal(place: str, cause: str, way_out: str) -> InputError:
    return InputError.at(place, f"This model cannot be a workbook: {cause}. {way_out}")


def branches_in(document: Part) -> Iterator[tuple[str, Part]]:
    """Each branch of the model's trees as it is written, with its name."""
    nodes = [document["tree"], *(each["tree"] for each in document["strategies"])]
    nodes += [node for _, node in document["subtrees"].items()]
    waiting = [branch for node in nodes for branch in node.items()][::-1]
    while waiting:
        yield (branch := waiting.pop())
        waiting += list(branch[1]["then"].items())[::-1]


def set_by(name: str, branch: Part, outer: Mapping[str, Definition]) -> dict[str, Definition]:
    """The names that a branch sets."""
    return {
        key: Definition(key, "parameter", part, name, outer.get(key))
        for key, part in branch["set"].items()
    }


def as_written(model: Model) -> dict[str, Any]:
    """Its document, without the seed and the number of samples if it gave none."""
    document: dict[str, Any] = json.loads(json.dumps(model.document))
    for key in ("seed", "samples"):
        if getattr(model.spec.psa, key) is None:
            document["psa"].pop(key, None)
    return document if document["psa"] else {key: document[key] for key in document if key != "psa"}
