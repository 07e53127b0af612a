"""The decision tree, with its probabilities and the values rolled back. Lengths are in inches."""

from collections.abc import Callable, Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from qalyst_engine.errors import InputError, quoted, suggestion
from qalyst_engine.simulation.tree_results import RolledBackTree
from qalyst_service.presentation.charts.canvas import GREY, INK
from qalyst_service.presentation.charts.layout import add_context, inch_axes, text_width, wrapped
from qalyst_service.presentation.charts.palette import LIGHT_NEUTRAL, NEUTRAL
from qalyst_service.presentation.charts.tree_parts import LEVELS, MOST_LEAVES, Branch, TreeParts
from qalyst_service.presentation.context import ReportContext
from qalyst_service.presentation.formatting import (
    Units,
    decimals_for,
    left_out,
    money_decimals,
    number,
)

_POINTS, _SCALE = 7, 7 / 8
"""The size of the text, and that over the size which `layout` measures in."""
_LINE, _GAP, _MARGIN = 0.117, 0.035, 0.08
_NARROWEST_LEVEL, _WIDEST_LEVEL = 0.8, 1.9
_MOST_LEAVES_SPACED = 20
_SMALL: dict[str, Any] = {"fontsize": _POINTS, "linespacing": 1.05}


def tree(figure: Figure, trees: Mapping[str, RolledBackTree], context: ReportContext) -> None:
    if (chosen := context.strategy) is not None and chosen not in trees:
        message = f"No strategy called {quoted(chosen)} has a tree.{suggestion(chosen, trees)}"
        raise InputError.at("/strategy", message, "unknown_name", chosen)
    names = list(trees) if chosen is None else [chosen]
    columns = _ValueColumns([trees[name] for name in names], context.units)
    room = figure.get_figwidth() - columns.width - 2 * _MARGIN
    levels = LEVELS if context.width is None else max(int(room / _NARROWEST_LEVEL), 1)
    cut: list[TreeParts] = []
    for name in names:
        parts = TreeParts(name, trees[name], levels, paged=context.page is not None)
        if cut and sum(each.leaves for each in cut) + parts.leaves > MOST_LEAVES:
            break
        cut.append(parts)
    every = [part for each in cut for part in each.parts]
    shown = every if context.page is None else cut[0].pages[context.page]
    roomy = sum(part.leaves for part in shown) <= _MOST_LEAVES_SPACED
    drawing = _Drawing(columns, room, max(part.depth for part in shown), _GAP * (3 if roomy else 1))
    for part in shown:
        drawing.add_part(part)
    drawing.onto(inch_axes(figure, drawing.height))
    add_context(
        figure,
        left_out(len(cut), len(names), "strategies"),
        "A part that several branches lead to leaves out what was paid before it."
        * any(each.shared for each in cut),
        "The tree is too large to draw whole." * (not all(each.whole for each in cut)),
    )


class _ValueColumns:
    """Costs and effects, rounded alike. Either is left out if the tree has none."""

    def __init__(self, trees: list[RolledBackTree], units: Units) -> None:
        branches = [branch for each in trees for node in each.nodes for branch in node.branches]
        costs, effects = [b.cost for b in branches], [b.effect for b in branches]
        cost = money_decimals([min(filter(None, (abs(each.cost) for each in trees)), default=0)])
        effect = decimals_for(effects, digits=4)
        writers: list[tuple[str, Callable[[Branch], str], list[float]]] = [
            (units.money_label("Cost"), lambda branch: number(branch.cost, cost), costs),
            (units.effect_unit or "Effect", lambda branch: number(branch.effect, effect), effects),
        ]
        shown = [each for each in writers if any(each[2])] or writers[:1]
        self.headings = [wrapped(heading, 0.9, lines=2) for heading, _, _ in shown]
        self.writers = [write for _, write, _ in shown]
        widest = Branch("", -2 * max(map(abs, costs)), -2 * max(map(abs, effects)))
        self.widths = [
            _SCALE * max(map(text_width, texts)) + 0.12
            for texts in zip(self.headings, self.texts(widest), strict=True)
        ]
        self.width = sum(self.widths)

    def texts(self, branch: Branch) -> list[str]:
        return [write(branch) for write in self.writers]


