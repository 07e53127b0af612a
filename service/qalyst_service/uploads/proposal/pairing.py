"""Which columns hold each strategy's results, judged by their headings alone.

Columns that use the same words form a family, such as the discounted costs. A family of costs and
a family of effects that name the same strategies are a pairing, and the likeliest pairing wins.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from enum import IntEnum
from itertools import product
from typing import Generic, NamedTuple, TypeVar

from qalyst_service.uploads.proposal.words import Reading, bare

C = TypeVar("C", bound=Hashable)
"""Whatever stands for a column."""


class Candidate(NamedTuple, Generic[C]):
    column: C
    heading: str
    reading: Reading


class Form(IntEnum):
    """What a pairing gives. A later form is preferred."""

    ONE_STRATEGY = 1
    NET_BENEFITS = 2
    INCREMENTS = 3
    TOTALS = 4


class Pairing(NamedTuple, Generic[C]):
    form: Form
    rank: tuple[int, ...]
    strategies: list[tuple[Candidate[C], ...]]
    """For each strategy, its cost and its effect, or its net benefit."""
    repeats: Sequence[Candidate[C]] = ()
    """Further columns with the same words and the same strategy."""
    unpaired: Sequence[Candidate[C]] = ()
    """Columns with the same words, whose strategy lacks its cost or its effect."""

    @property
    def columns(self) -> list[Candidate[C]]:
        return [candidate for strategy in self.strategies for candidate in strategy]

    @property
    def names(self) -> set[str]:
        """The strategies' names, without their case and punctuation."""
        return {bare(each.reading.strategy) for each in self.columns}

    @property
    def incremental(self) -> bool:
        if self.form == Form.ONE_STRATEGY:
            return self.names == {""} or not self.unpaired
        return self.form == Form.INCREMENTS or all(c.reading.incremental for c in self.columns)


_Family = dict[str, list[Candidate[C]]]
"""By the strategy's name, without its case and punctuation."""
_MOST_LONE = 4


def pairings(candidates: Sequence[Candidate[C]], *, long: bool) -> list[Pairing[C]]:
    """Every pairing, the likeliest first. In the long form, a column holds every strategy's."""
    found = list(_lone_pairings(candidates, long))
    if not long:
        costs, effects, benefits = _families(candidates)
        for families in (*product(costs, effects), *zip(benefits)):
            found += _paired(families)
    return sorted(found, key=lambda pairing: (pairing.form, pairing.rank), reverse=True)


def _families(candidates: Iterable[Candidate[C]]) -> list[list[_Family[C]]]:
    """Those of costs, of effects and of net benefits."""
    families: dict[Reading, _Family[C]] = {}
    for candidate in candidates:
        reading = candidate.reading
        name = "\0".join(map(bare, filter(None, (reading.strategy, reading.comparator))))
        families.setdefault(reading.family, {}).setdefault(name, []).append(candidate)
    kinds = ("cost", "effect", "net_benefit")
    return [[own for words, own in families.items() if words.kind == kind] for kind in kinds]


def _paired(families: Sequence[_Family[C]]) -> Iterator[Pairing[C]]:
    names = [name for name in families[0] if name in families[-1]]
    if len(names) > 2:  # A bare 'Cost' beside named ones is no strategy.
        names = [name for name in names if name]
    strategies = [tuple(family[name][0] for family in families) for name in names]
    same = [family[name] for family in families for name in names]
    repeats = [each for own in same for each in own if each.column != own[0].column]
    unpaired = [own[0] for f in families for name, own in f.items() if name not in (*names, "")]
    if strategies and (form := _form(strategies[0], several=len(names) > 1)):
        yield Pairing(form, (*_rank(strategies[0]), 1, len(names)), strategies, repeats, unpaired)


def _lone_pairings(candidates: Sequence[Candidate[C]], long: bool) -> Iterator[Pairing[C]]:
    """One cost and one effect, whatever else their headings say."""

    def likeliest(kind: str) -> list[Candidate[C]]:
        own = [each for each in candidates if each.reading.kind == kind]
        if not long:
            own = [each for each in own if each.reading.incremental or each.reading.gained]
        own = [each for each in own if each.reading.strength or not each.reading.strategy]
        return sorted(own, key=lambda each: _lone_rank([each]), reverse=True)[:_MOST_LONE]

    alone = [(each,) for each in likeliest("net_benefit") if long]
    for columns in (*product(likeliest("cost"), likeliest("effect")), *alone):
        distinct = len({each.column for each in columns}) == len(columns)
        if distinct and (form := _form(columns, several=long)):
            rank = _lone_rank(columns) if long else (*_rank(columns), 0, _lone_rank(columns)[1])
            yield Pairing(form, rank, [columns])


def _form(columns: Sequence[Candidate[C]], *, several: bool) -> Form | None:
    cost, effect = columns[0].reading, columns[-1].reading
    if len(columns) == 1:
        return Form.NET_BENEFITS if several or cost.incremental else None
    if cost.incremental:
        return Form.INCREMENTS if effect.incremental or effect.gained else None
    if effect.incremental:
        return None
    if several:
        return Form.TOTALS
    return Form.INCREMENTS if effect.gained else Form.ONE_STRATEGY


def _rank(columns: Sequence[Candidate[C]]) -> tuple[int, ...]:
    readings = [each.reading for each in columns]
    return (
        -any(each.incremental for each in readings),
        sum(each.strength for each in readings),
        sum(each.discounted for each in readings),
        -sum(each.gained or each.lost for each in readings),
        sum(each.total for each in readings),
    )


def _lone_rank(columns: Sequence[Candidate[C]]) -> tuple[int, ...]:
    totals, strength, discounted, *others = _rank(columns)
    unnamed = sum(not each.reading.strategy for each in columns)
    # heemod marks with a dot the two of its values that are the cost and the effect.
    headings = [each.heading.casefold() for each in columns]
    chosen = sum(each in (".cost", ".effect") for each in headings) * 2
    chosen += headings == ["cost", "effect"]  # Qalyst's own long form.
    return (totals, unnamed, strength, discounted, chosen, *others)
