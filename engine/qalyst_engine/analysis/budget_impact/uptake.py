"""How many people begin each strategy in each cycle, and in which year their costs fall."""

import math
from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from qalyst_engine.analysis.budget_impact.budget_records import BudgetImpactRequest, Schedule
from qalyst_engine.compiler.binder import Binder
from qalyst_engine.compiler.namespace import Namespace
from qalyst_engine.errors import InputError, listed, pointer, quoted, suggestion
from qalyst_engine.formulas.formula import REST, Formula
from qalyst_engine.formulas.frame import Frame
from qalyst_engine.formulas.graph import CLOCK
from qalyst_engine.formulas.undefined import why_undefined
from qalyst_engine.limits import Limits
from qalyst_engine.loading import Model
from qalyst_engine.model.collector import ProblemCollector, Reported
from qalyst_engine.records import Floats

_TOLERANCE = 1e-9


class Uptake:
    """A checked request, as the weights that turn one person's costs into yearly budgets."""

    def __init__(self, request: BudgetImpactRequest, model: Model, limits: Limits) -> None:
        self._request, self._model = request, model
        self._length = length = model.cycle_length
        self.cycles = math.ceil(request.years / length)
        """How many cycles begin within the budget's years."""
        limits.require("max_cycles", self.cycles, "cycles in the budget's years", "/years")
        self._years = np.array([math.floor(cycle * length) for cycle in range(self.cycles)])
        times = np.array([float(cycle * length) for cycle in range(self.cycles)])
        self._frame = Frame({"cycle": np.arange(1.0, self.cycles + 1), "time": times})
        self._collector = ProblemCollector()
        self._scope = Binder(Namespace(model.resolved, self._collector, limits))

        self._people = np.zeros(self.cycles)
        shares = np.zeros((2, len(model.strategies), self.cycles))
        with self._collector.collecting():
            self._people = self._entrants() * float(length)
        for mix, key in zip(shares, ("current", "future"), strict=True):
            with self._collector.collecting():
                mix[:] = self._shares(getattr(request, key), pointer(key))
        self._collector.raise_errors()
        self.warnings = list(self._collector.warnings)
        self._people[0] += request.prevalent
        self._starters = shares * self._people

    @property
    def people_by_year(self) -> Floats:
        return np.bincount(self._years, self._people, self._request.years).astype(np.float64)

    def at_entry(self, delay: Fraction) -> Floats:
        """How many pay an amount that falls so long after they begin: (2, strategies, years)."""
        return np.asarray(self._starters @ self._year_of(delay))

    def by_cycle(self, delay: Fraction, cycles: int) -> Floats:
        """How many are in each cycle of their own: (2, strategies, cycles, years)."""
        years = self._spread(delay) if self._request.assign == "pro_rata" else self._year_of(delay)
        later = [self._starters[..., : self.cycles - own] @ years[own:] for own in range(cycles)]
        return np.moveaxis(
            np.reshape(later, (cycles, *self._starters.shape[:2], years.shape[1])), 0, 2
        )

    def _year_of(self, delay: Fraction) -> Floats:
        """1 for the year in which each cycle begins: (cycles, years)."""
        years = [math.floor(cycle * self._length + delay) for cycle in range(self.cycles)]
        return np.asarray(np.equal.outer(years, range(self._request.years)), np.float64)

    def _spread(self, delay: Fraction) -> Floats:
        """The share of each cycle that lies in each year: (cycles, years)."""
        new_years = [
            float((year - delay) / self._length) for year in range(self._request.years + 1)
        ]
        return np.asarray(
            np.diff(np.clip(np.array(new_years) - np.arange(self.cycles)[:, None], 0, 1))
        )

    def _entrants(self) -> Floats:
        entrants = self._by_cycle(self._request.entrants, "/entrants")
        if entrants.min() < 0:
            when = self._when(int(entrants.argmin()))
            raise InputError.at(
                "/entrants", f"{when} this is {entrants.min():g}, below 0.", "bad_value"
            )
        return entrants

    def _shares(self, given: Mapping[str, Schedule], place: str) -> Floats:
        strategies = self._model.strategies
        rests = [name for name, share in given.items() if str(share).strip() == REST]
        shares, sound = np.zeros((len(strategies), self.cycles)), 0
        for name, share in given.items():
            with self._collector.collecting():
                if name not in strategies:
                    message = f"No strategy is called {quoted(name)}.{suggestion(name, strategies)}"
                    raise InputError.at(place + pointer(name), message, "unknown_name", name)
                if name not in rests:
                    shares[strategies.index(name)] = self._share(share, place + pointer(name))
                sound += 1
        if len(rests) > 1:
            raise InputError.at(
                place, f"Only one share can be 'rest', not {listed(rests)}.", "conflict"
            )
        if sound < len(given):
            raise Reported
        total = shares.sum(axis=0)
        if (wrong := (total - 1 if rests else np.abs(total - 1)) > _TOLERANCE).any():
            advice = "Lower one." if rests else "Correct one, or make one of them 'rest'."
            raise InputError.at(
                place,
                f"{self._when(int(wrong.argmax()))} the shares sum to {total[wrong][0]:.10g}, "
                f"{'which is above' if rests else 'not'} 1. {advice}",
                "not_probabilities",
            )
        if rests:
            shares[strategies.index(rests[0])] = np.maximum(1 - total, 0)
        return shares

    def _share(self, given: Schedule, place: str) -> Floats:
        share = self._by_cycle(given, place)
        if (wrong := np.abs(share - 0.5) > 0.5 + _TOLERANCE).any():
            raise InputError.at(
                place,
                f"{self._when(int(wrong.argmax()))} this share is {share[wrong][0]:g}, outside "
                "[0, 1]. Write 0.25 for 25%, and cap a rising share with min(…, 1).",
                "not_probabilities",
            )
        return share

    def _by_cycle(self, given: Schedule, place: str) -> Floats:
        if isinstance(given, list):
            if len(given) < self._request.years:
                message = (
                    f"Give a value for each of the {self._request.years} years, not {len(given)}."
                )
                raise InputError.at(place, message, "wrong_length")
            return np.asarray(np.array(given)[self._years])
        node = self._scope.bind(Formula(given, place, self._scope.namespace.limits), CLOCK)
        with np.errstate(all="ignore"):
            values = np.broadcast_to(self._frame(node), self.cycles).astype(np.float64)
        if not np.isfinite(values).all():
            cycle = int(np.isfinite(values).argmin())
            cause = why_undefined(node, self._frame, (cycle,))
            raise InputError.at(place, f"{self._when(cycle)} {cause}", "not_finite")
        return values

    def _when(self, cycle: int) -> str:
        return f"In year {self._years[cycle] + 1} (cycle {cycle + 1}),"