class _Drawing:
    """Laid out from the top down, and then put on axes of the height that it turns out to need."""

    def __init__(self, columns: _ValueColumns, room: float, levels: int, gap: float) -> None:
        """`gap` is the space above each branch's label."""
        self.columns, self.end, self.gap = columns, _MARGIN + room, gap
        self.level = min(room / levels, _WIDEST_LEVEL) if levels > 1 else room
        self.texts: list[tuple[float, float, str, dict[str, Any]]] = []
        self.lines: list[list[tuple[float, float]]] = []
        self.marks: dict[str, list[tuple[float, float]]] = {"o": [], "<": []}
        self.height = _LINE * max(heading.count("\n") + 1 for heading in columns.headings) + _GAP
        self._values(columns.headings, self.height, color=GREY)

    def add_part(self, part: Branch) -> None:
        title = wrapped(part.label, (self.end - _MARGIN) / 1.05)
        self.height += _LINE * (title.count("\n") + 1) + _GAP
        self.texts.append((_MARGIN / 2, self.height, title, {"va": "bottom", "weight": "bold"}))
        self._values(self.columns.texts(part), self.height, weight="bold")
        _, bottom = self._node(part, _MARGIN, self.height + _GAP)
        self.height = bottom + 2 * _GAP

    def _node(self, branch: Branch, x: float, top: float) -> tuple[float, float]:
        """Draw the node that a branch leads to. Returns its height, and that of its foot."""
        places = []
        for each in branch.branches:
            y, top = self._branch(each, x, top)
            places.append(y)
        middle = (places[0] + places[-1]) / 2
        self.lines.append([(x, places[0]), (x, places[-1])])
        self.marks["o"].append((x, middle))
        return middle, top

    def _branch(self, branch: Branch, x: float, top: float) -> tuple[float, float]:
        end = x + self.level if branch.branches else self.end
        room = (end - x - 0.1) / _SCALE
        label = wrapped(branch.label, room, lines=8)
        above = _LINE * (label.count("\n") + 1) + self.gap
        if not branch.branches:
            y = bottom = top + above
            self._values(self.columns.texts(branch), y + _LINE / 2)
            self.marks["o" if branch.continued else "<"].append((end, y))
        else:
            values = "; ".join(self.columns.texts(branch))
            values = values.replace("; ", "\n") if text_width(values) > room else values
            # Its node is laid out lower if that is the only way for the label to fit above it.
            start = top + max(above - (_LINE + self.gap) * (len(branch.branches) + 1) / 2, 0)
            y, bottom = self._node(branch, end, start)
            self.texts.append((x + 0.08, y + 0.02, values, {"va": "top", "color": NEUTRAL}))
            bottom = max(bottom, y + _LINE * (values.count("\n") + 1))
        self.texts.append((x + 0.08, y - 0.005, label, {"va": "bottom"}))
        self.lines.append([(x, y), (end, y)])
        return y, bottom

    def _values(self, texts: list[str], y: float, **style: Any) -> None:
        x = self.end + _MARGIN / 2
        for text, width in zip(texts, self.columns.widths, strict=True):
            x += width
            self.texts.append((x, y, text, {"ha": "right", "va": "bottom", **style}))

    def onto(self, axes: Axes) -> None:
        axes.set_ylim(self.height, 0)
        axes.add_collection(LineCollection(self.lines, colors=GREY, linewidths=0.6), autolim=False)
        for marker, places in self.marks.items():
            look: dict[str, Any] = {
                "mfc": "white" if marker == "o" else LIGHT_NEUTRAL,
                "mec": INK,
                "mew": 0.6,
            }
            axes.plot(*zip(*places, strict=True), marker=marker, ls="none", ms=4.5, **look)
        for x, y, text, style in self.texts:
            axes.text(x, y, text, **_SMALL, **style)
