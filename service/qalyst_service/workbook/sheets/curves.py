"""Survival curves, as columns of cumulative hazard: one for each layer that makes the curve."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from qalyst_engine.errors import quoted
from qalyst_engine.formulas.formula import Formula, Written
from qalyst_engine.model.schema.curve_specs import (
    CurveOrName,
    CurveRateSpec,
    CurveSpec,
    DerivedCurveSpec,
    FormulaCurveSpec,
    JoinSpec,
    KaplanMeierSpec,
    LifeTableSpec,
    SplineSpec,
)
from qalyst_engine.model.schema.fields import CurveName
from qalyst_service.workbook.sheets.scope import CURVES_SECTION, Moment, Scope
from qalyst_service.workbook.sheets.tables import TablesSheet
from qalyst_service.workbook.spreadsheet.expressions import (
    DOWN,
    ONE,
    ZERO,
    Expr,
    Ref,
    call,
    exp,
    ln,
    when,
)
from qalyst_service.workbook.translation.curve_families import (
    CERTAIN,
    FAMILIES,
    hazard_of,
    piecewise,
    spline,
)
from qalyst_service.workbook.translation.refusal import refusal

_ENDED = 1e50
_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class _Layer:
    title: str
    arguments: Sequence[Expr]
    cumulative_hazard: Callable[..., Expr]
    """Takes a time, and then the arguments."""
    inner: Sequence["_Layer"] = ()
    floor: "_Layer | None" = None
    may_end: bool = False
    """Whether its own survival can reach 0."""

    def layers(self) -> list["_Layer"]:
        return [self, *(layer for inner in self.inner for layer in inner.layers())]


def survival(
    scope: Scope,
    tables: TablesSheet,
    given: CurveOrName,
    time: Expr,
    moment: Moment,
    title: str = "",
) -> Expr:
    """The survival of a curve, or of the curve with this name, to a time in years."""
    curve = _Curve(scope, tables, given, title, moment, scope.reads_state_time(time))
    return exp(-curve.cumulative_hazard(curve.outer, curve.as_time(time)))


def mean_hazard(
    scope: Scope, tables: TablesSheet, given: CurveRateSpec, moment: Moment, title: str
) -> Expr:
    """The yearly rate that a curve gives over the cycle, by its `clock`."""
    assert scope.cycles
    resets, length = given.clock == "reset", scope.shared.settings.cycle_length
    curve = _Curve(scope, tables, given, title, moment, resets)
    if resets:
        state_time = scope.formula(Formula("state_time"), moment)
        start, end = map(curve.as_time, ((state_time - 1) * length, state_time * length))
    else:
        start, end = scope.cycles.row_time.above(), scope.cycles.row_time
    layer = curve.outer
    sides = layer.inner if layer.floor else [layer]
    rises = [
        curve.rise(side, curve.cumulative_hazard(side, start), curve.cumulative_hazard(side, end))
        for side in sides
    ]
    return (call("MAX", *rises) if layer.floor else rises[0]) / length


class _Curve:
    def __init__(
        self,
        scope: Scope,
        tables: TablesSheet,
        given: CurveOrName,
        title: str,
        moment: Moment,
        by_state_time: bool,
    ) -> None:
        self.scope, self.tables, self.moment, self.given = scope, tables, moment, given
        self.length = scope.shared.settings.cycle_length
        self.outer = self._read(given, title)
        self.frozen = by_state_time or any(
            scope.reads_state_time(argument)
            for layer in self.outer.layers()
            for argument in layer.arguments
        )
        """Whether this cycle's arguments hold for all times."""

    def as_time(self, time: Expr) -> Expr:
        """Swaps `time`, cycle * cycle_length and the like for the column of each row's time.

        Formulas that read a curve at those times then share one column of cumulative hazard.
        """
        if cycles := self.scope.cycles:
            length, cycle = self.length, cycles.cycle
            if time in (cycles.time, (cycle - 1) * length):
                return cycles.row_time.above()
            if time in (cycles.time + length, length + cycles.time, cycle * length, length * cycle):
                return cycles.row_time
        return self._placed(time, f"{self.outer.title}: time")

    def cumulative_hazard(self, layer: _Layer, time: Expr) -> Expr:
        changes = any(argument.varies & DOWN for argument in layer.arguments)
        if not layer.floor and (self.frozen or not changes):
            return layer.cumulative_hazard(time, *layer.arguments)
        below = [each for inner in layer.layers() for each in inner.arguments]
        if self.frozen and any(each.varies for each in below):
            raise refusal(
                self.given.place,
                f"{quoted(layer.title)} has a 'min_hazard', changes over time, and is read by time "
                "in a state, which takes a sum over every earlier cycle in every cell",
                "Use it as a rate in a row of 'rates', or take the larger probability with max().",
            )
        return self._cycle_by_cycle(layer, time)

    def rise(self, layer: _Layer, start: Expr, end: Expr) -> Expr:
        if any(each.may_end for each in layer.layers()):
            return when(call("<", end, _ENDED), end - start, CERTAIN)
        return end - start

    def _cycle_by_cycle(self, layer: _Layer, time: Expr) -> Expr:
        cycles, count = self.scope.cycles, self.scope.shared.cycles
        if cycles is None:
            cause = f"{quoted(layer.title)} is built cycle by cycle, and a tree has no cycles"
            raise refusal(self.given.place, cause, "In the tree, use a curve without 'min_hazard'.")

        def rise(of: _Layer, start: Expr, end: Expr, arguments: Sequence[Expr]) -> Expr:
            return self.rise(
                of, of.cumulative_hazard(start, *arguments), of.cumulative_hazard(end, *arguments)
            )

        ends = cycles.row_time.above(), cycles.row_time
        step = own = rise(layer, *ends, layer.arguments)
        if floor := layer.floor:
            own = self._placed(own, f"{layer.title}: own hazard in the cycle")
            least = self.rise(floor, *(self.cumulative_hazard(floor, end) for end in ends))
            step = call("MAX", own, least)
        so_far = cycles.running(
            f"{layer.title}: cumulative hazard", CURVES_SECTION, ZERO, lambda before: before + step
        )
        if time in ends:
            return so_far.above(ends.index(time) == 0)

        cycles_gone = call("ROUND", time / self.length, 9)
        within = call("MIN", call("INT", cycles_gone) + 1, self.scope.shared.settings.cycles)
        past = call(">", cycles_gone, self.scope.shared.settings.cycles)
        cycle = self._placed(when(past, call("NA"), within), f"{layer.title}: cycle of that time")

        def in_cycle(column: Expr) -> Expr:
            if not (isinstance(column, Ref) and column.varies & DOWN):
                return column
            return call("INDEX", column.rows(1, count), cycle)

        start = self._placed((cycle - 1) * self.length, f"{layer.title}: start of that cycle")
        hazard = in_cycle(so_far.above()) + rise(
            layer, start, time, [*map(in_cycle, layer.arguments)]
        )
        if layer.floor:
            added = self._placed(step - own, f"{layer.title}: hazard added by the floor")
            hazard += in_cycle(added) * (time - start) / self.length
        return self._placed(hazard, f"{layer.title}: cumulative hazard")

    def _placed(self, formula: Expr, title: str, source: Written | None = None) -> Expr:
        return self.scope.placed(formula, title, CURVES_SECTION, self.moment, source)

    def _argument(self, given: Formula, title: str) -> Expr:
        return self.scope.cell(given, title, CURVES_SECTION, self.moment)

    def _read(self, given: CurveOrName, title: str) -> _Layer:
        if isinstance(given, CurveName):
            definition = self.scope.definitions[given.written]
            assert isinstance(definition.spec, CurveSpec)
            return self._read(definition.spec, f"{given.written} {definition.owner or ''}".strip())
        layer = self._base(given, title)
        if "cured" in given.model_fields_set:
            layer = self._cured(layer, self._argument(given.cured, f"{title}: cured"), title)
        if "hazard_ratio" in given.model_fields_set:
            ratio, scaled = self._argument(given.hazard_ratio, f"{title}: hazard ratio"), layer
            layer = _Layer(
                f"{title} with its hazard ratio",
                [ratio],
                lambda time, ratio: ratio * self.cumulative_hazard(scaled, time),
                [scaled],
            )
        if given.add_hazard:
            both = [layer, self._read(given.add_hazard, f"{title}: added")]
            layer = _Layer(
                title,
                (),
                lambda time: (
                    self.cumulative_hazard(both[0], time) + self.cumulative_hazard(both[1], time)
                ),
                both,
            )
        if given.min_hazard:
            floor, own = self._read(given.min_hazard, f"{title}: floor"), layer
            layer = _Layer(
                f"{title} with its floor",
                (),
                lambda time: self.cumulative_hazard(own, time),
                [own, floor],
                floor,
            )
        return layer

    def _cured(self, uncured: _Layer, share: Expr, title: str) -> _Layer:
        def cumulative_hazard(time: Expr, cured: Expr) -> Expr:
            inner = self.cumulative_hazard(uncured, time)
            mixed = when(call(">", cured, 0), -ln(cured + (1 - cured) * exp(-inner)), inner)
            return self._placed(mixed, f"{title} with its cure: cumulative hazard")

        return _Layer(f"{title} with its cure", [share], cumulative_hazard, [uncured])

    def _base(self, given: CurveSpec, title: str) -> _Layer:
        if isinstance(given, DerivedCurveSpec):
            return self._read(given.curve, title)
        settings, dist = self.scope.shared.settings, given.dist
        unit = (
            settings.duration(given.time_unit, f"{title}: time unit")
            if "time_unit" in given.model_fields_set
            else ONE
        )
        layer = (
            self._join(given, title, unit)
            if isinstance(given, JoinSpec)
            else self._family(given, title)
        )

        def cumulative_hazard(time: Expr, *arguments: Expr) -> Expr:
            if dist != "join":
                time = self._placed(time / unit, f"{title}: time in its own unit")
            source = Written(dist.replace("_", " "), given.place)
            return self._placed(
                layer.cumulative_hazard(time, *arguments), f"{title}: cumulative hazard", source
            )

        return replace(layer, cumulative_hazard=cumulative_hazard)

    def _join(self, given: JoinSpec, title: str, unit: Expr) -> _Layer:
        first, then = (
            self._read(given.first, f"{title}: first"),
            self._read(given.then, f"{title}: then"),
        )
        restarts = given.restart

        def cumulative_hazard(time: Expr, at: Expr) -> Expr:
            # Clipping the time, not choosing a side, keeps each curve to the times that it covers.
            before = self._placed(call("MIN", time, at), f"{title}: time up to the join")
            later = call("MAX", time - at, 0) if restarts else call("MAX", time, at)
            tail = self.cumulative_hazard(
                then, self._placed(later, f"{title}: time after the join")
            )
            start = ZERO if restarts else self.cumulative_hazard(then, at)
            return self.cumulative_hazard(first, before) + (tail - start)

        at = self._placed(self._argument(given.at, f"{title}: at") * unit, f"{title}: join, years")
        return _Layer(title, [at], cumulative_hazard, [first, then])

    def _family(self, given: CurveSpec, title: str) -> _Layer:
        scope, dist = self.scope, given.dist

        def to_cell(formula: Expr, words: str) -> Expr:
            return self._placed(formula, f"{title}: {words}")

        def listed(*keys: str) -> list[Expr]:
            return [
                self._argument(each, f"{title}: {key} {index}")
                for key in keys
                for index, each in enumerate(getattr(given, key), 1)
            ]

        if isinstance(given, SplineSpec):
            scale = given.scale
            return _Layer(
                title, listed("knots", "gamma"), lambda *all_: spline(to_cell, scale, *all_)
            )
        if dist == "piecewise_exponential":
            return _Layer(title, listed("times", "rates"), piecewise)
        if isinstance(given, KaplanMeierSpec):
            table = self.tables.kaplan_meier(scope, given, title)

            def steps(time: Expr) -> Expr:
                key = time * (1 + _ROUNDING)
                before = call("OR", call("<=", time, 0), call("<", key, table.keys.first))
                found = when(before, 1, call("LOOKUP", key, table.keys, table.values))
                return hazard_of(to_cell(found, "survival"))

            return _Layer(title, (), steps, may_end=True)
        if isinstance(given, LifeTableSpec):
            life = self.tables.table(scope, given.table.table, given.table.column)

            def lived(time: Expr, age: Expr) -> Expr:
                at_start = to_cell(life.integral(age), "hazard before the start")
                return life.integral(to_cell(age + time, "age")) - at_start

            return _Layer(title, [self._argument(given.age, f"{title}: age")], lived)
        if isinstance(given, FormulaCurveSpec):
            return self._formula(given.survival, title)
        if dist not in FAMILIES:
            cause = f"it has no Excel formula for a {quoted(dist)} curve"
            raise refusal(given.place, cause, "Use another curve.")
        keys, cumulative_hazard = FAMILIES[dist]
        arguments = [self._argument(getattr(given, key), f"{title}: {key}") for key in keys]
        return _Layer(
            title,
            arguments,
            lambda *all_: cumulative_hazard(to_cell, *all_),
            may_end=dist == "fixed",
        )

    def _formula(self, given: Formula, title: str) -> _Layer:
        """Its arguments are the columns that it reads."""
        scope, moment = self.scope, self.moment
        terms = [each for each in given.terms if each.kind == "name" and not each.member]
        names = sorted({each.text for each in terms} - {given.local})
        arguments = [scope.formula(Formula(name, given.place), moment) for name in names]

        def cumulative_hazard(time: Expr, *values: Expr) -> Expr:
            formula = scope.formula(
                given, moment, {given.local: time, **dict(zip(names, values, strict=True))}
            )
            return hazard_of(self._placed(formula, f"{title}: survival", given))

        return _Layer(title, arguments, cumulative_hazard, may_end=True)
