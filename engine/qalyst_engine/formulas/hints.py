"""What to write here in place of a symbol, a name or a function from Excel, R or TreeAge.

Following a hint must give the number that was meant. So a built-in is offered only for a known
equivalent or a slip of the fingers, and never because it looks alike: `logistic` is not `logit`.
"""

import re
from collections.abc import Iterable, Mapping

from qalyst_engine.errors import quoted

DECIMALS = "Numbers take a decimal point and no thousands separator."
CELL = "A spreadsheet's cells cannot be read here. Make it a parameter, and use its name."
CELL_REFERENCE = re.compile(r"\$?[A-Z]{1,3}\$?[1-9]\d{0,6}")

SYMBOLS: Mapping[str, str] = {
    ",": DECIMALS,
    "%": "Write 0.035 for 3.5%, or mod(a, b) for a remainder.",
    "=": "Write == to compare, and start a formula without '='.",
    ";": "Separate arguments with commas, and write decimals with a point: min(0.5, x).",
    "&": "Write 'and'.",
    "|": "Write 'or'.",
    "!": "Write != to compare, or (not x), with the brackets, for the opposite of x.",
    "?": "Write ifelse(test, a, b).",
    "#": "Write 'rest' for whatever the others leave.",
    "÷": "Write / to divide.",
    "²": "Write ^2.",
    "and": "This goes between two tests, as in (a > 0 and b > 0).",
    "or": "This goes between two tests, as in (a > 0 or b > 0).",
    "AND": "Write 'and' in small letters.",
    "OR": "Write 'or' in small letters.",
    **dict.fromkeys(("<>", "≠", "~="), "Write != for 'is not equal to'."),
    **dict.fromkeys(("=<", "≤"), "Write <=."),
    **dict.fromkeys(("=>", "≥"), "Write >=."),
    **dict.fromkeys("×·", "Write * to multiply."),
    **dict.fromkeys("−–", "Write a plain hyphen, -, to subtract."),
    **dict.fromkeys("£$€", f"Leave out the currency sign. {DECIMALS}"),
    **dict.fromkeys("'\"", "This quote is never closed."),
}


def _by_spelling(hints: Mapping[str, str]) -> dict[str, str]:
    return {name: hint for names, hint in hints.items() for name in names.split()}


_NAMES = _by_spelling(
    {
        "C": "Did you mean 'rest'?",
        "model_time markov_cycle": "Did you mean 'cycle'?",
        "state_cycle _tunnel": "Did you mean 'state_time'?",
        "n_cycles": "Did you mean 'cycles'?",
        "_stage": "TreeAge counts stages from 0, so write (cycle - 1).",
        "TRUE True true": "Write 1.",
        "FALSE False false": "Write 0.",
        "t": "Write 'time' for years since the start, or 'cycle' for the cycle's number, from 1. "
        "Only the 'survival' of a 'formula' curve has t.",
        "pi": "Add it to 'parameters', as 3.141592653589793.",
        "e": "Add it to 'parameters', or write exp(x) for e^x.",
    }
)
_NORMAL_BELOW = "Write pnorm((x - mean) / sd) for the chance of a normal value below x."
_NORMAL_QUANTILE = "Write (mean + sd * qnorm(p)) for a normal quantile."
_ANY_BASE = "log is the natural logarithm. For another base, write (log(x) / log(base))."
_FUNCTIONS = _by_spelling(
    {
        "ln": "Did you mean 'log'?",
        "if iif if_else": "Did you mean 'ifelse'?",
        "pmin": "Did you mean 'min'?",
        "pmax": "Did you mean 'max'?",
        "int": "Did you mean 'floor'? It rounds down, as Excel's INT does.",
        "ceiling": "Write ceil(x), or (step * ceil(x / step)) for a multiple of a step.",
        "log": "Excel's LOG(x) is log10(x) here, and its LN(x) is log(x). "
        "For LOG(x, base), write (log(x) / log(base)).",
        "log2": "Write (log(x) / log(2)).",
        "log1p": "Write log(1 + x).",
        "expm1": "Write (exp(x) - 1).",
        "power pow": "Write (a)^(b) for a to the power b.",
        "and": "Write 'and' between the tests, in brackets: (a > 0 and b > 0).",
        "or": "Write 'or' between the tests, in brackets: (a > 0 or b > 0).",
        "not": "Write (not x), with the brackets.",
        "logistic invlogit inv_logit inv.logit ilogit plogis sigmoid": "Did you mean 'expit'?",
        "qlogis": "Did you mean 'logit'?",
        "normsdist norm.s.dist normdist norm.dist": _NORMAL_BELOW,
        "normsinv norm.s.inv norminv norm.inv": _NORMAL_QUANTILE,
        "round": "For x of 0 or more, write floor(x + 0.5), or (floor(100 * x + 0.5) / 100) for "
        "two decimals.",
        "sum sumproduct average mean product": "Write it out with + * and /, in brackets.",
        "vlookup hlookup xlookup lookup look_up index match approx": "Put the values in 'tables', "
        "and call the table by its name, as in mortality(age).",
        "choose ifs switch case_when": "Nest ifelse(test, a, b), or use a table.",
        "iferror": "Test for the case, as in ifelse(b == 0, 0, a / b).",
        "rand runif rnorm rbeta rgamma rlnorm beta.inv betainv gamma.inv gammainv lognorm.inv "
        "loginv": "Formulas draw nothing. Give a parameter a distribution, as in "
        '{"dist": "beta", "alpha": 2, "beta": 8}, and use its name.',
        "rescale_prob prob_to_prob probtoprob probfactor": "For a probability p over y years, "
        "that over one cycle is rate_to_prob(prob_to_rate(p, y)).",
        "apply_rr rr_to_prob": "Multiply the probability by the relative risk.",
        "or_to_prob": "Write apply_or(p, or), with the probability first.",
        "ratetoprob": "Write rate_to_prob(rate, years). Without years, it is for one cycle.",
        "discount": "Give the rates in the model's 'discount', and leave amounts undiscounted.",
    }
)
EXTRA_ARGUMENTS: Mapping[str, str] = {
    "log": _ANY_BASE,
    "pnorm": _NORMAL_BELOW,
    "qnorm": _NORMAL_QUANTILE,
    "floor": "For a multiple of a step, write (step * floor(x / step)).",
    "ceil": "For a multiple of a step, write (step * ceil(x / step)).",
}
"""For built-ins that take more arguments elsewhere, where dropping those changes the number."""


def function_hint(name: str, built_ins: Iterable[str]) -> str | None:
    return _FUNCTIONS.get(name.lower()) or mistyped(name, built_ins)


def name_hint(name: str) -> str | None:
    return _NAMES.get(name) or (CELL if CELL_REFERENCE.fullmatch(name) else None)


def mistyped(name: str, built_ins: Iterable[str]) -> str | None:
    """The built-in that differs in case, by two swapped letters, or by a dropped or doubled one."""
    typed = name.lower()
    for known in sorted(built_ins, key=lambda each: each != typed):
        slips = {known}
        for index in range(1, len(known)):
            head, letter, tail = known[:index], known[index], known[index + 1 :]
            slips |= {head[:-1] + letter + head[-1] + tail, head + 2 * letter + tail}
            if len(known) > 3 and letter.isalpha():
                slips.add(head + tail)
        if typed.replace("_", "") in {each.replace("_", "") for each in slips}:
            return f"Did you mean {quoted(known)}?"
    return None
