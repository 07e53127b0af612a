"""Questions a finished proposal, where its numbers or its names allow a second reading."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice, permutations, product, starmap

import numpy as np

from qalyst_engine.errors import listed, nearest, quoted
from qalyst_engine.records import Floats
from qalyst_service.uploads.mapping import DEFAULT_INTERVENTION
from qalyst_service.uploads.notes import Notes
from qalyst_service.uploads.proposal.candidates import Column, candidates, columns_of
from qalyst_service.uploads.proposal.draft import BEST, RUNNING, Draft
from qalyst_service.uploads.proposal.pairing import Form, Pairing, pairings
from qalyst_service.uploads.proposal.strategies import (
    MOST_COMPARED,
    SAYS_BEST,
    Strategy,
    compares,
    strategies_of,
)
from qalyst_service.uploads.proposal.words import ANALYSIS, UNITS, USUAL_CARE, VERSUS, bare

_DISCOUNTED = 0.995
"""The most that is left of a result once it is discounted."""
_ALIKE = (4, 2)
"""How many times larger one strategy's costs, and its effects, may well be than another's."""
_JOINS = re.compile(r"(?!^[A-Z][a-z]+-[a-z]+$)^.*\w\s*([-–—/<>→←]+\s*|[ _][a-zà-ÿ]+[ _])\w")
"""A sign or a small word between two names, other than the hyphen of 'Self-help'."""
_ADDED = re.compile(r"(?i)\w\s*\+\s*\w|[ _](plus|with|and)[ _]")
_AGAINST_EACH = re.compile(r"(?i)\b(vs|versus|against)\W*(each|all|$)|\bcomparators\b")
_AS_NOW = re.compile(r"(?i)\b(old|current|no|none|nothing|status quo|baseline|bsc)\b|^[A0]$")
"""Names for things as they are, or for the first of a series."""
_AGAIN = (
    "the same ones in several analyses, such as subgroups, or discounted and undiscounted. If so, "
    "keep one analysis and leave out the others in a mapping."
)


def check_strategies(drafts: Sequence[Draft], notes: Notes) -> None:
    strategies = strategies_of(drafts)
    if all(each.is_stated for each in strategies):
        return
    draft, kinds = strategies[0].columns[0].draft, range(len(strategies[0].columns))
    doubts = (_comparisons, _reversed, _analyses, _contradicted, _parts, _unadjusted, _discounted)
    for question in (asked := [e for doubt in doubts for e in islice(doubt(strategies), 1)]):
        notes.ask(draft.sheet, question)
    for warning in (
        *(() if asked else _grid(strategies)),
        *_odd_strategies(strategies),
        *_other_benefits(strategies),
    ):
        notes.warn(draft.sheet, warning)
    if draft.is_long:
        return
    if missed := list(filter(None, (next(_missed(strategies, kind), "") for kind in kinds))):
        (notes.ask if len(missed) == len(kinds) else notes.warn)(
            draft.sheet,
            f"{listed(missed)} could be a strategy's results, with a misspelling or in other "
            "words, but are not read so. Give the roles in a mapping, or word the headings alike.",
        )


def _grid(strategies: Sequence[Strategy]) -> Iterator[str]:
    """Subgroups side by side look like two doses of two drugs, which are read rightly."""
    paired = {each.name for own in _repeats(strategies) for pair in own for each in pair}
    if len(paired) == len(strategies) > 3 and not any(map(_ADDED.search, paired)):
        names = listed(each.name for each in strategies)
        yield f"{names} are read as rival strategies, but could be {_AGAIN}"


def _odd_strategies(strategies: Sequence[Strategy]) -> Iterator[str]:
    """Among totals, a strategy that may be missing, misnamed, or none at all."""
    effects = strategies[0].columns[-1]
    if effects.use.role != "effect":
        return
    if any(each.gained for each in effects.readings) and not any(map(_may_be_the_base, strategies)):
        yield (
            f"{quoted(effects.heading)} is read as a total, so only the named strategies are "
            "compared. If the results are over a comparator, which is then an option too, put "
            "'Incremental' in the costs' headings."
        )
    usual = np.median([each.columns[-1].size for each in strategies])
    leads = {
        e.name: bool(re.match(rf"{re.escape(e.name)}[\W_]", e.columns[0].heading))
        for e in strategies
    }
    for name, (cost, *_, effect), *_ in (each for each in strategies if each.columns[1:]):
        if cost.draft.is_long or cost.draft.contents:
            continue
        said = bare(f"{cost.heading} {cost.draft.sheet.title}")
        if name == DEFAULT_INTERVENTION and bare(name) not in said:
            yield (
                f"{quoted(cost.heading)} names no strategy, so it is called {quoted(name)}. If it "
                "is the comparator's, put a name in its headings."
            )
        is_small = 0 < 5 * effect.size < usual
        if strategies[2:] and (is_small or [*leads.values()].count(leads[name]) == 1):
            sign = "has far smaller effects than" if is_small else "is headed unlike"
            yield f"the strategy {quoted(name)} {sign} the others. Are its columns parameters?"


def _other_benefits(strategies: Sequence[Strategy]) -> Iterator[str]:
    """The file has net benefits too, and no threshold gives them from the results that are read."""
    used, rows = strategies[0].columns, strategies[0].rows[0]
    if used[0].draft.is_long or not used[1:] or len(strategies) > MOST_COMPARED:
        return
    results = [np.array(each.values) for each in strategies]
    results += [one - other for one, other in permutations(results, 2)]

    def follows(benefits: Floats) -> bool:
        with np.errstate(all="ignore"):
            misses = (benefits + c - e * ((benefits + c) @ e) / (e @ e) for c, e in results)
            return any(np.abs(each).mean() <= benefits.std() / 4 for each in misses)

    benefits = [
        column
        for column in _spare(used[0].draft, "left_out")
        if any(each.kind == "net_benefit" for each in column.readings)
        and np.isfinite(column.values[rows]).all()
        and not SAYS_BEST.search(column.heading)
        and len(set(np.diff(column.values[rows]) < 0)) > 1  # A sorted copy serves a chart.
    ]
    if benefits and not any(follows(each.values[rows]) for each in benefits):
        yield (
            f"{listed(each.heading for each in benefits)} cannot be worked out from "
            f"{listed(each.heading for each in used)} and the like, which are read as the results. "
            "If those are inputs, give the roles in a mapping."
        )


def _may_be_the_base(strategy: Strategy) -> bool:
    name = strategy.name
    return bool(USUAL_CARE.search(name) or _AS_NOW.search(name) or not strategy.values[-1].any())


def _spare(draft: Draft, *roles: str) -> list[Column]:
    """The columns with these roles that might yet be results."""
    found = columns_of([draft], *roles)
    return [each for each in found if not each.is_stated and each.use.reason not in (RUNNING, BEST)]


def _comparisons(strategies: Sequence[Strategy]) -> Iterator[str]:
    """A name may be two names, and the direction between them then decides the result."""
    tails = {each.name.partition(" - ")[2] for each in strategies}
    for strategy in (each for each in strategies if not each.is_stated):
        name, columns, *_ = strategy
        if strategy.is_increment:
            own = [
                e for c in columns for e in c.readings if e.kind in c.use.role and not e.comparator
            ]
            name = next(filter(_JOINS.search, (each.strategy for each in own)), "")
        elif not (VERSUS.search(name) or (len(tails) == 1 and all(tails))):
            continue
        if name:
            yield (
                f"{quoted(name)} could be one strategy's name, as proposed, or compare two. If it "
                "does, head the columns as in 'Incremental cost (B vs A)', for B's less A's; or "
                "give their 'strategy' and the 'comparator' in a mapping."
            )


def _reversed(strategies: Sequence[Strategy]) -> Iterator[str]:
    """A submission heads its drug's increments with the name of each comparator."""
    first = strategies[0].columns[0]
    if not strategies[0].is_increment or any(each.comparator for each in first.readings):
        return
    names = [each.name for each in strategies if np.any(each.values)]
    is_usual = any(USUAL_CARE.search(name) and not _ADDED.search(name) for name in names)
    if is_usual or (names[1:] and any(map(_AGAINST_EACH.search, first.draft.captions))):
        yield (
            f"{listed(names)} could be strategies with increments over one comparator, as "
            "proposed, or comparators over which one strategy has these increments. That reverses "
            "every result: send the totals, or change the signs. Otherwise confirm the mapping."
        )


