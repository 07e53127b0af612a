"""Tells from an effect's label whether less of it is likely to be better."""

import re
import unicodedata

QALYS = re.compile("qaly|quality.adjusted", re.IGNORECASE)

_HARM = re.compile(
    r"\b(dalys?|ylls?|ylds?|pylls?|disability adjusted|deaths?|mortality|fatalities|cases|"
    r"infections|events|hospitali[sz]ations|admissions|fractures|strokes|exacerbations|relapses|"
    r"burden|lost|loss|losses|avci|avad)\b"
)
_TURNED_ROUND = re.compile(
    r"\b(averted|avoided|prevented|saved|gained|gains?|reduced|reduction|detected|found|diagnosed|"
    r"cured|treated|free|without|negative|negated|neg|minus|weight|evitee?s|evitados)\b|^\s*[-−–]"
)
_BENEFIT = re.compile(r"\b(qalys?|quality adjusted|life years?|lys?|lyg)\b")


def _words(label: str) -> str:
    """Lower case, with the words of totalDALYs, dalys_2 and life-years set apart."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\w)[-.]|[_\d]", " ", label)
    plain = unicodedata.normalize("NFKD", spaced.casefold())
    return "".join(each for each in plain if not unicodedata.combining(each))


def lower_is_better(label: str) -> bool:
    """Whether a label names a harm, as 'DALYs' and 'Deaths' do, and 'DALYs averted' does not."""
    words = _words(label)
    return bool(_HARM.search(words)) and not _TURNED_ROUND.search(words)


def higher_is_better(label: str) -> bool:
    """Whether a label names a benefit, as 'QALYs' and 'DALYs averted' do."""
    words = _words(label)
    return bool(_BENEFIT.search(words) or _HARM.search(words)) and not lower_is_better(label)
