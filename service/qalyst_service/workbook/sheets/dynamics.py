"""How a cohort moves: by a Markov model's probabilities, or along survival curves."""

from typing import Protocol

from qalyst_engine.compiler.dynamics import first_reached
from qalyst_engine.formulas.formula import Formula, Written
from qalyst_engine.model.resolved.movement import (
    CurveRow,
    MemberRow,
    RateRow,
    ShareRow,
    Start,
    StateRow,
    Transitions,
)
from qalyst_engine.model.resolved.resolved_model import Strategy
from qalyst_service.workbook.sheets import curves
from qalyst_service.workbook.sheets.cycles import CycleSheet, note_on
from qalyst_service.workbook.sheets.scope import Moment
from qalyst_service.workbook.sheets.time_in_state import Convolution, Stays, TimedState, Tunnel
from qalyst_service.workbook.sheets.translator import Translator
from qalyst_service.workbook.spreadsheet.expressions import (
    BY_STATE_TIME,
    CYCLE,
    END_ROW,
    ONE,
    START_ROW,
    ZERO,
    Expr,
    Ref,
    call,
    exp,
    rest_of,
    total,
    when,
)

_BY_CLOCK = CYCLE | START_ROW | END_ROW


class Dynamics(Protocol):
    starts: list[str]
    """The states in which someone may start."""
    timed: dict[str, TimedState]
    """The states in which people can stay, and so may read `state_time`."""

    def stays(self, state: str, up: int) -> Stays | None:
        """The stays that `state_time` runs over in a state, unless it is always 1."""

    def flows(self, origin: str | None, to: str | None) -> list[tuple[str, str]]:
        """The flows that a payoff on this move is paid for. None is any other state."""

    def paid(self, origin: str, to: str, amount: Expr) -> Expr:
        """A cycle's flow times an amount."""

    def finish(self) -> list[Expr]:
        """Writes the trace. Gives the cells that must not be negative."""


def _members(scope: Translator, row: MemberRow) -> dict[str, Expr]:
    definition = scope.definitions[row.parameter]
    return {to: scope.shared.inputs[definition.place, to] for to in definition.members or ()}


def _initial(scope: Translator, given: Start) -> dict[str, Expr]:
    if not isinstance(given, ShareRow):
        return {given.state: ONE} if isinstance(given, StateRow) else _members(scope, given)
    shares = {
        state: scope.cell(share, f"Starting in {state}", "Parameters")
        for state, share in given.cells.items()
        if not share.is_rest and share.number != 0
    }
    for state, share in given.cells.items():
        if share.is_rest:
            return {**shares, state: rest_of(shares.values())}
    heads = scope.placed(total(shares.values()), "Starting in all", "Parameters")
    # Head counts become shares. Shares stay as they are, so that the check sees a wrong sum.
    return {state: each / when(call("<", heads, 2), 1, heads) for state, each in shares.items()}


