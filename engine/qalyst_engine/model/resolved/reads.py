"""Which of the names that branches and subgroups set can matter to a part of the model.

People who differ only in names that a part cannot read share that part's work.
"""

from typing import Any

from qalyst_engine.model.resolved.definitions import names_read
from qalyst_engine.model.resolved.resolved_model import ResolvedModel
from qalyst_engine.model.schema.model_specs import ModelSpec


class Reads:
    def __init__(self, model: ResolvedModel) -> None:
        self._shared = model.shared
        settable = {name for each in model.subgroups for name in each.definitions}
        settable |= {name for each in model.trees.branches() for name in each.definitions}
        readers: dict[str, set[str]] = {}
        for definition in model.definitions() if settable else ():
            for name in names_read(definition.spec, model.shared):
                readers.setdefault(name, set()).add(definition.name)
        self._behind: dict[str, set[str]] = {}
        for name in settable:
            pending = [name]
            while pending:
                reader = pending.pop()
                if name not in self._behind.setdefault(reader, set()):
                    self._behind[reader].add(name)
                    pending.extend(readers.get(reader, ()))

        moves = [each.own for each in (*model.strategies, *model.subgroups)]
        starts = [each.start for each in model.trees.branches()]
        common = {*ModelSpec.model_fields, "strategies"}
        of_type = [value for key, value in model.settings if key not in common]
        self.cohorts = self.of([of_type, model.movement, moves, starts, model.payoffs])
        """What the states and the payoffs can read."""

    def of(self, part: Any) -> frozenset[str]:
        """What the formulas in a part of the model can read, directly or through other names."""
        direct = set(names_read(part, self._shared)) if self._behind else ()
        return frozenset(name for each in direct for name in self._behind.get(each, ()))
