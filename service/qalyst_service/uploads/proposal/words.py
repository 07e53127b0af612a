"""The words that the field uses in headings, and the strategy's name that is left without them."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from qalyst_service.uploads.numerals import CURRENCY

_LETTER = r"[^\W\d_]"
_HUMP = r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])"
_WORDS = re.compile(rf"[\s_.:,;/|()\uff08\uff09\[\]-]+|{_HUMP}")
_GAP = r"[\s_.-]*"
_SEPARATORS = " _.:,;/|-–—"
_WIDE_BRACKETS = {0xFF08: "(", 0xFF09: ")"}
_CUT = "\0"
_LONGEST_HEADING = 400


def _word(pattern: str) -> re.Pattern[str]:
    """A whole word in any case, also as a part of camelCase."""
    start, end = rf"(?<!{_LETTER})|{_HUMP}", rf"(?!{_LETTER})|{_HUMP}|(?<=ALY|NMB)(?=[A-Z])"
    return re.compile(rf"(?:{start})(?i:{pattern})(?:{end})")


class _Outcome(NamedTuple):
    kind: str
    strength: int
    """How surely the word names a result, and not an input."""
    pattern: re.Pattern[str]


_YEARS = rf"life{_GAP}years?"
_ADJUSTED = rf"{_GAP}adjusted{_GAP}{_YEARS}"
_OUTCOMES = {
    "net benefit": _Outcome(
        "net_benefit", 3, _word(rf"i?nm?bs?|net{_GAP}(mon\w*?{_GAP})?benefits?")
    ),
    "cost": _Outcome(
        "cost", 3, _word(rf"(cost(?-i:[eo]?)s?|kosten|co[uû]ts?|custos?)(?!{_GAP}effective)")
    ),
    "QALYs": _Outcome("effect", 3, _word(rf"qal[ye]s?|ava[cq]s?|quality{_ADJUSTED}")),
    "DALYs": _Outcome("effect", 3, _word(rf"dalys?|disability{_ADJUSTED}")),
    "effect": _Outcome("effect", 3, _word("effects?|effectiveness|effs?")),
    "life years": _Outcome("effect", 2, _word(rf"lyg?s?|{_YEARS}")),
    "quality of life": _Outcome("effect", 2, _word("qol")),
    "utility": _Outcome("effect", 1, _word(rf"utilit(y|ies)|(health{_GAP})?(benefit|outcome)s?")),
    "events": _Outcome(
        "effect", 1, _word(rf"(death|case|infection|event)s?(?={_GAP}(averted|avoided))")
    ),
    "c": _Outcome("cost", 0, _word("c")),
    "e": _Outcome("effect", 0, _word("[eq]")),
}
UNITS = ("QALYs", "DALYs", "life years")
_JOINED = re.compile(r"(?i)^(total|tot|incr?|delta|disc|mean|d|Δ|∆)(?=cost|[qd]aly|eff|nm?b|[ce]$)")
_INITIAL_I = re.compile(r"(?i)^i(?=cost|[qd]aly|eff|[ce]$)")
_GLUED = re.compile(rf"(?i)^({_LETTER}+?)(?=costs?|kosten|[qd]alys?)")
_EFFECT_IN = re.compile(rf"(?i)\beffect(s|iveness)?\b(?=.*[(\[]{_CUT}[)\]])")
"""As in 'Effect (QALYs)'."""
_INCREMENT = _word(r"incremental|increments?|incr?|differences?")
_MAYBE_INCREMENT = _word(r"delta|diff|Δ|∆")
# These count only beside the outcome's word, since a strategy may be called Weight loss.
_GAINED = re.compile(
    rf"(?i){_CUT}{_GAP}(gain(s|ed)?|averted|avoided|saved|savings?)(?![a-z])"
    rf"|(?<![a-z])(gained|averted|avoided|gain{_GAP}in){_GAP}{_CUT}"
)
_LOST = re.compile(rf"(?i){_CUT}{_GAP}(lost|loss(es)?)(?![a-z])")
_UNDISCOUNTED = _word(rf"(un|non?|not){_GAP}dis(c|count|counted)?|ud")
_DISCOUNTED = _word(r"disc|discounted")
_TOTAL = re.compile(
    rf"(?i)(?<!{_LETTER})(total|tot|overall|lifetime|expected|mean|average|avg|net)"
    rf"(?=[{_SEPARATORS}]*({_CUT}|$))"
)
VERSUS = _word(r"vs\.?|versus")
ANALYSIS = _word(
    r"((wo)?men|(fe)?males?|adults|children|subgroup|scenario|base[\s_.-]*case|societal|nhs|payer"
    r"|perspective)[\s_.-]*\d*"
)
"""Words for whom or what an analysis is about."""
USUAL_CARE = _word(
    rf"soc|(usual|standard({_GAP}of)?){_GAP}care|placebo|(?<!\w\s)control|comparator"
)
_LESS = re.compile(rf"{_word('vs?[.]?|versus|minus').pattern}|\s[-–—]\s(?![a-z])|−")
_THRESHOLD = re.compile(
    r"(?i)(?:(?:at|@|wtp|lambda)[\W_]*)?(?<!\d)(\d+k\b|\d+k(?=_)|\d+,?000)(?!\d)"
)
PER_UNIT = re.compile(r"(?i)(per|/)[\s_]*[qd]alys?")
CURRENCY_SIGN = re.compile(
    rf"(?<![A-Za-z])(?!R(?!s)|Ft|kr)({CURRENCY}|usd|gbp|eur)(?![A-Za-z])|([£€$])"
)
_SCALE = r"(?:'?000'?s?|1,?000s|thousands?|millions?|[km])"
SCALED = re.compile(rf"(?i)[£€$]\s*{_SCALE}\b|(?<![\d,])(000s|thousands|millions?)\b")
_UNIT = re.compile(
    rf"(?i)[(\[](?:[\s,{_CUT}]|in\b|years|20\d\d|{_SCALE}\b)*[)\]]"
    rf"|per{_GAP}(patient|person|capita)"
)
RATIO = _word(
    rf"icers?|icurs?|i?nhb|net{_GAP}health|cost{_GAP}(effective\w*|per{_GAP}[qd]aly)|ce"
    rf"|opportunity{_GAP}loss|evpi|^optimal$|(optimal|best){_GAP}(strategy|option)"
)

_PREFIX = re.compile(r"(?is)^(cost|effect|param|net_benefit)(?:eter)?s?\s*:\s*(?=.)")
_AFFIX_WORD = r"(?:total[\W_]*)?(?:costs?|effects?|eff|qalys?|c|e)"
_AFFIX = re.compile(rf"(?i)^{_AFFIX_WORD}(?:[ _.:,-]+(?=[^\W_])|(?=\d))|[ _.:,-]+{_AFFIX_WORD}$")
_NUMBERED = r"(id|no|nr|num|number|index|#)?"
_IDENTIFIERS = {
    "sample": rf"(psa)?(sample|sim|simulation|iter|iteration|draw){_NUMBERED}|nsim",
    "maybe sample": rf"(psa|mc|model)?(run|trial|rep|replicate|replication|loop){_NUMBERED}"
    r"|(psa)?(index|idx|id)|i|#|no|psa",
    "strategy": r"(strategy|strategies|intervention|treatment|arm)(id|names?|label)?",
    "scramble": r"scramble",
}
_PARAMETERS = _word(r"param(eter)?s?|inputs?|draws")


class Reading(NamedTuple):
    """One way to read a heading as a cost, an effect or a net benefit."""

    kind: str
    word: str
    strength: int
    strategy: str
    comparator: str
    incremental: bool
    doubtful: bool
    """The word for an increment, such as Delta, could be a strategy's name."""
    gained: bool
    lost: bool
    discounted: int
    """1 if it says so, and -1 if it says that it is not."""
    total: bool
    threshold: float | None

    @property
    def family(self) -> "Reading":
        """What it shares with the other strategies' columns of the same kind."""
        return self._replace(strategy="", comparator="")

    @property
    def is_derived(self) -> bool:
        return self.incremental or self.gained or self.kind == "net_benefit"

    @property
    def lower_is_better(self) -> bool:
        return (self.word == "DALYs" or self.lost) and not self.gained


