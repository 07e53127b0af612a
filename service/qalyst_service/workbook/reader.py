"""From a workbook back to its model, with the inputs as they now stand."""

import copy
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from qalyst_engine.compiler.binder import Binder
from qalyst_engine.errors import MOST_PROBLEMS, InputError, Problem, quoted, steps_of
from qalyst_engine.limits import Limits
from qalyst_engine.loading import Model, load_model
from qalyst_engine.model.schema.parameter_specs import DirichletSpec
from qalyst_engine.simulation.deterministic import run_base_case
from qalyst_service.workbook import is_model_workbook
from qalyst_service.workbook.changes import Contents, InputCell, read_contents

Document = dict[str, Any]

_MOST_CELLS_NAMED = 8
_ON_SCREEN = 1e-7
"""How far, as a share, a figure on screen may be from the engine's."""
_NOT_A_MODEL = (
    "This spreadsheet does not carry a model. A model is a JSON file, or an .xlsx workbook that "
    "Qalyst exported, with no password and with its hidden sheet. If that was saved in another "
    "format, save it as .xlsx. A table of PSA samples is uploaded, or given to `qalyst analyse`."
)
_EFFECTS_ON_PSA = {
    "base": "That moves only the base case: the PSA still draws from its distribution. "
    "To move both, change the distribution's arguments and leave Value as it was.",
    "mean": "That is its mean, so the PSA moves with it.",
    "share": "The other members make room for it. The counts are shared out anew with the same "
    "total, so the PSA moves too.",
    "held": (
        "A column of supplied draws has no base value of its own, so the PSA holds it there too."
    ),
}


def read_workbook(
    content: bytes, *, samples: int | None = None, seed: int | None = None, limits: Limits
) -> Model:
    if not is_model_workbook(content):
        raise InputError.at("", _NOT_A_MODEL, "bad_file")
    contents = read_contents(content, limits)
    changed = [cell for cell in contents.cells if cell.changed]
    if problems := [each for cell in changed if (each := _unreadable(cell))]:
        raise InputError(*problems[:MOST_PROBLEMS])

    def load(document: Document) -> Model:
        try:
            return load_model(document, samples=samples, seed=seed, limits=limits)
        except InputError as error:
            raise type(error)(
                *(_placed(each, changed, always=True) for each in error.problems)
            ) from None

    model = _with_changes(contents, changed, load)
    # A Value that is a plain number does not follow its distribution's arguments on screen.
    if stale := [cell for cell in contents.cells if _left_behind(cell, model)]:
        changed += stale
        model = _with_changes(contents, changed, load)
    warnings = [
        *contents.warnings,
        *_on_uncertain_inputs(changed),
        *_on_side_effects(changed, model),
        *(_placed(each, changed, always=False) for each in model.warnings),
        *_on_stale_results(contents, model),
    ]
    return replace(model, warnings=tuple(warnings))


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _unreadable(cell: InputCell) -> Problem | None:
    value, kind = cell.value, cell.entry.kind
    if _is_number(value) or kind == "text":
        return None
    if value is None and cell.is_formula:
        found = (
            "holds a formula that has not been calculated. Open the workbook in a spreadsheet "
            "and save it, or type the number"
        )
    elif value is None:
        if kind in ("low", "high"):
            return None
        found = "is empty. Type a number, even if it is 0"
    elif isinstance(value, str) and value.startswith("#"):
        found = f"shows the error {quoted(value)}. Mend its formula, or type a number"
    else:
        what = "the text" if isinstance(value, str) else "a date or a truth value,"
        found = (
            f"holds {what} {quoted(str(value))}, not a number. Set its format to General, and "
            "type the number again"
        )
    return Problem.at(
        cell.entry.place, f"{cell.name} ({cell.entry.name}) {found}.", "wrong_type", "number"
    )


def _with_changes(
    contents: Contents, changed: list[InputCell], load: Callable[[Document], Model]
) -> Model:
    document = copy.deepcopy(contents.manifest.document)
    for cell in changed:
        if cell.entry.kind in ("number", "base", "mean", "held"):
            holder, key = _holder(document, cell.entry.place)
            holder[key] = cell.value
    for cell in changed:
        if cell.entry.kind == "text":
            place, _, key = cell.entry.place.rpartition("/")
            parameter = _as_object(document, place)
            parameter.pop(key, None)
            parameter |= {key: str(cell.value)} if str(cell.value or "").strip() else {}
    ends: dict[str, list[InputCell]] = {}
    for cell in contents.cells:
        if cell.entry.kind in ("low", "high"):
            ends.setdefault(cell.entry.place, []).append(cell)
    for place, pair in ends.items():
        if any(cell.changed for cell in pair):
            _set_range(_as_object(document, place), pair)
    model = load(document)
    if shares := [cell for cell in changed if cell.entry.kind == "share"]:
        for place in {cell.entry.place for cell in shares}:
            _share_out(
                _as_object(document, place),
                [each for each in shares if each.entry.place == place],
                model,
            )
        model = load(document)
    return model


def _holder(document: Document, place: str) -> tuple[Any, Any]:
    """The object or list that holds a place, made if it was left out, and the key within it."""
    holder: Any = document
    *steps, last = steps_of(place)
    for step in steps:
        holder = holder[int(step)] if isinstance(holder, list) else holder.setdefault(step, {})
    return holder, int(last) if isinstance(holder, list) else last


def _as_object(document: Document, place: str) -> Document:
    holder, key = _holder(document, place)
    if not isinstance(holder[key], dict):
        holder[key] = {"value": holder[key]}
    parameter: Document = holder[key]
    return parameter


