"""A model's time, and its payoffs with the rules by which each is counted and discounted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from qalyst_engine.errors import pointer
from qalyst_engine.formulas.formula import Formula
from qalyst_engine.limits import DEFAULT_LIMITS
from qalyst_engine.model.collector import ProblemCollector
from qalyst_engine.model.schema.fields import Length
from qalyst_engine.model.schema.model_specs import (
    CohortSpec,
    DiscountPoint,
    DiscountSpec,
    ModelSpec,
    MoveSpec,
    NamedCounting,
    PayoffSpec,
    StateAmounts,
    StatesSpec,
    Weights,
)
from qalyst_engine.model.schema.parts import located

Kind = Literal["costs", "effects", "measures"]
KINDS: tuple[Kind, ...] = ("costs", "effects", "measures")

_WITHOUT_TIME = {"name", "description", "source", "one_off"}
_WEIGHTS: Mapping[NamedCounting, tuple[str, str]] = {
    "start": ("1", "0"),
    "end": ("0", "1"),
    "half_cycle": ("1 / 2", "1 / 2"),
    # Odd cycles are told from even ones with operators alone, as a model may shadow `mod`.
    "simpson": ("(3 + (-1)^cycle) / 6", "(3 - (-1)^cycle) / 6"),
}


@dataclass(frozen=True, eq=False)
class Counting:
    """The weights on a cycle's start and end rows."""

    start: Formula
    end: Formula
    rule: NamedCounting | None = None


@dataclass(frozen=True)
class Timeline:
    """In a model with no states there are no cycles, and everything happens at time 0."""

    cycles: int
    cycle_length: Length
    tree_duration: Length
    discount: DiscountSpec
    counting: Counting

    @property
    def horizon(self) -> Fraction:
        """In years."""
        return self.cycles * self.cycle_length.years


@dataclass(frozen=True, kw_only=True, eq=False)
class ResolvedPayoff:
    kind: Kind
    name: str
    place: str
    description: str | None
    source: str | None
    per_year: Mapping[str | None, Formula]
    """By state or group. None stands for everyone, alive or dead."""
    per_cycle: Mapping[str | None, Formula]
    on_entry: Mapping[str, Formula]
    on_transition: Sequence[MoveSpec]
    one_off: Formula
    counting: Counting
    discount: Formula
    discount_at: DiscountPoint
    own_rules: frozenset[str]
    """Which of the last three it gives itself, in place of the model's."""
    copy_of: str | None = None
    """If it is another payoff at another rate, that one's name, under which trees pay it."""

    @property
    def is_lasting(self) -> bool:
        """Whether it is paid for time in states."""
        amounts = (*self.per_year.items(), *self.per_cycle.items())
        return any(state is not None or amount.written for state, amount in amounts)


def resolve_timeline(spec: ModelSpec, collector: ProblemCollector) -> Timeline:
    cycles = spec.cycles if isinstance(spec, StatesSpec) else 0
    rule = spec.counting if isinstance(spec, CohortSpec) else "start"
    counting = _counting(rule, "/counting", cycles, collector)
    if isinstance(spec, StatesSpec):
        return Timeline(cycles, spec.cycle_length, spec.tree_duration, spec.discount, counting)
    undiscounted = located(DiscountSpec(), "/discount", DEFAULT_LIMITS)
    return Timeline(0, Length(1, years=Fraction(1)), Length(0), undiscounted, counting)


def resolve_payoff(
    kind: Kind, spec: PayoffSpec, timeline: Timeline, collector: ProblemCollector
) -> ResolvedPayoff:
    place, counting = spec.place, timeline.counting
    if not timeline.cycles:
        for key in sorted(spec.model_fields_set - _WITHOUT_TIME):
            collector.error(
                place + pointer(key),
                f"A plain tree has no states or time, so it has no '{key}'. Pay on a branch with "
                "'pay', or to everyone with 'one_off'.",
                "misplaced",
                key,
            )
        spec = PayoffSpec.model_construct(**{key: getattr(spec, key) for key in _WITHOUT_TIME})
    if spec.counting:
        counting = _counting(spec.counting, place + "/counting", timeline.cycles, collector)
    rate = Formula(0.0, "/measures") if kind == "measures" else getattr(timeline.discount, kind)
    return ResolvedPayoff(
        kind=kind,
        name=spec.name,
        place=place,
        description=spec.description,
        source=spec.source,
        per_year=_by_state(spec.per_year),
        per_cycle=_by_state(spec.per_cycle),
        on_entry=spec.on_entry,
        on_transition=spec.on_transition,
        one_off=spec.one_off,
        counting=counting,
        discount=spec.discount or rate,
        discount_at=spec.discount_at or timeline.discount.at,
        own_rules=frozenset(x for x in ("counting", "discount", "discount_at") if getattr(spec, x)),
    )


def _by_state(given: StateAmounts) -> Mapping[str | None, Formula]:
    return {None: given} if isinstance(given, Formula) else dict(given.items())


def _counting(
    given: NamedCounting | Weights, place: str, cycles: int, collector: ProblemCollector
) -> Counting:
    if isinstance(given, Weights):
        return Counting(given.start, given.end)
    if given == "simpson" and cycles % 2:
        collector.error(
            place,
            f"Simpson's rule needs an even number of cycles, not {cycles}. "
            "Change 'cycles', or use 'half_cycle'.",
            "conflict",
        )
    start, end = _WEIGHTS[given]
    return Counting(Formula(start, place), Formula(end, place), given)
