"""What the numbers show of the proposed strategies, whatever their headings say."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, permutations, product
from typing import NamedTuple

import numpy as np

from qalyst_engine.errors import listed, nearest, quoted
from qalyst_engine.records import Floats, Ints
from qalyst_service.uploads.mapping import DEFAULT_INTERVENTION, OUTCOMES
from qalyst_service.uploads.notes import Notes
from qalyst_service.uploads.plausibility import differences
from qalyst_service.uploads.proposal.candidates import Column, columns_of
from qalyst_service.uploads.proposal.draft import DERIVED, Draft
from qalyst_service.uploads.proposal.words import VERSUS, bare, prefix, readings

_MOST_STRATEGIES = 60
_ROWS_COMPARED = 100
_FEWEST_ROWS = 5
_DISCOUNTED = 0.995
"""The most that is left of a result once it is discounted."""
_ALIKE = (4, 2)
"""How many times larger one strategy's costs, and its effects, may well be than another's."""
_JOINS = re.compile(r"(?!^[A-Z][a-z]+-[a-z]+$)^.*\w\s*([-–—/<>→←]+\s*|[ _][a-zà-ÿ]+[ _])\w")
"""A sign or a small word between two names, other than the hyphen of 'Self-help'."""


class Strategy(NamedTuple):
    name: str
    columns: list[Column]
    """Its cost and its effect, or its net benefit."""
    rows: list[Ints]
    """The positions of its first samples in each of those columns."""
    values: list[Floats]

    @property
    def is_stated(self) -> bool:
        """By the mapping, or by the prefixes of Qalyst's own form."""
        return all(each.is_stated or prefix(each.heading) for each in self.columns)


def _strategies(drafts: Sequence[Draft]) -> list[Strategy]:
    """Empty unless each has all its numbers. Applying the mapping then says what is missing."""
    found: dict[str, Strategy] = {}
    for column in (each for role in sorted(OUTCOMES) for each in columns_of(drafts, role)):
        draft, kept = column.draft, np.flatnonzero(column.draft.kept)
        for name, rows in draft.by_strategy(kept, column.use.name or "").items():
            strategy = found.setdefault(name, Strategy(name, [], [], []))
            strategy.columns.append(column)
            strategy.rows.append(rows[:_ROWS_COMPARED])
            strategy.values.append(column.values[strategy.rows[-1]])
    shapes = {(len(each.rows), len(rows)) for each in found.values() for rows in each.rows}
    fits = len(shapes) == 1 and all(*shapes) and len(found) <= _MOST_STRATEGIES
    fits = fits and all((np.abs(each.values) <= 1e100).all() for each in found.values())
    return list(found.values()) if fits else []


def leave_out_increments(drafts: Sequence[Draft], notes: Notes) -> list[Strategy]:
    """Returns the strategies that remain, without those that are the difference of two others."""
    if not (strategies := _strategies(drafts)):
        return []
    values = np.stack([each.values for each in strategies], axis=1)
    sizes = np.abs(values[-1]).mean(axis=1)
    # Over a comparator of zeros, two treatments may truly add up to a third.
    is_telling = values.any(axis=(0, 2)).all() and values.shape[2] >= _FEWEST_ROWS
    found = [each for each in differences(values) if not strategies[each[0]].is_stated]
    gone = set()
    for part, *pair in found:
        name, columns, *_ = strategies[part]
        is_named = all(bare(strategies[each].name) in bare(name) for each in pair)
        is_named = is_named or readings(f"cost {name}")[0].incremental or bool(VERSUS.search(name))
        # One total is also the other less their increment. The order and the sizes tell which.
        is_small = sizes[part] < sizes[pair].min() * (1 if part > max(pair) else 0.2)
        if is_named or (is_telling and is_small):
            gone.add(part)
            draft = columns[0].draft
            if not draft.is_long:
                for column in columns:
                    column.leave_out(DERIVED)
            elif draft.given.rows is None:
                rows = draft.by_strategy(np.flatnonzero(draft.kept))[name]
                draft.leave_out_rows(rows, f"{quoted(name)} is two strategies' difference")
    for three in [each for each in found if is_telling and gone.isdisjoint(each)][-1:]:
        notes.ask(
            strategies[0].columns[0].draft.sheet,
            f"one of {listed(strategies[each].name for each in three)} is the difference of the "
            "others. It could be a strategy, as proposed, or an increment. Choose in a mapping.",
        )
    return [each for index, each in enumerate(strategies) if index not in gone]


def compares(column: Column, strategies: Sequence[Strategy]) -> bool:
    """Whether a column holds two strategies' increment, ICER or incremental net benefit."""
    beside = [each for each in strategies if each.columns[0].draft is column.draft]
    for first, second in combinations(beside[:_FEWEST_ROWS], 2):
        own, gaps = column.values[second.rows[0]], np.subtract(second.values, first.values)
        # An input, such as a price, can equal an increment. Results follow what they are made of.
        is_result = column.index > second.columns[0].index or column.has_use
        with np.errstate(all="ignore"):
            ratios = [np.abs(own / gap) for gap in gaps if is_result]
            if len(gaps) > 1 and own.std() > gaps[0].std() / 5:
                thresholds = [(own + sign * gaps[0]) / gaps[1] for sign in (1, -1)]
                ratios += [own * gaps[1] / gaps[0], *(e / np.median(e) for e in thresholds)]
            if len(own) >= _FEWEST_ROWS and any(np.mean(abs(r - 1) < 0.01) > 0.8 for r in ratios):
                return True
    return False


