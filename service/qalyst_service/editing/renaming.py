"""Renames or removes something in a model, with all that refers to it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, Literal

from qalyst_engine.editing.patching import named_lists
from qalyst_engine.editing.references import Reference, references
from qalyst_engine.errors import InputError, pointer, quoted, steps_of
from qalyst_engine.formulas.formula import RESERVED, ROW_TIME
from qalyst_engine.formulas.functions import FUNCTIONS
from qalyst_engine.formulas.parser import NAME, Term, parse
from qalyst_engine.json_input import Path
from qalyst_engine.limits import Limits
from qalyst_engine.model.resolved.branches import PATH_JOINER
from qalyst_engine.model.schema.fields import LONGEST_NAME, column_name
from qalyst_engine.model.schema.marks import Kind
from qalyst_engine.records import Record, Spec

_TEXT = r"""'(?:[^']|'')*'|"(?:[^"]|"")*\""""
_MEMBER = re.compile(rf"\s*(?:\.\s*{NAME.pattern}|\[\s*(?:{_TEXT})\s*\])")
_INPUT = re.compile(r"([^.[]*)(?:\.(.*)|\[(.*)\])?", re.DOTALL)


class Named(Spec):
    """Something in a model."""

    kind: Kind
    """A group of states is a `state`, and a table or a curve is a `parameter`."""
    name: str
    within: str | None = None
    """For a `member`, the parameter or table that has it. For a `payoff`, `costs`, `effects` or
    `measures`. For a `branch`, the JSON Pointer of its node."""


class Edit(Record):
    action: Literal["set", "rename", "remove"]
    """`set` replaces the value at `path` by `text`, and `rename` replaces its key."""
    path: list[str | int]
    text: str = ""


class Edits(Record):
    edits: list[Edit]
    """To be made in this order. They leave the rest of the file as it was written."""


def rename(document: Any, named: Named, to: str, limits: Limits) -> Edits:
    target = _Target(document, named, limits)
    target.require_free(to)
    edits = [
        Edit(action="rename" if each.is_key else "set", path=list(each.path), text=text)
        for each in reversed(target.references)
        if (text := target.respelt(each, to)) != each.text
    ]
    return Edits(edits=edits)


def remove(document: Any, named: Named, limits: Limits) -> Edits:
    """Formulas that use it are left for the modeller to mend."""
    target = _Target(document, named, limits)
    paths = [
        each.goes_with
        for each in reversed(target.references)
        if each.goes_with and target.respelt(each, named.name + "_") != each.text
    ]
    paths += target.curves_left_over() + target.nodes_left_empty()
    spared = target.scenarios_with_own_tree()
    paths = [path for path in paths if path[:2] not in spared]
    return Edits(edits=[Edit(action="remove", path=list(path)) for path in dict.fromkeys(paths)])


def _is_patched_by_name(reference: Reference) -> bool:
    """A patch adds a strategy, a subgroup or a payoff just by giving its name as a key."""
    in_section = reference.is_key and reference.path[-3:-2] == ("patch",)
    return in_section and bool(named_lists({str(reference.path[-2]): {}}))


