"""The sheets Results, Breakdown, Subgroups and Frontier."""

from typing import NamedTuple

from qalyst_engine.model.resolved.timeline import ResolvedPayoff
from qalyst_service.workbook.sheets.payoffs import style_of
from qalyst_service.workbook.sheets.scope import Scope
from qalyst_service.workbook.spreadsheet.book import Sheet
from qalyst_service.workbook.spreadsheet.expressions import (
    ZERO,
    Expr,
    Range,
    Ref,
    call,
    total,
    when,
)

Totals = list[list[Expr]]
"""For each strategy, each payoff."""

_ON_FRONTIER, _NONE = "On the frontier", "–"
_KINDS = {"costs": "Cost", "effects": "Effect", "measures": "Measure"}


class Outcome(NamedTuple):
    """A strategy's cells."""

    name: Ref
    cost: Ref
    effect: Ref
    payoffs: list[Ref]


class Results:
    def __init__(self, scope: Scope, by_subgroup: list[Totals]) -> None:
        self.scope, self.shared, self.model = scope, scope.shared, scope.shared.model
        self.payoffs, book = self.shared.payoffs, scope.shared.book
        self.sheet = book.sheet("Results", "Costs, effects, ICERs and net benefit", "results")
        self.breakdown = book.sheet("Breakdown", "Each cost, effect and measure", "results")
        self.lower_is_better = self.model.effect_direction == "lower"
        self.shares: Range | None = None
        """Each subgroup's share of the population."""
        self.outcomes = self._break_down(
            self._mixed(by_subgroup) if self.model.subgroups else by_subgroup[0]
        )
        self.increments: list[tuple[Ref, Ref]] = []
        self.inbs: list[Ref] = []
        self._compare()

    def gain(self, effect: Expr, over: Expr) -> Expr:
        return over - effect if self.lower_is_better else effect - over

    def _benefit(self, cost: Expr, effect: Expr) -> Expr:
        wtp = self.shared.settings.wtp
        return (-wtp if self.lower_is_better else wtp) * effect - cost

    def _sum(self, kind: str, cells: list[Ref]) -> Expr:
        own = [
            cell for payoff, cell in zip(self.payoffs, cells, strict=True) if payoff.kind == kind
        ]
        return call("SUM", Range(own[0], own[-1])) if len(own) > 1 else total(own)

    def _mixed(self, by_subgroup: list[Totals]) -> Totals:
        shared, groups = self.shared, self.model.resolved.subgroups
        sheet = shared.book.sheet("Subgroups", "Each subgroup's weight and results", "results")
        sheet.heading(
            "Subgroups", "Results are per person. The whole population is their weighted mean."
        )
        sheet.header(3, ["Subgroup", "Weight", "Share"])
        weights = [
            sheet.cell(row, 1, self.scope.value(group.weight, f"Weight: {group.name}"), "decimal")
            for row, group in enumerate(groups, 4)
        ]
        whole = sheet.cell(
            4 + len(groups), 1, call("SUM", Range(weights[0], weights[-1])), "decimal total"
        )
        sheet.label(whole.area.top, 0, "Total", "total")
        shares = [sheet.cell(each.area.top, 2, each / whole, "share") for each in weights]
        self.shares, mixed = Range(shares[0], shares[-1]), []
        for row, group in enumerate(groups, 4):
            sheet.label(row, 0, group.name)
        for index, strategy in enumerate(self.model.strategies):
            top = 3 + (index + 1) * (len(groups) + 3)
            sheet.header(
                top,
                [strategy, "Cost", "Effect", "Net benefit", *(each.name for each in self.payoffs)],
            )
            lines = [
                self._subgroup_line(sheet, row, group.name, totals[index], "")
                for row, (group, totals) in enumerate(
                    zip(groups, by_subgroup, strict=True), top + 1
                )
            ]
            means = [
                call("SUMPRODUCT", self.shares, Range(*ends))
                for ends in zip(lines[0], lines[-1], strict=True)
            ]
            row = top + len(groups) + 1
            mixed.append([*self._subgroup_line(sheet, row, "Whole population", means, " total")])
        sheet.widths = dict.fromkeys(range(4 + len(self.payoffs)), 15) | {0: 34}
        return [list(each) for each in mixed]

    def _subgroup_line(
        self, sheet: Sheet, row: int, name: str, totals: list[Expr], style: str
    ) -> list[Ref]:
        sheet.label(row, 0, name, style.strip() or "text")
        cells = [
            sheet.cell(row, column, amount, style_of(payoff) + style)
            for column, (payoff, amount) in enumerate(zip(self.payoffs, totals, strict=True), 4)
        ]
        cost = sheet.cell(row, 1, self._sum("costs", cells), "money" + style)
        effect = sheet.cell(row, 2, self._sum("effects", cells), "effect" + style)
        sheet.cell(row, 3, self._benefit(cost, effect), "money" + style)
        return cells

    def _break_down(self, totals: Totals) -> list[Outcome]:
        sheet, outcomes = self.breakdown, []
        sheet.heading("Breakdown", "Per person, and discounted. Measures stay out of the decision.")
        sheet.header(
            4, ["Strategy", "Total cost", "Total effect", *(each.name for each in self.payoffs)]
        )
        previous: ResolvedPayoff | None = None
        for column, payoff in enumerate(self.payoffs, 3):
            title = "" if previous and previous.kind == payoff.kind else f"{_KINDS[payoff.kind]}s"
            sheet.label(3, column, title, f"band {int(payoff.kind == 'effects')}")
            previous = payoff
        for index, (name, amounts) in enumerate(zip(self.model.strategies, totals, strict=True)):
            row = 5 + index
            sheet.label(row, 0, name)
            cells = [
                sheet.cell(row, column, amount, style_of(payoff))
                for column, (payoff, amount) in enumerate(
                    zip(self.payoffs, amounts, strict=True), 3
                )
            ]
            cost = sheet.cell(row, 1, self._sum("costs", cells), "money bold")
            effect = sheet.cell(row, 2, self._sum("effects", cells), "effect bold")
            shown = (
                self.sheet.cell(index + 1, 0, name, "text"),
                self.sheet.cell(index + 1, 1, cost, "money"),
                self.sheet.cell(index + 1, 2, effect, "effect"),
            )
            outcomes.append(Outcome(*shown, cells))
        sheet.widths = dict.fromkeys(range(3 + len(self.payoffs)), 15) | {0: self.name_width}
        sheet.heights = {4: 32}
        return outcomes

    @property
    def name_width(self) -> int:
        return min(max(20, *(len(name) + 2 for name in self.model.strategies)), 50)

    def _compare(self) -> None:
        sheet, first = self.sheet, self.outcomes[0]
        gained = "Effect averted" if self.lower_is_better else "Incremental effect"
        titles = ["Strategy", "Cost", "Effect", "Incremental cost", gained, "ICER", "Net benefit"]
        sheet.header(
            0,
            [
                *titles,
                "Incremental net benefit",
                "Best",
                "Fully incremental analysis",
                "Fully incremental ICER",
                "Willingness to pay",
                "Probabilities (see Checks)",
            ],
        )
        benefits = [
            sheet.cell(row, 6, self._benefit(each.cost, each.effect), "money")
            for row, each in enumerate(self.outcomes, 1)
        ]
        highest = call("MAX", Range(benefits[0], benefits[-1]))
        standings = self._frontier()
        for row, (outcome, benefit) in enumerate(zip(self.outcomes, benefits, strict=True), 1):
            cost = sheet.cell(row, 3, outcome.cost - first.cost, "money dashed")
            effect = sheet.cell(row, 4, self.gain(outcome.effect, first.effect), "effect dashed")
            self.increments.append((cost, effect))
            if outcome is not first:
                sheet.cell(row, 5, ratio(cost, effect), "money")
            self.inbs.append(sheet.cell(row, 7, benefit - benefits[0], "money dashed"))
            sheet.cell(row, 8, when(call("=", benefit, highest), "Best", _NONE), "best")
            to_it, from_it = standings[row - 1]
            beaten = when(
                call(">", call("MAX", to_it), call("MIN", from_it)),
                "Extendedly dominated",
                _ON_FRONTIER,
            )
            beaten = when(call("<=", call("MIN", from_it), 0), "Dominated", beaten)
            status = sheet.cell(
                row,
                9,
                when(call("=", call("COUNT", from_it), 0), _ON_FRONTIER, beaten),
                "text right",
            )
            counts = call("AND", call("=", status, _ON_FRONTIER), call(">", call("MAX", to_it), 0))
            sheet.cell(row, 10, when(counts, call("MAX", to_it), _NONE), "money")
        sheet.widths = dict.fromkeys(range(13), 13) | {
            0: self.name_width,
            6: 14,
            8: 7,
            9: 22,
            10: 16,
        }
        sheet.heights = {0: 32}

    def _frontier(self) -> list[tuple[Range, Range]]:
        """For each strategy, the ICERs of moving up to it, and of moving on from it."""
        purpose = "Every pair's ICER, from which the fully incremental analysis follows"
        sheet = self.shared.book.sheet("Frontier", purpose, "workings")
        sheet.heading(
            "ICER of each row against each less effective column",
            "A strategy is best between the highest ICER in its row and the lowest in its column.",
        )
        sheet.header(3, ["Strategy", *self.model.strategies])
        cells = []
        for row, own in enumerate(self.outcomes, 4):
            sheet.label(row, 0, self.model.strategies[row - 4])
            line = []
            for column, other in enumerate(self.outcomes, 1):
                cost, effect = own.cost - other.cost, self.gain(own.effect, other.effect)
                same = call("=", call("ROUND", effect, 12), 0)
                cheaper = when(call("<", call("ROUND", cost, 6), 0), ZERO, _NONE)
                icer = when(same, cheaper, when(call(">", effect, 0), cost / effect, _NONE))
                line.append(sheet.cell(row, column, None if own is other else icer, "money"))
            cells.append(line)
        sheet.widths = dict.fromkeys(range(len(cells) + 1), 16) | {0: self.name_width}
        sheet.heights, sheet.frozen = {3: 32}, (4, 1)
        return [
            (Range(line[0], line[-1]), Range(cells[0][index], cells[-1][index]))
            for index, line in enumerate(cells)
        ]

    def finish(self, sound: Expr) -> int:
        """Adds what a reader of the table must know. Gives the first free row."""
        sheet, model, row = self.sheet, self.model, len(self.outcomes) + 2
        for line in range(1, row - 1):
            sheet.cell(line, 11, self.shared.settings.wtp, "money")
            sheet.cell(line, 12, when(sound, "Valid", "NOT VALID"), "verdict right")
        units = [f"Costs are in {model.currency}."] if model.currency else []
        units += [f"Effects are {model.effect_unit}."] if model.effect_unit else []
        against = f"Increments and the ICER are against {model.strategies[0]}."
        # In a box, so that a program which reads this sheet finds only the table.
        sheet.boxes[row, 0] = " ".join(["Per person.", *units, against])
        return row + 2


def ratio(cost: Ref, effect: Ref) -> Expr:
    """A negative ratio says nothing, so the quadrant stands in its place."""
    dominated = when(call("AND", call("=", cost, 0), call("=", effect, 0)), "Equal", "Dominated")
    either = when(call("AND", call(">=", cost, 0), call("<=", effect, 0)), dominated, "Dominant")
    return when(call(">", cost * effect, 0), cost / effect, either)
