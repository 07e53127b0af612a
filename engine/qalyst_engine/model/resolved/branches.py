"""A model's trees as they are written: every node once, with subtrees' names looked up."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from qalyst_engine.errors import pointer, quoted, suggestion
from qalyst_engine.formulas.formula import Formula
from qalyst_engine.model.collector import ProblemCollector
from qalyst_engine.model.resolved.definitions import Definition, define
from qalyst_engine.model.resolved.movement import Start, start_from
from qalyst_engine.model.schema.model_specs import ModelSpec, StrategySpec
from qalyst_engine.model.schema.tree_specs import NodeOrName

PATH_JOINER = " > "


@dataclass(frozen=True, kw_only=True, eq=False)
class WrittenBranch:
    name: str
    place: str
    description: str | None
    source: str | None
    order: int
    """Its position in its node as written, which is for display only."""
    p: Formula
    pay: Mapping[str, Formula]
    definitions: Mapping[str, Definition]
    """The parameters that the branch sets. Their `owner` is the branch's path, as in Test > Ill."""
    start: Start | None
    then: str | None
    """The place of the next node."""


class WrittenTrees:
    def __init__(
        self,
        spec: ModelSpec,
        strategies: Sequence[StrategySpec],
        shared: Mapping[str, Definition],
        looked_up: Callable[[Start | None], Start | None],
        collector: ProblemCollector,
    ) -> None:
        self._shared, self._looked_up, self._collector = shared, looked_up, collector
        self.subtrees = {pointer("subtrees", name): name for name in spec.subtrees}
        """The name of each, by the place of its first node."""
        self.nodes: dict[str, list[WrittenBranch]] = {}
        """By place, parents before children. Branches are in name order, and so is every sum."""
        self._taken = Counter(each.name for each in strategies)
        self._taken.update(each.name for each in spec.subgroups)
        self.shared = self._read(spec.tree, "/tree", ())
        """The place of the first node of the model's own tree."""
        self.roots = [
            self.shared
            if each.tree is None
            else self._read(each.tree, each.place + "/tree", (each.name,))
            for each in strategies
        ]
        """The same for each strategy; None if it has no tree."""
        for name, node in sorted(spec.subtrees.items()):
            self._read(node, pointer("subtrees", name), (name,))
        self._put_parents_first()
        self._warn_of_unused()

    def branches(self) -> Iterator[WrittenBranch]:
        for branches in self.nodes.values():
            yield from branches

    def outline(self, place: str) -> Iterator[tuple[tuple[str, ...], WrittenBranch]]:
        """A node's branches and all under them but subtrees, as written, each with its path."""
        for branch in sorted(self.nodes[place], key=lambda each: each.order):
            yield (branch.name,), branch
            if branch.then and branch.then not in self.subtrees:
                yield from (((branch.name, *path), x) for path, x in self.outline(branch.then))

    def _read(self, node: NodeOrName | None, place: str, path: tuple[str, ...]) -> str | None:
        if node is None:
            return None
        if isinstance(node, str):
            if (named := pointer("subtrees", node)) in self.subtrees:
                return named
            if not self._collector.is_set_aside(named):
                hint = (
                    suggestion(node, self.subtrees.values()) or " Add it, or write the node here."
                )
                self._collector.error(
                    place,
                    f"{quoted(node)} is not a name in 'subtrees'.{hint}",
                    "unknown_name",
                    node,
                )
            return None
        self.nodes[place] = []
        for name, order in sorted((name, order) for order, name in enumerate(node)):
            spec, title = node[name], self._title((*path, name))
            branch = WrittenBranch(
                name=name,
                place=spec.place,
                description=spec.description,
                source=spec.source,
                order=order,
                p=spec.p,
                pay=spec.pay,
                definitions=define(spec.set, {}, self._collector, title, self._shared),
                start=self._looked_up(start_from(spec.start, spec.place + "/start")),
                then=self._read(spec.then, spec.place + "/then", (*path, name)),
            )
            self.nodes[place].append(branch)
        return place

    def _title(self, path: tuple[str, ...]) -> str:
        title = PATH_JOINER.join(path)
        self._taken[title] += 1
        return title if self._taken[title] == 1 else f"{title} ({self._taken[title]})"

    def _put_parents_first(self) -> None:
        children = {at: [x.then for x in node if x.then] for at, node in self.nodes.items()}
        try:
            order = list(TopologicalSorter(children).static_order())
        except CycleError as error:
            circle = [place for place in reversed(error.args[1][1:]) if place in self.subtrees]
            shown = " → ".join(quoted(self.subtrees[place]) for place in (*circle, circle[0]))
            self._collector.error(
                circle[0],
                f"This subtree contains itself: {shown}. A tree must end. For what happens again "
                "and again, use states and cycles.",
                "circular",
                self.subtrees[circle[0]],
            )
            self._collector.raise_errors()
            raise
        self.nodes = {place: self.nodes[place] for place in reversed(order)}

    def _warn_of_unused(self) -> None:
        reached = set(self.roots)
        for place, branches in self.nodes.items():
            if place in reached:
                reached.update(branch.then for branch in branches)
        for place, name in self.subtrees.items():
            if place not in reached:
                message = f"No tree leads to {quoted(name)}, so it changes nothing."
                self._collector.warn(
                    place, f"{message} Name it in a 'then', or remove it.", "no_effect", name
                )
        if "/tree" in self.nodes and "/tree" not in reached:
            self._collector.warn(
                "/tree", "Every strategy has its own tree, so this one is unused.", "no_effect"
            )