@lru_cache(4_096)
def readings(heading: str) -> tuple[Reading, ...]:
    """One reading for each word of an outcome in a heading: 'Low cost drug QALYs' has two."""
    heading = _INITIAL_I.sub("Δ_", heading[:_LONGEST_HEADING].translate(_WIDE_BRACKETS))
    heading = _JOINED.sub(r"\1_", heading)
    found, taken = list[Reading](), set[int]()
    for word, (kind, strength, pattern) in _OUTCOMES.items():
        for match in pattern.finditer(heading):
            start, end = match.span()
            joined = heading[start - 1 : start].isalpha() or heading[end : end + 1].isalpha()
            if start in taken or (not strength and (found and found[0].strength)):
                continue
            taken.update(range(start, end))
            gap = _CUT + f"incremental{_CUT}" * match[0].casefold().startswith(("inb", "inmb"))
            reading = _reading(kind, word, strength, heading[:start] + gap + heading[end:])
            is_saving = kind == "cost" and (reading.gained or reading.lost)
            if not is_saving and (strength or not joined or not reading.strategy):
                found.append(reading)
    if not taken and (parted := _GLUED.sub(r"\1_", heading)) != heading:
        return tuple(each._replace(strength=1) for each in readings(parted))
    return tuple(found)


def _reading(kind: str, word: str, strength: int, rest: str) -> Reading:
    def cut(pattern: re.Pattern[str]) -> bool:
        nonlocal rest
        rest, count = pattern.subn(_CUT, rest)
        return count > 0

    threshold = None
    if kind == "net_benefit" and (amount := _THRESHOLD.search(rest)):
        threshold = float(amount[1].casefold().replace(",", "").replace("k", "000"))
        cut(_THRESHOLD)
        cut(PER_UNIT)
    if word in UNITS:
        cut(_EFFECT_IN)
    gained, lost = cut(_GAINED), cut(_LOST)
    discounted = -1 if cut(_UNDISCOUNTED) else int(cut(_DISCOUNTED))
    incremental, doubtful = cut(_INCREMENT), cut(_MAYBE_INCREMENT)
    cut(CURRENCY_SIGN)
    cut(_UNIT)
    total = cut(_TOTAL)
    if _tidied(rest) == "d" and rest.startswith("d"):
        rest, doubtful = "", True
    strategy, comparator = _tidied(rest), ""
    sides = [_tidied(side) for side in _LESS.split(strategy, maxsplit=1)]
    if any(sides[1:]) and (incremental or doubtful or gained):
        strategy, comparator = sides
    return Reading(
        kind,
        word,
        strength,
        strategy,
        comparator,
        incremental=incremental or doubtful,
        doubtful=doubtful and not incremental,
        gained=gained,
        lost=lost,
        discounted=discounted,
        total=total,
        threshold=threshold,
    )


