"""What the files say of the currency, the unit and direction of the effect, and the threshold."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from qalyst_engine.analysis.decision.options import MAX_WTP
from qalyst_engine.effect_labels import lower_is_better
from qalyst_engine.errors import Problem, listed, quoted
from qalyst_engine.numerals import may_be_thousands
from qalyst_engine.psa_records import About
from qalyst_service.uploads.notes import Notes
from qalyst_service.uploads.options import UploadOptions
from qalyst_service.uploads.proposal.candidates import Column, columns_of
from qalyst_service.uploads.proposal.columns import stated_option
from qalyst_service.uploads.proposal.draft import Draft
from qalyst_service.uploads.proposal.words import (
    CURRENCY_SIGN,
    PER_UNIT,
    SCALED,
    UNITS,
    Reading,
    bare,
    readings,
    unprefixed,
)

_CODES = {"£": "GBP", "€": "EUR", "US$": "USD", "₹": "INR"}
_MONEY = ("cost", "incremental_cost", "net_benefit", "incremental_net_benefit")
_FEWEST_GROUPED = 4


def propose_labels(
    drafts: Sequence[Draft], options: UploadOptions, file_names: Sequence[str], notes: Notes
) -> About:
    """The options, and what the files say where an option is not given."""
    money, effects = columns_of(drafts, *_MONEY), columns_of(drafts, "effect", "incremental_effect")
    stated = dict(filter(None, map(stated_option, columns_of(drafts, "left_out"))))
    words = [_reading(each) for each in effects]
    reading = next(iter(words), None)
    unit = reading.word if reading and reading.word in UNITS else None
    if unit == "DALYs" and reading and reading.gained:
        unit = "DALYs averted"
    direction = options.effect_direction
    if direction is None and stated.get("effect_direction") in ("higher", "lower"):
        direction = stated["effect_direction"]
    elif direction is None and effects and all(each and each.lower_is_better for each in words):
        direction = _direction(effects, notes)
    elif direction is None:
        _warn_if_lower(effects, [options.effect_unit or "", options.name or "", *file_names], notes)
    texts = [text for each in money[:1] for text in (each.heading, *each.draft.captions)]
    if scaled := next(filter(SCALED.search, texts), None):
        message = "suggests costs in thousands or millions, which are read as they stand."
        notes.warn(money[0].draft.sheet, f"{quoted(scaled)} {message} Give wtp in that unit.")
    sizes = {_people(each.heading): each for each in (*money[:1], *effects[:1])}
    if len(sizes) > 1:
        both = listed(each.heading for each in sizes.values())
        message = "are for different numbers of people, and are read as they stand. Rescale one."
        notes.warn(money[0].draft.sheet, f"{both} {message}")
    if options.decimal is None:
        _ask_if_points_group(money, notes)
    return About(
        name=options.name,
        currency=options.currency or _currency(money),
        effect_unit=options.effect_unit or unit,
        effect_direction=direction or "higher",
        wtp=_threshold(drafts, options, stated.get("wtp"), notes),
    )


def _people(heading: str) -> str:
    found = re.search(r"(?i)per[\s_.]*(10[\d,. ]*k?|1[,. ]?000|1k|thousand|million)", heading)
    return re.sub(r"\W", "", found[1]) if found else ""


def _reading(column: Column) -> Reading | None:
    """What a column's heading says of its outcome, apart from the strategy's own name."""
    draft, use, heading = column.draft, column.use, column.heading
    is_only_name = heading == use.name and draft.sheet.part != "file"
    if is_only_name or (not draft.contents and heading != unprefixed(heading) == use.name):
        return None
    own = [each for each in column.readings if each.kind in use.role]
    return max(own, key=lambda each: bare(each.strategy) == bare(use.name or ""), default=None)


def _direction(effects: Sequence[Column], notes: Notes) -> Any:
    """For effects whose headings say that they are DALYs, or something lost."""
    draft, heading = effects[0].draft, effects[0].heading
    said = quoted(heading if readings(heading) else draft.sheet.title or heading)
    values = np.concatenate([each.values[each.draft.kept] for each in effects])
    option = "set the option effect_direction to"
    if effects[0].use.role == "incremental_effect":
        doubt = "what is averted, so that higher is better, or the change, so that lower is better"
        message = f"{said} could be {doubt}: {option} 'higher' or 'lower'."
        notes.ask(draft.sheet, message, "needs_option")
        return None
    if (values < 0).any():
        taken = "has negative numbers, so the effects are taken to be negated already"
        notes.warn(draft.sheet, f"{said} {taken}, and higher is better. If not, {option} 'lower'.")
        return None
    taken = "counts a harm, so a lower effect is taken to be better"
    notes.warn(draft.sheet, f"{said} {taken}. If it is what is averted, {option} 'higher'.")
    return "lower"


def _warn_if_lower(effects: Sequence[Column], labels: Sequence[str], notes: Notes) -> None:
    """A label or a title is never enough to turn a decision round, since some negate theirs."""
    for draft in (each.draft for each in effects[:1]):
        labels = [*labels, draft.sheet.title or "", effects[0].heading, *draft.captions]
    for index, text in enumerate(labels):
        is_harm = any(each.lower_is_better and each.kind == "effect" for each in readings(text))
        # 'Events' or 'cases' in a file's name or a title need not be about the effects.
        if is_harm or (index == 0 and lower_is_better(text)):
            message = (
                f"{quoted(text)} suggests that a lower effect is better, but the results take a "
                "higher one to be better, so the decision may be reversed. Set the option "
                "effect_direction to 'lower', or to 'higher' if the effects are averted or negated."
            )
            notes.warnings.insert(0, Problem.at("/effect_direction", message, "doubtful_direction"))
            return


def _currency(money: Sequence[Column]) -> str | None:
    for each in money:
        named = CURRENCY_SIGN.search(each.heading.replace(each.use.name or "\0", ""))
        if sign := next(iter(each.draft.cells.currencies(each.index)), named and named[0]):
            return _CODES.get(sign, sign.upper() if sign in ("usd", "gbp", "eur") else sign)
    return None


def _ask_if_points_group(money: Sequence[Column], notes: Notes) -> None:
    """Money is not written to three decimals, so € 11.170 is likely to be eleven thousand."""
    for cells, column in ((each.draft.cells, each.index) for each in money):
        signs = cells.currencies(column)
        if cells.mark != "point" or not ("€" in signs if cells.sheet.separator == "," else signs):
            continue
        pointed = [text for text in cells.texts(column) if "." in text]
        digits = (re.sub(r"^\D+|\D+$", "", text) for text in pointed)
        if len(pointed) >= _FEWEST_GROUPED and all(map(may_be_thousands, digits)):
            position = int(cells.matching(column, pointed[0].__eq__).argmax())
            amount = cells.numbers_or_nan(column)[position]
            complaint = (
                f"has {quoted(pointed[0])}, which is {amount:g} with a decimal point, but "
                f"{1000 * amount:.0f} if the point marks thousands. Save the costs with no "
                "thousands separator, or send the workbook; or set the option decimal."
            )
            notes.questions.append(cells.problem(position, column, complaint))
            return


def _threshold(
    drafts: Sequence[Draft], options: UploadOptions, stated: float | None, notes: Notes
) -> float:
    """Net benefits hold only at the threshold that they were made at."""
    benefits = columns_of(drafts, "net_benefit", "incremental_net_benefit")
    if not benefits:
        return options.wtp
    sheet, reading = benefits[0].draft.sheet, _reading(benefits[0])
    if any(each.word in UNITS for each in readings(PER_UNIT.sub("", benefits[0].heading))):
        message = "seems to be in units of health, but is read as money. Multiply it by wtp."
        notes.warn(sheet, f"{quoted(benefits[0].heading)} {message}")
    stated = stated if stated is not None else reading and reading.threshold
    is_given = "wtp" in options.model_fields_set
    if stated is None or not 0 <= stated <= MAX_WTP:
        if not is_given:
            taken = f"the net benefits are taken to be at a threshold of {options.wtp:,.0f}"
            notes.warn(sheet, f"{taken}. If they were made at another, set the option wtp.")
        return options.wtp
    if is_given and stated != options.wtp:
        notes.ask(
            sheet,
            f"the net benefits were made at a threshold of {stated:,g}, and hold at no other. "
            f"The option wtp is {options.wtp:,g}: leave it out.",
            "needs_option",
        )
    return float(stated)
