"""From the names that a user writes to a job's columns of parameter draws."""

from collections.abc import Collection, Iterable, Mapping

from qalyst_engine.analysis.derived import formula_parameters, ingredients, split_name
from qalyst_engine.errors import InputError, listed, quoted, suggestion
from qalyst_engine.loading import Model


def members(name: str, columns: Collection[str]) -> list[str]:
    """The column of that name, or else the members of the parameter of that name."""
    if name in columns:
        return [name]
    return [column for column in columns if column.startswith(f"{name}.")]


def labels_of(names: Iterable[str], labels: Mapping[str, str]) -> dict[str, str]:
    """The labels of those names that have one."""
    return {name: labels[name] for name in names if name in labels}


def input_labels(names: Iterable[str], model: Model) -> dict[str, str]:
    return {name: label for name in names if (label := model.inputs[name].label)}


def not_sampled(name: str, columns: Collection[str], model: Model | None) -> str:
    """Why a name stands for no column."""
    if model and (formula := formula_parameters(model).get(name)):
        inputs = ingredients(formula, model, split_name(name)[1])
        sampled = listed(each for each in inputs if each in columns)
        return f"{quoted(name)} is a formula, so it is not drawn from a distribution. " + (
            f"Name the sampled parameters that it is made from: {sampled}."
            if sampled
            else "Nor is anything that it is made from."
        )
    if model and (name in model.inputs or name in _parameters(model)):
        return f"{quoted(name)} is not drawn from a distribution. If it is uncertain, give it one."
    return f"No sampled parameter is called {quoted(name)}.{suggestion(name, columns)}"


def _parameters(model: Model) -> list[str]:
    return [name for name, each in model.resolved.shared.items() if not each.is_called]


def require_parameters(columns: Collection[str], model: Model | None) -> None:
    if not columns:
        fix = (
            "Give the uncertain parameters a distribution"
            if model
            else "Upload the samples again with their parameter draws, or map their columns"
        )
        raise InputError.at(
            "", f"This job has no sampled parameters to learn about. {fix}.", "not_available"
        )