def _tidied(rest: str) -> str:
    """What is left of a heading, without the separators and brackets around what was cut."""
    pieces = (piece.strip(_SEPARATORS) for piece in rest.split(_CUT))
    name = " ".join(filter(None, pieces))
    name = re.sub(r"\s*[(\[]\s*[)\]]", "", name).strip(_SEPARATORS)
    if wrapped := re.fullmatch(r"\(((?:[^()]|\([^()]*\))*)\)?|\[([^\]]*)\]?", name):
        name = wrapped[1] or wrapped[2] or ""
    if name.count("(") > name.count(")") and name.endswith("("):
        name = name[:-1]
    return re.sub(r"^(of|for|with|under)\s+", "", name.strip(_SEPARATORS))


def identifier(heading: str) -> str:
    """'sample', 'maybe sample', 'strategy' or 'scramble', if a heading names such a column."""
    name = bare(heading)
    return next((role for role, names in _IDENTIFIERS.items() if re.fullmatch(names, name)), "")


def prefix(heading: str) -> str:
    """The kind, such as 'cost' or 'param', of a heading such as 'Cost: Drug A'; or else nothing."""
    return match[1].casefold() if (match := _PREFIX.match(heading)) else ""


def unprefixed(heading: str) -> str:
    return _PREFIX.sub("", heading)


def title_contents(title: str) -> str | None:
    """What a sheet holds, by its title: 'cost', 'effect', 'net_benefit' or 'parameter'."""
    if _PARAMETERS.search(title):
        return "parameter"
    kinds = {each.kind for each in readings(title) if each.strength > 1 or not each.strategy}
    return kinds.pop() if len(kinds) == 1 else None


def without(name: str, heading: str) -> str | None:
    """A heading with a gap in place of a name, if it has that name as whole words."""
    own, whole = (f" {_WORDS.sub(' ', each).strip().casefold()} " for each in (name, heading))
    return _CUT.join(whole.rsplit(own, 1)) if own in whole else None


def pair_up(costs: Sequence[str], effects: Sequence[str]) -> dict[str, int] | None:
    """Each strategy's name and its place in `effects`, if all match as 'cost_A' does 'QALY a'."""
    shortened: list[Sequence[str]] = [
        [_AFFIX.sub("", name) for name in side] for side in (costs, effects)
    ]
    for sides, fold in product(([costs, effects], shortened), (str, str.casefold, bare)):
        keys, others = ([fold(name) for name in side] for side in sides)
        if all(keys) and len(set(keys)) == len(keys) and sorted(keys) == sorted(others):
            return dict(zip(sides[0], map(others.index, keys), strict=True))
    return None


def bare(name: str) -> str:
    """Without case, spaces and the punctuation that R turns into dots. 'A+' is not 'A'."""
    return re.sub(r"[\s._()-]+", "", name).casefold()
