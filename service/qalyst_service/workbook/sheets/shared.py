"""The sheets that every strategy reads, and two of them: Settings and Parameters."""

from collections.abc import Iterator, Set
from dataclasses import replace
from fractions import Fraction

from qalyst_engine.formulas.formula import Formula, Written
from qalyst_engine.loading import Model
from qalyst_engine.model.resolved.definitions import Definition
from qalyst_engine.model.resolved.timeline import ResolvedPayoff
from qalyst_engine.model.schema.fields import Length
from qalyst_service.workbook.manifest import EntryKind
from qalyst_service.workbook.spreadsheet.book import Book
from qalyst_service.workbook.spreadsheet.expressions import (
    ONE,
    ZERO,
    Area,
    Expr,
    Number,
    Ref,
    call,
    parts,
)
from qalyst_service.workbook.translation.functions import is_whole

FRONT_SHEETS = (
    *("Cover", "Results", "Breakdown", "Subgroups", "Severity", "Charts", "Checks"),
    *("Inputs", "Settings", "Tables", "Parameters"),
)
_OWN_SHEETS = (*FRONT_SHEETS, "Frontier", "Qalyst")
_DAYS_A_YEAR = Fraction(1461, 4)


class SharedSheets:
    def __init__(self, model: Model, convolved: Set[tuple[str, str]]) -> None:
        """`convolved` names the sheets and states that take a `Convolution`, and not a tunnel."""
        self.convolved = convolved
        self.model, self.resolved, self.cycles = model, model.resolved, model.cycles
        self.payoffs = (*self.resolved.payoffs, *_for_severity(model))
        parameters = (name for name, each in self.resolved.shared.items() if not each.is_called)
        self.book = Book(parameters, _OWN_SHEETS)
        self.entries: list[tuple[Area, EntryKind, str, str]] = []
        """Each cell that may be changed, what it is, its place in the model, and its name."""
        self.timed: set[Area] = set()
        """The cells that rest on `state_time` or on occupancy."""
        self.inputs: dict[tuple[str, str | None], Ref] = {}
        """The cell that formulas read for an input, by the parameter's place and the member."""
        self.settings = SettingsSheet(self)
        self.parameters = ParametersSheet(self)

    def states_in(self, name: str) -> list[str]:
        """A state, or the states of a group."""
        return [self.model.states[each] for each in sorted(self.resolved.states.within(name))]

    def entry(self, cell: Ref, kind: EntryKind, place: str, name: str) -> Ref:
        """Marks a cell as one that may be changed, and is read back."""
        area = cell.area
        area.editable, area.place = True, place
        if area.style == "number":
            area.style = "input" if isinstance(area.formula, Number | None) else "input formula"
        self.entries.append((area, kind, place, name))
        return cell


def _for_severity(model: Model) -> Iterator[ResolvedPayoff]:
    """If severity has a rate of its own, the patients' effects at that rate, as measures."""
    if model.severity and (rate := model.severity.spec.discount) and model.cycles:
        for each in (model.resolved.payoffs[index] for index in model.severity.effects):
            yield replace(
                each,
                kind="measures",
                name=f"{each.name}, at severity's rate",
                discount=rate,
                own_rules=each.own_rules | {"discount"},
                copy_of=each.name,
            )