@dataclass(frozen=True)
class _Target:
    document: Any
    named: Named
    limits: Limits

    @cached_property
    def references(self) -> list[Reference]:
        found = references(self.document)
        if not any(self._is_peer(each) and each.text == self.named.name for each in found):
            message = f"There is no {self.named.kind} called {quoted(self.named.name)}."
            raise InputError.at("/name", message, "unknown_name", self.named.name)
        return found

    def require_free(self, to: str) -> None:
        kind = self.named.kind
        taken = {
            each.text
            for each in self.references
            if each.defines or _is_patched_by_name(each)
            if self._is_peer(each) or each.role == kind == "payoff"
        }
        if not to.strip() or len(to) > LONGEST_NAME or re.search("[\x00-\x1f]", to):
            reason = f"A name is one line of 1 to {LONGEST_NAME} characters."
        elif to in taken:
            reason = f"The name {quoted(to)} is taken. Choose another."
        elif kind == "parameter" and not NAME.fullmatch(to):
            reason = "A name in formulas has letters, digits and underscores, as in p_death."
        elif kind == "parameter" and self._is_built_in(to):
            reason = f"{quoted(to)} already has a meaning in formulas. Choose another name."
        else:
            return
        raise InputError.at("/to", reason, "bad_name", to)

    def _is_built_in(self, name: str) -> bool:
        """Whether some formula reads a built-in of this name, which a parameter would hide."""
        return name in RESERVED or any(
            term.kind == "call" or name == ROW_TIME or name == reference.local
            for reference in self.references
            if reference.role == "formula"
            for term in self._terms(reference, name)
            if term.text == name
        )

    def _is_peer(self, reference: Reference) -> bool:
        """Whether it names something of the same kind, in the same place."""
        kind, within, path = self.named.kind, self.named.within, reference.path
        if reference.role != kind:
            return False
        if kind == "member":
            return path[-3] == within
        if kind == "branch":
            return pointer(*reference.in_model[:-1]) == within
        return kind != "payoff" or path[-2] == "pay" or within in (None, reference.in_model[0])

    @cached_property
    def _holders(self) -> set[str | int | None]:
        """The parameters with a member that is the thing named. Those of a row are states."""
        kind, name = self.named.kind, self.named.name
        if kind == "member":
            return {self.named.within}
        return {
            each.path[-3]
            for each in self.references
            if (kind, each.role, each.path[-1]) == ("state", "member", name)
            and each.path[-4] != "tables"
        }

    def respelt(self, reference: Reference, to: str) -> str:
        """The reference's text, once the thing is called `to`."""
        if reference.role == "formula":
            return self._formula(reference, to)
        if reference.role == "input":
            return self._input(reference.text, to)
        if reference.role == "column":
            return self._column(reference.text, to)
        if reference.text != self.named.name:
            return reference.text
        if reference.role == "start":
            is_state = any(
                each.role == "state" and each.defines and each.text == reference.text
                for each in self.references
            )
            matches = self.named.kind == ("state" if is_state else "parameter")
        elif reference.role == "member":
            matches = reference.path[-3] in self._holders
        else:
            matches = self._is_peer(reference)
        return to if matches else reference.text

    def _column(self, text: str, to: str) -> str:
        given, name = column_name(text), self.named.name
        if self.named.kind == "parameter" and given.table == name:
            return to + text.removeprefix(name)
        is_renamed = self.named.kind == "member" and given.table in self._holders
        return f"{given.table}.{to}" if is_renamed and given.column == name else text

    def _input(self, text: str, to: str) -> str:
        if not (match := _INPUT.fullmatch(text)):
            return text
        name, member, owner = match.groups()
        if self.named.kind == "parameter" and name == self.named.name:
            return to + text.removeprefix(name)
        if name in self._holders and member == self.named.name:
            return f"{name}.{to}"
        if owner is None or self._owners is None:
            return text
        old, new = (PATH_JOINER.join([*self._owners, each]) for each in (self.named.name, to))
        return f"{name}[{new}{owner.removeprefix(old)}]" if text in self._inputs_set else text

    @cached_property
    def _inputs_set(self) -> set[str]:
        """By it or by a branch under it. The name alone will not tell: a subtree may share it."""
        name = self.named.name
        places = {
            each.in_model[:-1] if each.path[-1] == "name" and not each.is_key else each.in_model
            for each in self.references
            if self._is_peer(each) and each.text == name and (each.defines or each.is_key)
        }
        # x[Old] is a subgroup's or a strategy's, even if a branch called Old sets x too.
        rivals = {x.text for x in self.references if x.role in ("strategy", "subgroup")}
        found = set()
        for each, place in product(self.references, places):
            if each.role == "parameter" and each.defines and each.in_model[: len(place)] == place:
                branches = map(str, reversed(each.in_model[len(place) : -2][::-2]))
                owner = PATH_JOINER.join([*(self._owners or ()), name, *branches])
                if self.named.kind != "branch" or owner not in rivals:
                    found.add(f"{each.text}[{owner}]")
        return found

    @cached_property
    def _owners(self) -> list[str] | None:
        """What stands before its name in an input such as `hr[Positive > Treated]`."""
        if self.named.kind != "branch":
            return [] if self.named.kind in ("strategy", "subgroup", "subtree") else None
        path = next(each.in_model for each in self.references if self._is_peer(each))
        if path[0] == "strategies":
            strategy = next(
                (each.text for each in self.references if each.path == (*path[:2], "name")), ""
            )
            return [strategy, *map(str, path[3:-1:2])]
        lead, branches = (path[1:2], path[2:]) if path[0] == "subtrees" else ((), path[1:])
        return list(map(str, (*lead, *branches[:-1:2])))

    def _terms(self, reference: Reference, name: str) -> tuple[Term, ...]:
        """The formula's terms, if it may hold this name."""
        if not any(name.replace(mark, mark * 2) in reference.text for mark in "'\""):
            return ()
        try:
            return parse(reference.text, "", self.limits).terms
        except InputError:
            if name != self.named.name or not re.search(
                rf"(?<!\w){re.escape(name)}(?!\w)", reference.text
            ):
                return ()
            message = f"First mend the formula {quoted(reference.text)}, which may use this name."
            raise InputError.at(pointer(*reference.path), message, "bad_formula") from None

    def _means_it(self, reference: Reference, term: Term) -> bool:
        """Whether a term with the parameter's name is that, and not a curve's t or a function."""
        if term.kind == "call" and term.text in FUNCTIONS:
            defined = (x.path for x in self.references if x.defines and x.text == term.text)
            return any(path[-2] in ("curves", "tables") for path in defined)
        return term.kind == "call" or term.text != reference.local

    def _formula(self, reference: Reference, to: str) -> str:
        text = reference.text
        if self.named.kind not in ("parameter", "member", "state", "strategy"):
            return text
        for start, end, new in sorted(self._replacements(reference, to), reverse=True):
            text = text[:start] + new + text[end:]
        return text

    def _replacements(self, reference: Reference, to: str) -> Iterator[tuple[int, int, str]]:
        kind, name, text = self.named.kind, self.named.name, reference.text
        terms = self._terms(reference, name)
        as_text = "'{}'".format(to.replace("'", "''"))
        for index, term in enumerate(terms):
            if term.kind not in ("name", "call"):
                continue
            end = term.position + len(term.text)
            if kind == "parameter" and term.text == name and self._means_it(reference, term):
                yield term.position, end, to
            elif term.text in self._holders and term.member == name:
                member = _MEMBER.match(text, end)
                assert member  # The parser has read it.
                yield end, member.end(), f".{to}" if NAME.fullmatch(to) else f"[{as_text}]"
            elif term.text == "occupancy":
                arguments = terms[index - len(term.arguments) : index]
                for role, argument in zip(("state", "strategy"), arguments, strict=False):
                    if (role, argument.kind, argument.text) == (kind, "text", name):
                        written = re.compile(_TEXT).match(text, argument.position)
                        assert written
                        yield argument.position, written.end(), as_text

    def curves_left_over(self) -> list[Path]:
        """In partitioned survival, the state that becomes the last loses its curve."""
        states = [each.text for each in self.references if each.path[:1] == ("states",)]
        if self.named.kind != "state" or len(states) < 2 or states[-1] != self.named.name:
            return []
        return [
            each.path
            for each in self.references
            if each.role == "state" and each.path[-2:] == ("survival", states[-2])
        ]

    def scenarios_with_own_tree(self) -> set[Path]:
        """A patch that lists the strategies afresh takes no branch from a strategy's tree."""
        if self.named.kind != "branch" or steps_of(self.named.within or "")[:1] != ["strategies"]:
            return set()
        return {
            each.path[:2]
            for each in self.references
            if each.path[2:5] == ("patch", "strategies", 0)
        }

    def nodes_left_empty(self) -> list[Path]:
        """A `then` goes with its last branch. A patch keeps one in which it has other branches."""
        nodes: dict[Path, list[Reference]] = {}
        for each in self.references:
            if each.role == "branch" and self._is_peer(each):
                nodes.setdefault(each.path[:-1], []).append(each)
        return [
            node
            for node, (first, *others) in nodes.items()
            if not others
            and first.text == self.named.name
            and node[-1] == "then"
            and first.in_model[:-1] != ("subtrees", "then")
        ]
