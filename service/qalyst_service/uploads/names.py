"""Names of columns and strategies, as people vary them."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from qalyst_service.uploads.sheet import Cell

_ROLES = {
    "sample": r"(psa)?(sample|sim|simulation|iter|iteration|draw)(id|no|num|number)?|nsim",
    "strategy": r"(strategy|intervention|treatment|arm)(id|name)?",
    "cost": r"(total)?costs?",
    "effect": r"(total)?(effects?|qalys?)",
    "scramble": r"scramble",
}
_PREFIXED = re.compile(r"(cost|effect|param)(?:eter)?s?\s*:\s*(.+)", re.IGNORECASE | re.DOTALL)
_OUTCOME = r"(?:total[\W_]*)?(?:costs?|effects?|eff|qalys?|c|e)"
_OUTCOME_AFFIX = re.compile(rf"^{_OUTCOME}(?:[\W_]+|(?=\d))|[\W_]+{_OUTCOME}\)?$", re.IGNORECASE)


def label(cell: Cell) -> str:
    """A cell as a name: on one line, with composed accents and ordinary spaces."""
    if not isinstance(cell, str):
        return f"{cell:.15g}"
    return re.sub(r"\r\n|\s", " ", unicodedata.normalize("NFC", cell)).strip()


def role(name: str) -> str | None:
    """What a column of this name holds in the long form."""
    return next((role for role, names in _ROLES.items() if re.fullmatch(names, _bare(name))), None)


def prefixed(name: str) -> tuple[str, str] | None:
    """The kind ('cost', 'effect' or 'param') and the rest of a name such as 'Cost: Drug A'."""
    match = _PREFIXED.fullmatch(name)
    return (match[1].casefold(), match[2]) if match else None


def pair_up(costs: Sequence[str], effects: Sequence[str]) -> dict[str, int] | None:
    """Each strategy's name, in the order of `costs`, and its position in `effects`.

    Names match exactly; else but for case and punctuation; else as 'cost_A' does 'QALY_A'.
    """
    shorteners: tuple[Callable[[str], str], ...] = (str, lambda name: _OUTCOME_AFFIX.sub("", name))
    for shorten in shorteners:
        names = [shorten(name) for name in costs]
        for fold in (str, str.casefold, _bare):
            keys = [fold(name) for name in names]
            positions = {fold(shorten(name)): index for index, name in enumerate(effects)}
            if all(keys) and len(positions) == len(effects) and sorted(positions) == sorted(keys):
                return {name: positions[key] for name, key in zip(names, keys, strict=True)}
    return None


def _bare(name: str) -> str:
    """Without case, spaces and the punctuation that R turns into dots. 'A+' is not 'A'."""
    return re.sub(r"[\s._()-]+", "", name).casefold()
