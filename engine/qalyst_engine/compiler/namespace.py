"""What all the scopes of one compilation share."""

from collections.abc import Mapping

from qalyst_engine.formulas.formula import ROW_TIME
from qalyst_engine.formulas.graph import CYCLE, OCCUPANCY, STATE_TIME, TIME, Graph, Node
from qalyst_engine.limits import Limits
from qalyst_engine.model.collector import ProblemCollector
from qalyst_engine.model.resolved.definitions import Definition, names_read
from qalyst_engine.model.resolved.resolved_model import ResolvedModel


class Namespace:
    def __init__(
        self,
        model: ResolvedModel,
        collector: ProblemCollector,
        limits: Limits,
        varied: Mapping[str, float] = {},
    ) -> None:
        """`varied` holds the base value of each fixed input that is to vary by sample."""
        self.model, self.collector, self.limits, self.varied = model, collector, limits, varied
        self.graph = graph = Graph()
        self.clocks = {
            "cycle": graph.leaf("cycle", CYCLE),
            "time": graph.leaf("time", TIME),
            "state_time": graph.leaf("state_time", STATE_TIME),
            "cycle_length": graph.constant(float(model.timeline.cycle_length.years)),
        }
        if model.type.has_states:
            by_row = graph.leaf(ROW_TIME, TIME | OCCUPANCY)
            self.clocks[ROW_TIME] = by_row if model.type.has_cycles else self.clocks["time"]
            self.clocks["cycles"] = graph.constant(model.timeline.cycles)
        self.formulas: dict[str, dict[int | None, Node]] = {}
        """By place and strategy, the node that a formula was first bound to."""
        self.floored_steps: dict[str, Node] = {}
        """By the place of each `min_hazard` on Kaplan–Meier data, when those data end."""
        self.floors_steps = True
        """False starts such a floor only then, to measure what it does to the data."""
        self.used: set[Definition] = set()
        self._terms = 0
        self._names_read: dict[str, tuple[str, ...]] = {}

    def names_read_by(self, definition: Definition) -> tuple[str, ...]:
        """Kept by place, since every cohort binds the same definitions again."""
        if (place := definition.place) not in self._names_read:
            self._names_read[place] = tuple(names_read(definition.spec, self.model.shared))
        return self._names_read[place]

    def count_terms(self, terms: int, place: str) -> None:
        self._terms += terms
        self.limits.require("max_formula_terms", self._terms, "terms in formulas", place)