def _letters(strategy: Strategy) -> Counter[str]:
    return Counter(bare(strategy.name.removeprefix(DEFAULT_INTERVENTION)))


def _repeats(strategies: Sequence[Strategy]) -> list[list[tuple[Strategy, Strategy]]]:
    """Each way in which the names come twice or three times: pairs that differ by like letters."""
    by_letters = defaultdict(list)
    for pair in permutations(strategies, 2):
        one, other = map(_letters, pair)
        # One strategy's increments are a whole PSA, so a single pair is then enough.
        if strategies[3:] or (pair[0].is_increment and (one <= other or other <= one)):
            letters = frozenset((one - other).items()), frozenset((other - one).items())
            by_letters[letters].append(pair)
    return [own for own in by_letters.values() if len(strategies) / len(own) in (2, 3)]


def _analyses(strategies: Sequence[Strategy]) -> Iterator[str]:
    """The strategies come again, and their words or their numbers show several analyses."""
    names, repeats = [each.name for each in strategies], _repeats(strategies)

    def is_twin(small: Strategy, large: Strategy) -> bool:
        # Two doses of two drugs move together too. A name with a mark added is likelier a copy.
        one, other = _letters(small), _letters(large)
        least = 0.3 if one <= other or other <= one or "%" in one else 0.98
        shares = [_share(*both, least) for both in zip(small.values, large.values, strict=True)]
        return all(shares) and not _DISCOUNTED < shares[-1] < 1 and not _ADDED.search(large.name)

    plain = [name for name in names if not _ADDED.search(name)]
    is_worded = any(sum(bool(each.search(e)) for e in plain) > 1 for each in (ANALYSIS, USUAL_CARE))
    is_all_words = strategies[0].is_increment and not any(bare(ANALYSIS.sub("", e)) for e in names)
    if (is_worded and (repeats or is_all_words)) or any(all(starmap(is_twin, e)) for e in repeats):
        yield f"{listed(names)} could all be strategies, as proposed, or {_AGAIN}"