class SettingsSheet:
    """The horizon, the discount rates, and each bare number of the model that is not an input."""

    def __init__(self, shared: SharedSheets) -> None:
        self.shared, self.cells = shared, dict[str, Ref]()
        purpose = (
            "The threshold, cycles and discounting, and every number that has no name of its own"
        )
        self.sheet = sheet = shared.book.sheet("Settings", purpose, "inputs")
        sheet.header(0, ["Setting", "Value", "Name in formulas", "Place in the model"], texts=4)
        sheet.label(0, 1, "Value", "header right")
        sheet.widths, sheet.frozen = {0: 52, 1: 14, 2: 38, 3: 52}, (1, 0)
        timeline = shared.resolved.timeline
        wtp = Number(shared.model.wtp)
        self.wtp = self._row(wtp, "/wtp", "Willingness to pay per unit of effect", "wtp")
        self.cycles: Expr = ZERO
        self.cycle_length: Expr = ONE
        if shared.cycles:
            title = "Number of cycles (fixed: each has its row)"
            self.cycles = self._row(Number(shared.cycles), "/cycles", title, "cycles", fixed=True)
            self.cycle_length = self.duration(timeline.cycle_length, "Cycle length", "cycle_length")
            for kind in ("costs", "effects"):
                rate = getattr(timeline.discount, kind)
                if rate.number is not None:
                    self.constant(rate, f"Yearly discount rate for {kind}", f"discount_{kind}")

    def constant(self, given: Formula, title: str, words: str = "") -> Ref:
        assert given.number is not None
        return self._row(Number(given.number), given.place, title, words or title)

    def duration(self, given: Length, title: str, words: str = "") -> Ref:
        """As a fraction, which survives the 15 digits that a spreadsheet keeps."""
        years = given.years
        formula: Expr = Number(float(years))
        if years.denominator % 487 == 0:
            formula = call("/", float(years * _DAYS_A_YEAR), float(_DAYS_A_YEAR))
        elif 1 < years.denominator <= 10_000 and 10_000 % years.denominator:
            formula = call("/", years.numerator, years.denominator)
        said = f" ({given.written} at export)" if isinstance(given.written, str) else ""
        return self._row(formula, given.place, f"{title}, in years{said}", words or title)

    def _row(self, formula: Expr, place: str, title: str, words: str, fixed: bool = False) -> Ref:
        if place not in self.cells:
            sheet, row, name = self.sheet, len(self.cells) + 1, self.shared.book.names.new(words)
            self.cells[place] = cell = sheet.cell(row, 1, formula, name=name, whole=fixed)
            if not fixed:
                self.shared.entry(cell, "number", place, title)
            sheet.label(row, 0, title)
            sheet.label(row, 2, name, "code")
            sheet.label(row, 3, place, "code")
        return self.cells[place]


class ParametersSheet:
    """Formulas that do not change over time. One that differs by strategy has a row for each."""

    def __init__(self, shared: SharedSheets) -> None:
        self.names, self.cells = shared.book.names, dict[tuple[str, Expr], Ref]()
        purpose = "Values worked out from the inputs, which do not change over time"
        self.sheet = sheet = shared.book.sheet("Parameters", purpose, "workings")
        titles = ["Name", "Value", "For", "Name in formulas", "Formula in the model", "Description"]
        sheet.header(0, titles, texts=len(titles))
        sheet.label(0, 1, "Value", "header right")
        sheet.widths, sheet.frozen = {0: 38, 1: 14, 2: 26, 3: 40, 4: 50, 5: 40}, (1, 0)

    def cell(
        self,
        formula: Expr,
        title: str,
        source: Written | None = None,
        definition: Definition | None = None,
    ) -> Ref:
        if (title, formula) in self.cells:
            return self.cells[title, formula]
        found = [
            each for part in parts(formula) if isinstance(part, Ref) for each in part.area.owners
        ]
        own = [definition.owner] if definition and definition.owner else []
        owners = tuple(each for each in dict.fromkeys([*own, *found]) if not title.endswith(each))
        name = self.names.new(" ".join((title, *owners)), own=bool(definition) and not owners)
        sheet, row = self.sheet, len(self.cells) + 1
        cell = sheet.cell(row, 1, formula, name=name, owners=owners, whole=is_whole(formula))
        sheet.label(row, 0, title)
        sheet.label(row, 2, ", ".join(owners) or None)
        sheet.label(row, 3, name, "code")
        if source:
            cell.area.place = source.place
            sheet.label(row, 4, str(source.written), "code")
        if definition:
            notes = definition.spec.label, definition.spec.description, definition.spec.source
            sheet.label(row, 5, ". ".join(filter(None, notes)) or None)
        self.cells[title, formula] = cell
        return cell