def check_strategies(strategies: Sequence[Strategy], notes: Notes) -> None:
    """Once every column has a role, ask about what could be another reading of the results."""
    if all(each.is_stated for each in strategies):
        return
    draft, kinds = strategies[0].columns[0].draft, range(len(strategies[0].columns))
    for doubt in (_comparisons, _twins, _discounted):
        if question := next(doubt(strategies), None):
            notes.ask(draft.sheet, question)
    if draft.is_long:
        return
    if missed := list(filter(None, (next(_missed(strategies, kind), "") for kind in kinds))):
        (notes.ask if len(missed) == len(kinds) else notes.warn)(
            draft.sheet,
            f"{listed(missed)} could be a strategy's results, with a misspelling or in other "
            "words, but are not read so. Give the roles in a mapping, or word the headings alike.",
        )
    usual = np.median([each.columns[-1].size for each in strategies])
    for name, columns, *_ in strategies if strategies[2:] and not draft.contents else ():
        if columns[-1].use.role == "effect" and 0 < 20 * columns[-1].size < usual:
            message = "has far smaller effects than the others. Are its columns parameters?"
            notes.warn(draft.sheet, f"the strategy {quoted(name)} {message}")


def _comparisons(strategies: Sequence[Strategy]) -> Iterator[str]:
    """A name may be two names, and the direction between them then decides the result."""
    tails = {each.name.partition(" - ")[2] for each in strategies}
    for name, columns, *_ in (each for each in strategies if not each.is_stated):
        if columns[0].use.role.startswith("incremental"):
            own = [each for column in columns for each in column.readings if not each.comparator]
            name = next(filter(_JOINS.search, (each.strategy for each in own)), "")
        elif not (VERSUS.search(name) or (len(tails) == 1 and all(tails))):
            continue
        if name:
            yield (
                f"{quoted(name)} could be one strategy's name, as proposed, or compare two. If it "
                "does, head the columns as in 'Incremental cost (B vs A)', for B's less A's; or "
                "give their 'strategy' and the 'comparator' in a mapping."
            )


def _twins(strategies: Sequence[Strategy]) -> Iterator[str]:
    """The strategies come twice or three times, with names that all differ by the same letters."""
    by_letters, role = defaultdict(list), strategies[0].columns[0].use.role
    for small, large in permutations(strategies, 2):
        names = (each.name.removeprefix(DEFAULT_INTERVENTION) for each in (small, large))
        one, other = (Counter(bare(name)) for name in names)
        shares = list(map(_share, small.values, large.values))
        # One strategy's increments are a whole PSA, so a single pair is then enough.
        is_enough = strategies[3:] or (role.startswith("inc") and (one <= other or other <= one))
        if is_enough and all(shares) and not _DISCOUNTED < shares[-1] < 1:
            letters = frozenset((one - other).items()), frozenset((other - one).items())
            by_letters[letters].append(f"{quoted(small.name)} follows {quoted(large.name)}")
    for pairs in (own for own in by_letters.values() if len(strategies) / len(own) in (2, 3)):
        yield (
            f"{', '.join(pairs)}, and is always the smaller. All could be strategies, as proposed, "
            "or the same ones again, such as discounted and undiscounted. Leave out all but one "
            "set in a mapping, or remove the others."
        )


def _discounted(strategies: Sequence[Strategy]) -> Iterator[str]:
    """Every strategy has a column that is left out, and could be its result once discounted."""
    found = []
    for kind, used in enumerate(strategies[0].columns):
        spare = [each for each in columns_of([used.draft], "left_out") if not each.is_stated]
        smaller = [
            [c for c in spare if 0.4 < _share(c.values[rows], own.values[rows], 0.8) < _DISCOUNTED]
            for own, rows in ((each.columns[kind], each.rows[kind]) for each in strategies)
            if own.draft is used.draft
        ]
        if all(smaller) and not (used.is_stated or any(e.discounted > 0 for e in used.readings)):
            found.append((used, smaller[0][0]))
    for used, other in found:
        words = [each.word[:4].casefold() for each in used.readings[:1] if not each.total]
        if len(found) > 1 or any(word in other.heading.casefold() for word in words):
            yield (
                f"the results could be in {quoted(used.heading)}, as proposed, or in "
                f"{quoted(other.heading)}, which follows it as a discounted one would. Choose in "
                "a mapping, or remove one."
            )


def _share(small: Floats, large: Floats, correlation: float = 0.3) -> float:
    """Some numbers as a share of others, if they stay below them and move with them; or else 0."""
    with np.errstate(all="ignore"):
        alike = np.mean((small - small.mean()) * (large - large.mean())) / small.std() / large.std()
        is_alike = alike > correlation or not (np.ptp(small) or np.ptp(large))
        follows = is_alike and np.mean(abs(small) <= abs(large)) > 0.95
        return float(abs(small).sum() / abs(large).sum()) if follows else 0.0


def _missed(strategies: Sequence[Strategy], kind: int) -> Iterator[str]:
    """The headings of spare columns that are worded and sized as a further strategy's would be."""
    used, known = strategies[0].columns[kind], {bare(each.name) for each in strategies}
    sizes = [each.columns[kind].size for each in strategies]
    for other in columns_of([used.draft], "parameter", "left_out"):
        own = [e for e, usual in product(other.readings, used.readings[:1]) if e.word == usual.word]
        is_new = any(bare(e.strategy) not in known if e.strategy else e.doubtful for e in own)
        is_slip = not other.readings and nearest(other.heading[:3], [used.heading[:3]])
        ratio = 1.1 if is_slip else _ALIKE[kind]
        is_open = min(sizes) / ratio <= other.size <= max(sizes) * ratio and not other.is_stated
        if is_open and (is_new or is_slip) and not compares(other, strategies):
            yield other.heading