class Markov:
    def __init__(
        self, scope: Translator, cycles: CycleSheet, strategy: Strategy, start: Start
    ) -> None:
        self.scope, self.cycles = scope, cycles
        self.states = states = scope.shared.model.states
        self.initial = _initial(scope, start)
        self.starts = list(self.initial)
        rows = strategy.movement.transitions
        targets = {state: self._targets(state, rows[state]) for state in states}
        index = {state: number for number, state in enumerate(states)}
        links = [(index[state], index[to]) for state in states for to in targets[state]]
        self.timed: dict[str, TimedState] = {}
        for number, entered in first_reached([index[each] for each in self.starts], links).items():
            state = states[number]
            limit = strategy.movement.state_time_limit.get(state, cycles.count + 1)
            length = min(limit, cycles.count + 1 - entered)
            if state in targets[state] and length > 1:
                form = (
                    Convolution if (cycles.sheet.name, state) in scope.shared.convolved else Tunnel
                )
                self.timed[state] = form(cycles, state, entered, length)
        self.rows = {state: self._row(state, rows[state], targets[state]) for state in states}
        self._flows: dict[tuple[str, str], Ref] = {}

    def stays(self, state: str, up: int) -> Stays | None:
        return Stays(self.timed[state], up) if state in self.timed else None

    def flows(self, origin: str | None, to: str | None) -> list[tuple[str, str]]:
        named = origin is not None and to is not None
        return [
            (start, end)
            for start in (self.states if origin is None else [origin])
            for end in self.rows[start]
            if to in (None, end) and (named or start != end)
        ]

    def paid(self, origin: str, to: str, amount: Expr) -> Expr:
        if amount.varies & BY_STATE_TIME:
            return Stays(self.timed[origin], 1).summed(self.rows[origin][to], amount)
        if (origin, to) not in self._flows:
            flow = self._flow(origin, to)
            title = f"{origin} → {to}"
            self._flows[origin, to] = self.cycles.column("Flows", title, flow, style="share")
        return self._flows[origin, to] * amount

    def finish(self) -> list[Expr]:
        checked: list[Expr] = [self.cycles.section("Probabilities", 1) or ONE]
        for state, share in self.cycles.trace.items():
            origins = [each for each in self.states if state in self.rows[each]]
            share.area.first_row = self.initial.get(state, ZERO)
            timed = self.timed.get(state)
            if timed is None or not timed.is_used:
                share.area.formula = total(self._flow(each, state) for each in origins)
                continue
            entering = total(self._flow(each, state) for each in origins if each != state)
            timed.fill(self.rows[state][state], entering, share.in_row(0))
            share.area.formula = timed.summed([], 0)
            checked += [
                timed.in_use(cell)
                for cell in self.rows[state].values()
                if isinstance(cell, Ref) and cell.varies & BY_STATE_TIME
            ]
        return checked

    def _flow(self, origin: str, to: str) -> Expr:
        probability = self.rows[origin][to]
        if flow := self._flows.get((origin, to)):
            return flow
        if probability.varies & BY_STATE_TIME:
            return Stays(self.timed[origin], 1).summed(probability)
        return self.cycles.trace[origin].above() * probability

    def _targets(self, state: str, row: Transitions) -> list[str]:
        assert not isinstance(row, CurveRow)
        if isinstance(row, MemberRow):
            named = set(_members(self.scope, row))
        else:
            cells = row.rates if isinstance(row, RateRow) else row.cells
            named = {to for to, cell in cells.items() if getattr(cell, "number", None) != 0}
        return [x for x in self.states if x in named or (x == state and isinstance(row, RateRow))]

    def _row(self, state: str, row: Transitions, targets: list[str]) -> dict[str, Expr]:
        given = row.cells if isinstance(row, ShareRow) else {}
        rest = next((to for to, cell in given.items() if cell.is_rest), None)
        if given and len(targets) == 1 and (rest or given[targets[0]].number == 1):
            return {targets[0]: ONE}
        moment = Moment(1, self.stays(state, 1))

        def probability(to: str, formula: Expr) -> Ref:
            """Each has a column of its own, even if it is the same in every cycle."""
            title, source = f"{state} → {to}", given.get(to) or Written("", row.place)
            if moment.stays and formula.varies & BY_STATE_TIME:
                return moment.stays.placed(formula, f"Probability: {title}", source)
            ref = self.cycles.column(
                "Probabilities", title, formula, CYCLE, note_on(source), "share"
            )
            ref.area.place = source.place
            return ref

        if isinstance(row, MemberRow):
            formulas = _members(self.scope, row)
        elif isinstance(row, RateRow):
            formulas, rest = self._from_rates(state, row, targets, moment), state
        else:
            formulas = {
                to: self.scope.value(given[to], f"p: {state} → {to}", moment)
                for to in targets
                if to != rest
            }
        cells = {to: probability(to, formula) for to, formula in formulas.items()}
        if moment.stays and any(each.varies & _BY_CLOCK for each in formulas.values()):
            moment.stays.state.steady = False
        if rest is not None:
            others = list(cells.values())
            if any(each.varies & BY_STATE_TIME for each in others):
                # What is the same in every cycle must not turn one line of cells into a block.
                others = [
                    cell if formulas[to].varies else cell.in_row(1) for to, cell in cells.items()
                ]
            cells[rest] = probability(rest, rest_of(others))
        return {to: cells[to] for to in targets}

    def _from_rates(
        self, state: str, given: RateRow, targets: list[str], moment: Moment
    ) -> dict[str, Expr]:
        scope, rates = self.scope, {}
        for to in (each for each in targets if each != state):
            rate, move = given.rates[to], f"{state} → {to}"
            if isinstance(rate, Formula):
                rates[to] = scope.cell(rate, f"Rate: {move}", "Rates", moment)
            else:
                hazard = curves.mean_hazard(scope, scope.tables, rate, moment, move)
                rates[to] = scope.placed(hazard, f"Rate: {move}", "Rates", moment)
        overall = scope.placed(total(rates.values()), f"Rate of leaving {state}", "Rates", moment)
        leaving = 1 - exp(-overall * scope.shared.settings.cycle_length)
        if len(rates) == 1:
            return dict.fromkeys(rates, leaving)
        return {
            to: when(call("=", overall, 0), 0, leaving * rate / overall)
            for to, rate in rates.items()
        }


class Partitioned:
    def __init__(
        self, scope: Translator, cycles: CycleSheet, strategy: Strategy, start: Start
    ) -> None:
        self.cycles, self.states = cycles, scope.shared.model.states
        given, later = strategy.movement.survival, None
        initial = _initial(scope, start)
        self.starts, self._flows = list(initial), dict[str, Ref]()
        self.timed: dict[str, TimedState] = {}
        if self.states[0] not in initial:
            for state, share in cycles.trace.items():
                share.area.formula = ONE if state == self.states[-1] else ZERO
            return
        bounds: list[Expr] = []
        for index, state in enumerate(self.states[:-1]):
            title = f"{state} or earlier" if index else state
            words = f"{title} {strategy.name}" if state in strategy.own.survival else title
            survival = curves.survival(
                scope, scope.tables, given[state], cycles.row_time, Moment(0), words
            )
            survival *= initial[self.states[0]]
            bounds.append(cycles.column("Survival", title, survival, END_ROW, style="share"))
        for index in reversed(range(len(bounds))):
            if later:
                title = f"{self.states[index]}, capped at the next"
                capped = call("MIN", bounds[index], later)
                bounds[index] = cycles.column("Survival", title, capped, END_ROW, style="share")
            later = bounds[index]
        for share, upper, lower in zip(
            cycles.trace.values(), [*bounds, ONE], [ZERO, *bounds], strict=True
        ):
            share.area.formula = upper - lower

    def stays(self, state: str, up: int) -> None:
        return None

    def flows(self, origin: str | None, to: str | None) -> list[tuple[str, str]]:
        first, last = self.states[0], self.states[-1]
        if origin == first:
            return [(first, "")]
        return [("", last)] if origin is None and to == last else []

    def paid(self, origin: str, to: str, amount: Expr) -> Expr:
        share, title = (
            self.cycles.trace[origin or to],
            f"Leaving {origin}" if origin else f"Entering {to}",
        )
        if title not in self._flows:
            flow = share.above() - share if origin else share - share.above()
            self._flows[title] = self.cycles.column("Flows", title, flow, style="share")
        return self._flows[title] * amount

    def finish(self) -> list[Expr]:
        return []
