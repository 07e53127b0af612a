"""The models that ship with Qalyst."""

import json
from importlib.resources import files

from qalyst_engine.errors import InputError, quoted, suggestion
from qalyst_engine.records import Record

_FOLDER = files("qalyst_examples")


class ExampleNotFoundError(InputError):
    """No shipped model has this name."""


class Example(Record):
    name: str
    """What to ask for it by."""
    title: str
    type: str
    description: str | None
    source: str | None


def example_names() -> list[str]:
    """The models that ship with Qalyst.

    Returns
    -------
    list of str
        Names that `load_model` takes.

    Examples
    --------
    >>> import qalyst
    >>> "sick-sicker" in qalyst.example_names()
    True
    """
    names = (file.name for file in _FOLDER.iterdir())
    return sorted(name.removesuffix(".json") for name in names if name.endswith(".json"))


def read_example(name: str) -> bytes:
    """The model's file, as it was written."""
    names = example_names()
    if name not in names:
        raise ExampleNotFoundError.at(
            "",
            f"There is no example called {quoted(name)}.{suggestion(name, names)}",
            "unknown_name",
            name,
        )
    return (_FOLDER / f"{name}.json").read_bytes()


def describe_examples() -> list[Example]:
    models = {name: json.loads(read_example(name)) for name in example_names()}
    return [
        Example(
            name=name,
            title=model.get("name", name),
            type=model.get("type", "markov"),
            description=model.get("description"),
            source=model.get("source"),
        )
        for name, model in models.items()
    ]
