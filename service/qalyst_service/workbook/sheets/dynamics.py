"""How a cohort moves: by a Markov model's probabilities, or along survival curves."""

from typing import Protocol

from qalyst_engine.compiler.dynamics import first_reached
from qalyst_service.workbook.sheets.cycles import CycleSheet
from qalyst_service.workbook.sheets.time_in_state import Convolution, Stays, TimedState, Tunnel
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
from qalyst_service.workbook.translation import curves
from qalyst_service.workbook.translation.document import Part
from qalyst_service.workbook.translation.scope import Moment, Scope

_BY_CLOCK = CYCLE | START_ROW | END_ROW


class Dynamics(Protocol):
    starts: list[str]
    """The states in which someone may start."""

    def stays(self, state: str, up: int) -> Stays | None:
        """The stays that `state_time` runs over in a state, unless it is always 1."""

    def flows(self, origin: str | None, to: str | None) -> list[tuple[str, str]]:
        """The flows that a payoff on this move is paid for. None is any other state."""

    def paid(self, origin: str, to: str, amount: Expr) -> Expr:
        """A cycle's flow times an amount."""

    def finish(self) -> list[Expr]:
        """Writes the trace. Gives the cells that must not be negative."""


def _entries(scope: Scope, strategy: Part, section: str) -> dict[str, Part]:
    return {**dict(scope.shared.document[section].items()), **dict(strategy[section].items())}


def _members(scope: Scope, name: str) -> dict[str, Expr]:
    dirichlet = scope.definitions[name]
    return {to: scope.member(dirichlet, to) for to, _ in dirichlet.part["alpha"].items()}


def _initial(scope: Scope, given: Part) -> dict[str, Expr]:
    if not given.is_object:
        return (
            {given.value: ONE}
            if given.value in scope.shared.model.states
            else _members(scope, given.value)
        )
    shares = {
        state: scope.cell(part, f"Starting in {state}", "Parameters")
        for state, part in given.items()
        if not part.is_rest and part.number != 0
    }
    for state, part in given.items():
        if part.is_rest:
            return {**shares, state: rest_of(shares.values())}
    heads = scope.placed(total(shares.values()), "Starting in all", "Parameters")
    # Head counts become shares. Shares stay as they are, so that the check sees a wrong sum.
    return {state: each / when(call("<", heads, 2), 1, heads) for state, each in shares.items()}


class Markov:
    def __init__(self, scope: Scope, cycles: CycleSheet, strategy: Part, initial: Part) -> None:
        self.scope, self.cycles = scope, cycles
        self.states = states = scope.shared.model.states
        self.initial = _initial(scope, initial)
        self.starts = list(self.initial)
        rows = _entries(scope, strategy, "transitions")
        targets = {state: self._targets(state, rows[state]) for state in states}
        index = {state: number for number, state in enumerate(states)}
        links = [(index[state], index[to]) for state in states for to in targets[state]]
        self.timed: dict[str, TimedState] = {}
        for number, entered in first_reached([index[each] for each in self.starts], links).items():
            state = states[number]
            limit = scope.shared.document["state_time_limit"][state].number or cycles.count + 1
            length = min(int(limit), cycles.count + 1 - entered)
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
            if timed is None or timed not in self.cycles.timed_states:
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

    def _targets(self, state: str, row: Part) -> list[str]:
        if not row.is_object:
            named = set(_members(self.scope, row.value))
        elif row["rates"].is_object:
            named = {state, *(to for to, rate in row["rates"].items() if rate.number != 0)}
        else:
            named = {to for to, cell in row.items() if cell.number != 0}
        return [each for each in self.states if each in named]

    def _row(self, state: str, row: Part, targets: list[str]) -> dict[str, Expr]:
        if (
            len(targets) == 1
            and row.is_object
            and (row[targets[0]].number == 1 or row[targets[0]].is_rest)
        ):
            return {targets[0]: ONE}
        moment, cells = Moment(1, self.stays(state, 1)), dict[str, Ref]()
        rest = next((to for to, cell in row.items() if cell.is_rest), None)
        if not row.is_object:
            formulas = _members(self.scope, row.value)
        elif row["rates"].is_object:
            formulas, rest = self._from_rates(state, row["rates"], targets, moment), state
        else:
            formulas = {
                to: self.scope.value(row[to], f"p: {state} → {to}", moment)
                for to in targets
                if to != rest
            }
        for to, formula in formulas.items():
            cells[to] = self.cycles.probability(formula, f"{state} → {to}", moment.stays, row[to])
        if moment.stays and any(each.varies & _BY_CLOCK for each in formulas.values()):
            moment.stays.state.steady = False
        if rest is not None:
            others = list(cells.values())
            if any(each.varies & BY_STATE_TIME for each in others):
                # What is the same in every cycle must not turn one line of cells into a block.
                others = [
                    cell if formulas[to].varies else cell.in_row(1) for to, cell in cells.items()
                ]
            cells[rest] = self.cycles.probability(
                rest_of(others), f"{state} → {rest}", moment.stays, row[rest]
            )
        return {to: cells[to] for to in targets}

    def _from_rates(
        self, state: str, given: Part, targets: list[str], moment: Moment
    ) -> dict[str, Expr]:
        scope, rates = self.scope, {}
        for to in targets:
            part, title = given[to], f"Rate: {state} → {to}"
            if part.is_object:
                state_time = (
                    scope.formula(Part("state_time"), moment)
                    if part["clock"].value == "reset"
                    else ONE
                )
                hazard = curves.mean_hazard(scope, part, state_time, moment, f"{state} → {to}")
                rates[to] = scope.placed(hazard, title, "Rates", moment)
            elif to != state:
                rates[to] = scope.cell(part, title, "Rates", moment)
        overall = scope.placed(total(rates.values()), f"Rate of leaving {state}", "Rates", moment)
        leaving = 1 - exp(-overall * scope.shared.settings.cycle_length)
        if len(rates) == 1:
            return dict.fromkeys(rates, leaving)
        return {
            to: when(call("=", overall, 0), 0, leaving * rate / overall)
            for to, rate in rates.items()
        }


class Partitioned:
    def __init__(self, scope: Scope, cycles: CycleSheet, strategy: Part, start: Part) -> None:
        self.cycles, self.states = cycles, scope.shared.model.states
        given, later = _entries(scope, strategy, "survival"), None
        initial = _initial(scope, start.otherwise(self.states[0]))
        self.starts, self._flows = list(initial), dict[str, Ref]()
        if self.states[0] not in initial:
            for state, share in cycles.trace.items():
                share.area.formula = ONE if state == self.states[-1] else ZERO
            return
        bounds: list[Expr] = []
        for index, state in enumerate(self.states[:-1]):
            title = f"{state} or earlier" if index else state
            words = f"{title} {strategy.name}" if strategy["survival"][state] else title
            survival = curves.survival(scope, given[state], cycles.row_time, Moment(0), words)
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
