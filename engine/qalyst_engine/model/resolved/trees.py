"""A model's trees as they are written: every node once, with subtrees' names looked up."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from qalyst_engine.errors import pointer, quoted, suggestion
from qalyst_engine.model.collector import ProblemCollector
from qalyst_engine.model.schema.model_specs import ModelSpec, StrategySpec
from qalyst_engine.model.schema.tree_specs import BranchSpec, NodeOrName

PATH_JOINER = " > "


@dataclass(frozen=True, eq=False)
class WrittenBranch:
    name: str
    place: str
    spec: BranchSpec
    order: int
    """Its position in its node as written, which is for display only."""
    title: str
    """Its path in the tree or subtree that holds it, which names the inputs that it sets."""
    then: str | None
    """The place of the next node."""


class WrittenTrees:
    def __init__(
        self, spec: ModelSpec, strategies: Sequence[StrategySpec], collector: ProblemCollector
    ) -> None:
        self._subtrees, self._collector = spec.subtrees, collector
        self.nodes: dict[str, list[WrittenBranch]] = {}
        """By place, parents before children. Branches are in name order, and so is every sum."""
        self._taken = Counter(each.name for each in strategies)
        self._taken.update(each.name for each in spec.subgroups)
        shared = self._read(spec.tree, "/tree", ())
        self.roots = [
            shared
            if each.tree is None
            else self._read(each.tree, pointer("strategies", index, "tree"), (each.name,))
            for index, each in enumerate(strategies)
        ]
        """The place of each strategy's first node; None if it has no tree."""
        for name, node in sorted(spec.subtrees.items()):
            self._read(node, pointer("subtrees", name), (name,))
        self._put_parents_first()
        self._warn_of_unused(spec)

    def branches(self) -> Iterator[WrittenBranch]:
        for branches in self.nodes.values():
            yield from branches

    def _read(self, node: NodeOrName | None, place: str, path: tuple[str, ...]) -> str | None:
        if node is None:
            return None
        if isinstance(node, str):
            if node in self._subtrees:
                return pointer("subtrees", node)
            if not self._collector.is_set_aside(pointer("subtrees", node)):
                hint = suggestion(node, self._subtrees) or " Add it, or write the node here."
                self._collector.error(place, f"{quoted(node)} is not a name in 'subtrees'.{hint}")
            return None
        self.nodes[place] = []
        for name, order in sorted((name, order) for order, name in enumerate(node)):
            at, spec, title = place + pointer(name), node[name], self._title((*path, name))
            then = self._read(spec.then, at + "/then", (*path, name))
            self.nodes[place].append(WrittenBranch(name, at, spec, order, title, then))
        return place

    def _title(self, path: tuple[str, ...]) -> str:
        title = PATH_JOINER.join(path)
        self._taken[title] += 1
        return title if self._taken[title] == 1 else f"{title} ({self._taken[title]})"

    def _put_parents_first(self) -> None:
        try:
            order = list(TopologicalSorter(_children(self.nodes)).static_order())
        except CycleError as error:
            names = {pointer("subtrees", name): name for name in self._subtrees}
            circle = [place for place in reversed(error.args[1][1:]) if place in names]
            shown = " → ".join(quoted(names[place]) for place in (*circle, circle[0]))
            self._collector.error(
                circle[0],
                f"This subtree contains itself: {shown}. A tree must end. For what happens again "
                "and again, use states and cycles.",
            )
            self._collector.raise_errors()
            raise
        self.nodes = {place: self.nodes[place] for place in reversed(order)}

    def _warn_of_unused(self, spec: ModelSpec) -> None:
        reached = set(self.roots)
        for place, branches in self.nodes.items():
            if place in reached:
                reached.update(branch.then for branch in branches)
        for name in spec.subtrees:
            if (place := pointer("subtrees", name)) not in reached:
                message = f"No tree leads to {quoted(name)}, so it changes nothing."
                self._collector.warn(place, f"{message} Name it in a 'then', or remove it.")
        if isinstance(spec.tree, dict) and "/tree" not in reached:
            self._collector.warn("/tree", "Every strategy has its own tree, so this one is unused.")
        if spec.tree_duration and not any(self.roots):
            message = "There is no tree, yet the states' payoffs are discounted as this much later."
            self._collector.warn("/tree_duration", message)


def _children(nodes: Mapping[str, Sequence[WrittenBranch]]) -> dict[str, list[str]]:
    return {
        place: [branch.then for branch in branches if branch.then]
        for place, branches in nodes.items()
    }