def _contradicted(strategies: Sequence[Strategy]) -> Iterator[str]:
    """The file has increments of its own, and they are not those of the totals that are read."""
    draft, used = strategies[0].columns[0].draft, strategies[0].columns
    if draft.is_long or used[0].use.role != "cost" or len(strategies) > MOST_COMPARED:
        return
    discounted = max((each.discounted for each in used[0].readings), default=0)
    rivals = [
        each
        for each in pairings(candidates(_spare(draft, "left_out")), long=False)
        if each.form == Form.INCREMENTS
        and discounted <= each.columns[0].reading.discounted
        and all(np.isfinite(own.column.values[draft.kept]).all() for own in each.columns)
    ]

    def agrees(pairing: Pairing[Column]) -> bool:
        own = [each.column for each in pairing.columns]
        # Life years' increments may well stand beside totals of QALYs.
        same_unit = pairing.columns[-1].reading.word in {each.word for each in used[-1].readings}
        is_off = any(_is_off(own[kind], kind, strategies) for kind in range(1 + same_unit))
        return not is_off and any(compares(each, strategies) for each in own)

    if rivals and not any(map(agrees, rivals)):
        yield (
            f"{listed(each.heading for each in rivals[0].columns)} are not the differences between "
            f"{listed(each.heading for each in used)} and the like. The results could be in "
            "those, as proposed, or in the increments. Choose in a mapping."
        )


def _is_off(increment: Column, kind: int, strategies: Sequence[Strategy]) -> bool:
    """Whether it misses every two strategies' difference on average, as rounding would not."""
    if any(each.columns[kind].draft is not increment.draft for each in strategies):
        return False
    for first, second in permutations(strategies, 2):
        gap = second.values[kind] - first.values[kind]
        miss = increment.values[second.rows[kind]] - gap
        if abs(miss.mean()) <= max(0.02 * abs(gap).mean(), 5 * miss.std() / len(miss) ** 0.5):
            return False
    return True


def _parts(strategies: Sequence[Strategy]) -> Iterator[str]:
    """A result's heading stands over several columns, which the row below it names."""
    for used in (e for own in strategies for e in own.columns if not e.is_stated):
        cells, both = used.draft.cells, (used.index, used.index + 1)
        if cells.short_headings.get(both[1]) == "" and not used.draft.kept[0]:
            names = [cells.text(0, column) for column in both]
            if all(names) and np.isnan([cells.numbers_or_nan(e)[0] for e in both]).all():
                yield (
                    f"{quoted(used.heading)} stands over {listed(names)}, and the first is "
                    "proposed. If they are parts, add a column 'Total', or choose in a mapping."
                )


def _unadjusted(strategies: Sequence[Strategy]) -> Iterator[str]:
    """Life years or the like are read, though the file has QALYs under other words."""
    used = strategies[0].columns[-1]
    if used.is_stated or any(each.strength > 2 or each.word in UNITS[:2] for each in used.readings):
        return
    for other in _spare(used.draft, "left_out", "parameter") if used.use.role == "effect" else ():
        own = [each for each in other.readings if each.word == "QALYs"]
        if own and (own[0].incremental or other.size > used.size / 4):
            yield (
                f"the effects could be in {quoted(used.heading)}, as proposed, or in "
                f"{quoted(other.heading)}. Choose in a mapping, or head the QALYs as the costs are."
            )


def _discounted(strategies: Sequence[Strategy]) -> Iterator[str]:
    """Every strategy has a column that is left out, and could be its result once discounted."""
    found = []
    for kind, used in enumerate(strategies[0].columns):
        # Beside a total, a smaller column that is not called one is a part of it.
        is_total = any(each.total for each in used.readings)
        spare = _spare(used.draft, "left_out")
        spare = [c for c in spare if not is_total or any(each.total for each in c.readings)]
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


def _share(small: Floats, large: Floats, correlation: float) -> float:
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
    for other in _spare(used.draft, "parameter", "left_out"):
        own = [e for e, usual in product(other.readings, used.readings[:1]) if e.word == usual.word]
        if any(each.total for each in used.readings):  # Then 'Drug costs SoC' is one of its parts.
            own = [e for e in own if e.total or not any(x in bare(e.strategy) for x in known)]
        is_new = any(bare(e.strategy) not in known if e.strategy else e.doubtful for e in own)
        is_slip = not other.readings and nearest(other.heading[:3], [used.heading[:3]])
        ratio = 1.1 if is_slip else _ALIKE[kind]
        is_open = min(sizes) / ratio <= other.size <= max(sizes) * ratio
        if is_open and (is_new or is_slip) and not compares(other, strategies):
            yield other.heading