def _set_range(parameter: Document, ends: list[InputCell]) -> None:
    stated = parameter.pop("range", None) or [cell.value for cell in ends]
    limits = [cell.value if cell.changed else old for cell, old in zip(ends, stated, strict=True)]
    if limits.count(None) == 1:
        empty = ends[limits.index(None)]
        message = (
            f"{empty.name} is empty. Give the range of {empty.entry.name} both ends, or neither."
        )
        raise InputError.at(empty.entry.place, message, "missing_key", "range")
    if None not in limits:
        parameter["range"] = limits


def _share_out(dirichlet: Document, cells: list[InputCell], model: Model) -> None:
    """Gives a Dirichlet the counts whose means are the shares on screen."""
    place, name = cells[0].entry.place, cells[0].entry.name.partition(".")[0]
    spec, number = model.resolved.shared[name].spec, Binder(model.namespace).number
    assert isinstance(spec, DirichletSpec)
    counts = {key: number(count) + number(spec.prior) for key, count in spec.alpha.items()}
    dirichlet.pop("prior", None)
    whole = sum(counts.values())
    given: Mapping[str, Any] = {
        **model.resolved.settings.fixed,
        **{each.entry.name: each.value for each in cells},
    }
    typed = {
        key: given[f"{name}.{key}"]
        for key, count in counts.items()
        if not math.isclose(given.get(f"{name}.{key}", count / whole), count / whole, rel_tol=1e-14)
    }
    room, others = 1 - sum(typed.values()), sum(counts[key] for key in counts if key not in typed)
    if min(typed.values(), default=0) < 0 or room < -1e-9 or (room > 1e-9 and not others):
        raise InputError.at(
            place,
            f"{_named(cells)}: the shares typed for {quoted(name)} sum to {1 - room:.10g}. They "
            "must "
            "not be negative, and must sum to 1 with whatever the other members can take.",
            "not_probabilities",
        )
    scale = max(room, 0) / others if others else 0
    dirichlet["alpha"] = {
        key: whole * typed.get(key, count * scale) for key, count in counts.items()
    }


def _left_behind(cell: InputCell, model: Model) -> bool:
    if (
        cell.entry.kind != "base"
        or cell.changed
        or not isinstance(cell.value, int | float)
        or cell.is_formula
    ):
        return False
    return not math.isclose(cell.value, model.inputs[cell.entry.name].base, rel_tol=1e-12)


def _named(cells: list[InputCell]) -> str:
    names = [cell.name for cell in cells[:_MOST_CELLS_NAMED]]
    return ", ".join(names) + (", …" if cells[_MOST_CELLS_NAMED:] else "")


def _placed(problem: Problem, changed: list[InputCell], always: bool) -> Problem:
    """The problem, with the changed cells that are likely to be its cause."""
    numbers = [cell for cell in changed if always or cell.entry.kind != "text"]
    near, place = list[InputCell](), problem.pointer
    while not near and place.count("/") >= min(2, problem.pointer.count("/")) > 0:
        near = [cell for cell in numbers if f"{cell.entry.place}/".startswith(f"{place}/")]
        place = place.rpartition("/")[0]
    if near:
        return problem.moved(message=f"{_named(near)}: {problem.message}")
    if always and numbers:
        cells = ", ".join(
            f"{cell.name} ({cell.entry.name})" for cell in numbers[:_MOST_CELLS_NAMED]
        )
        more = ", …" * (len(numbers) > _MOST_CELLS_NAMED)
        return problem.moved(
            message=f"{problem.message} Changed since the export: {cells}{more}.",
        )
    return problem


def _on_uncertain_inputs(changed: list[InputCell]) -> Iterator[Problem]:
    for cell in changed:
        if effect := _EFFECTS_ON_PSA.get(cell.entry.kind):
            message = f"{cell.name} sets {quoted(cell.entry.name)} to {cell.value:g}. {effect}"
            yield Problem.at(cell.entry.place, message, "changed_workbook", cell.entry.name)


def _on_side_effects(changed: list[InputCell], model: Model) -> Iterator[Problem]:
    """Edits that do more than they seem to, or less."""
    fixed = model.resolved.settings.fixed
    for cell in (each for each in changed if each.entry.kind == "number"):
        section, name, *_ = *steps_of(place := cell.entry.place), ""
        if section == "cycle_length":
            message = (
                f"{cell.name} changes the cycle's length, but there are still {model.cycles:,} "
                f"cycles, so the horizon is now {float(model.horizon):.3g} years. To keep the "
                "horizon, change 'cycle_length' and 'cycles' in the model, and export it again."
            )
            yield Problem.at(place, message, "changed_workbook")
        elif section == "parameters" and name in fixed:
            message = (
                f"{cell.name} changes the distribution of {quoted(name)}, but the model's 'fixed' "
                f"holds that at {fixed[name]:g}, in the PSA too."
            )
            yield Problem.at(place, message, "changed_workbook", name)


def _on_stale_results(contents: Contents, model: Model) -> Iterator[Problem]:
    for totals, cells in zip(run_base_case(model)[0].strategies, contents.results, strict=False):
        for figure, (name, shown) in zip((totals.cost, totals.effect), cells, strict=True):
            if shown is None or (
                isinstance(shown, int | float)
                and math.isclose(shown, figure, rel_tol=_ON_SCREEN, abs_tol=1e-10)
            ):
                continue
            words = f"{shown:.10g}" if isinstance(shown, float) else shown
            message = (
                f"{name} shows {words}, but the inputs as they stand give {figure:.10g}, and those "
                "are what was run. The workbook may have been saved before it was recalculated: "
                "press F9, and save it."
            )
            yield Problem.at("", message, "changed_workbook")
            return
