"""How many people begin each strategy and when, and in which year their costs fall.

People begin in batches, a cycle apart. Each year has its own series of batches from its first day,
the last of them cut short at its end, so that no year takes another's entrants.
"""

import math
from collections.abc import Mapping
from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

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
        if _keeps_cycles_whole(request, limits):
            self._first_years, lengths = range(1), [length] * self.cycles
        else:
            self._first_years = range(request.years)
            lengths = [min(length, 1 - batch * length) for batch in range(math.ceil(1 / length))]
        starts = [year + at * length for year in self._first_years for at in range(len(lengths))]
        self._years = np.array([math.floor(start) for start in starts])
        self._cycle_numbers = np.array([start // length + 1 for start in starts])
        clock = {"cycle": self._cycle_numbers, "time": starts}
        self._frame = Frame({name: np.array(each, np.float64) for name, each in clock.items()})
        self._collector = ProblemCollector()
        self._scope = Binder(Namespace(model.resolved, self._collector, limits))

        self._people = np.zeros(len(starts))
        shares = np.zeros((2, len(model.strategies), len(starts)))
        with self._collector.collecting():
            self._people = self._entrants() * np.resize(np.array(lengths, float), len(starts))
        for mix, key in zip(shares, ("current", "future"), strict=True):
            with self._collector.collecting():
                mix[:] = self._shares(getattr(request, key), pointer(key))
        self._collector.raise_errors()
        self.warnings = list(self._collector.warnings)
        self._people[0] += request.prevalent
        self._starters = np.split(shares * self._people, len(self._first_years), axis=-1)

    @property
    def people_by_year(self) -> Floats:
        return np.bincount(self._years, self._people, self._request.years).astype(np.float64)

    def at_entry(self, delay: Fraction) -> Floats:
        """How many pay an amount that falls so long after they begin: (2, strategies, years)."""
        return self._by_year(self._year_of(delay), 1)[:, :, 0]

    def by_cycle(self, delay: Fraction, cycles: int) -> Floats:
        """How many are in each cycle of their own: (2, strategies, cycles, years)."""
        years = self._spread(delay) if self._request.assign == "pro_rata" else self._year_of(delay)
        return self._by_year(years, cycles)

    def _by_year(self, years: Floats, cycles: int) -> Floats:
        """`years` shares out each cycle of someone who begins at time 0: (cycles, years)."""
        count, batches = self._request.years, self._starters[0].shape[-1]
        # A batch's own cycle c lies where cycle c + batch does for the first batch of its series.
        padded = np.pad(years, [(0, batches), (0, 0)])
        windows = sliding_window_view(padded, batches, axis=0)[:cycles].swapaxes(1, 2)
        people = np.zeros((cycles, 2 * len(self._model.strategies), count))
        for first, starters in zip(self._first_years, self._starters, strict=True):
            people[..., first:] += starters.reshape(-1, batches) @ windows[..., : count - first]
        return np.moveaxis(people.reshape(cycles, 2, len(self._model.strategies), count), 0, 2)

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
        entrants = self._by_batch(self._request.entrants, "/entrants")
        if entrants.min() < 0:
            when = self._when(int(entrants.argmin()))
            raise InputError.at(
                "/entrants", f"{when} this is {entrants.min():g}, below 0.", "bad_value"
            )
        return entrants

    def _shares(self, given: Mapping[str, Schedule], place: str) -> Floats:
        strategies = self._model.strategies
        rests = [name for name, share in given.items() if str(share).strip() == REST]
        shares, sound = np.zeros((len(strategies), len(self._years))), 0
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
        share = self._by_batch(given, place)
        if (wrong := np.abs(share - 0.5) > 0.5 + _TOLERANCE).any():
            raise InputError.at(
                place,
                f"{self._when(int(wrong.argmax()))} this share is {share[wrong][0]:g}, outside "
                "[0, 1]. Write 0.25 for 25%, and cap a rising share with min(…, 1).",
                "not_probabilities",
            )
        return share

    def _by_batch(self, given: Schedule, place: str) -> Floats:
        if isinstance(given, list):
            if len(given) < self._request.years:
                message = (
                    f"Give a value for each of the {self._request.years} years, not {len(given)}."
                )
                raise InputError.at(place, message, "wrong_length")
            return np.asarray(np.array(given)[self._years])
        node = self._scope.bind(Formula(given, place, self._scope.namespace.limits), CLOCK)
        with np.errstate(all="ignore"):
            values = np.broadcast_to(self._frame(node), len(self._years)).astype(np.float64)
        if not np.isfinite(values).all():
            batch = int(np.isfinite(values).argmin())
            cause = why_undefined(node, self._frame, (batch,))
            raise InputError.at(place, f"{self._when(batch)} {cause}", "not_finite")
        return values

    def _when(self, batch: int) -> str:
        return f"In year {self._years[batch] + 1} (cycle {self._cycle_numbers[batch]}),"


def _keeps_cycles_whole(request: BudgetImpactRequest, limits: Limits) -> bool:
    """Whether entrants are so many a cycle, as in "1 / cycle_length", and no cycle is split."""
    if request.assign != "start" or not isinstance(request.entrants, str):
        return False
    terms = Formula(request.entrants, "/entrants", limits).terms
    return any(term.kind == "name" and term.text == "cycle_length" for term in terms)
