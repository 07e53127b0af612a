"""One scenario's base case and PSA, as tasks, and what their numbers come to."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from qalyst_engine import prices
from qalyst_engine.analysis.conclusion import conclude, conclude_subgroups
from qalyst_engine.analysis.decision.frontier import StrategyMeans
from qalyst_engine.analysis.decision.results import Severity, Summary
from qalyst_engine.analysis.decision.severity import others_effects, under_weight
from qalyst_engine.analysis.decision.summary import cost_effect_summary
from qalyst_engine.analysis.run_warnings import RunWarning, at_threshold
from qalyst_engine.analysis.sensitivity.grids import Judge
from qalyst_engine.analysis.sensitivity.scenarios.scenario_checks import CheckedScenario
from qalyst_engine.analysis.sensitivity.sensitivity_records import Outcome, ScenarioOutcome
from qalyst_engine.analysis.tasks import Output, Task
from qalyst_engine.compiler.fixed_inputs import fix_columns
from qalyst_engine.errors import InputError, Problem, SimulationError, quoted
from qalyst_engine.implications.base_warnings import IMPLIED, base_case_warnings
from qalyst_engine.implications.shortfalls import shortfall_of, shortfalls
from qalyst_engine.loading import Model
from qalyst_engine.prices import STEP_SECONDS
from qalyst_engine.psa import Psa
from qalyst_engine.psa_records import Shortfall
from qalyst_engine.records import Floats
from qalyst_engine.simulation.deterministic import BaseResults, base_results
from qalyst_engine.simulation.estimates import estimate_work
from qalyst_engine.simulation.population import population_of
from qalyst_engine.simulation.probabilistic import simulate


def base_case_numbers(base: BaseResults, written: Model | None = None) -> Floats:
    """A column for each strategy: its cost and its effect, and then any figures for severity."""
    totals = base.breakdown.strategies
    rows: list[Any] = [[each.cost for each in totals], [each.effect for each in totals]]
    if found := shortfalls(base, written)[: len(totals)]:
        own = found[0].effects or totals[0].effects
        rows.append(others_effects(base.breakdown, own))
        rows += zip(
            *((x.expected_qalys, x.comparator_qalys, x.discount) for x in found), strict=True
        )
    return np.array(rows, dtype=np.float64)


def outcome_of(numbers: Floats, model: Model, judge: Judge, subgroup: str | None) -> Outcome:
    """From `base_case_numbers`."""
    costs, effects, *for_severity = numbers.reshape(-1, len(model.strategies))
    means = StrategyMeans(model.strategies, costs, effects, model.effect_direction)
    if model.severity is None:
        return judge.outcome(means)
    others, *figures = for_severity
    expected, qalys, rate = (each[judge.comparator] for each in figures)
    about = model.severity.spec, subgroup, judge.names[judge.comparator]
    shortfall = shortfall_of(*about, expected, qalys, None if np.isnan(rate) else rate)
    severity = under_weight(shortfall, means, others, judge.comparator, judge.wtp)
    return judge.outcome(means).model_copy(update={"severity": severity})


def counted(numbers: Floats) -> Floats:
    """A task's numbers, led by their count, since a task that fails has none."""
    return np.append(numbers.size, numbers)


def seconds_for_base_case(model: Model) -> float:
    """Counts three loads and runs: to set values, to narrow to a subgroup, and for the result."""
    return 3 * (prices.seconds(models_read=1) + population_of(model).seconds(1, True))


class ScenarioRuns:
    def __init__(
        self, scenario: CheckedScenario, judge: Judge, subgroup: str | None, samples: int
    ) -> None:
        """With `samples` of 0, there is no PSA."""
        self._scenario, self._judge, self._subgroup = scenario, judge, subgroup
        self._setting = f"In the scenario {quoted(scenario.spec.name)}"
        self.tasks = [Task(seconds_for_base_case(scenario.model), self._base_case)]
        if samples:
            work = estimate_work(scenario.model)
            blocks = int(STEP_SECONDS / work.seconds_per_sample / work.block_samples)
            size = min(max(blocks, 1) * work.block_samples, work.chunk_samples)
            for start in range(0, samples, size):
                stop = min(start + size, samples)
                seconds = (stop - start) * work.seconds_per_sample
                self.tasks.append(Task(seconds, partial(self._samples, start, stop)))

    def _load(self) -> Model:
        model, values = self._scenario.model, self._scenario.spec.values
        return model.with_values(values) if values else model

    @cached_property
    def _model(self) -> Model:
        """Kept only for a PSA, as there can be thousands of other scenarios."""
        return self._load()

    def _warned(self, numbers: Floats, problems: Sequence[Problem]) -> Output:
        warnings = [RunWarning(problem=each, setting=self._setting) for each in problems]
        return Output(counted(numbers), warnings)

    def _base_case(self) -> Output:
        try:
            model = self._load().of_subgroup(self._subgroup)
        except InputError as error:
            values = self._scenario.spec.values.items()
            where = " and ".join(f"{quoted(name)} at {value:.6g}" for name, value in values)
            message = f"The model is invalid with {where}. {error.problems[0].message}"
            return self._warned(np.empty(0), [Problem.at("", message, "invalid_runs")])
        base = base_results(at_threshold(model, self._judge.wtp))
        written = self._scenario.original
        warnings = self._scenario.worth_saying(base_case_warnings(base, written))
        return self._warned(base_case_numbers(base, written), warnings)

    def _samples(self, start: int, stop: int) -> Output:
        """The count of samples kept, a row for each (number, weight, results), then the totals."""
        try:
            chunk = simulate(self._model, start, stop)
        except SimulationError as error:
            return self._warned(np.empty(0), error.problems)
        except InputError:
            return self._warned(np.empty(0), [])  # The base case says why.
        rows = np.column_stack(
            [chunk.numbers, np.ones(len(chunk.costs)), chunk.costs, chunk.effects]
        )
        if self._subgroup is not None:
            rows[:, 1:] = chunk.subgroups[self._model.subgroups.index(self._subgroup)].T
        return self._warned(np.concatenate([[len(rows)], rows.ravel(), chunk.totals]), [])

    def conclude(self, parts: Iterator[Floats]) -> tuple[ScenarioOutcome, list[RunWarning]]:
        """Takes a part for each of its tasks."""
        base, *chunks = (next(parts) for _ in self.tasks)
        spec, model, judge = self._scenario.spec, self._scenario.model, self._judge
        outcome, psa, problems = None, None, []
        if base.size:
            outcome = outcome_of(base, model, judge, self._subgroup)
        if outcome and chunks and all(chunk.size for chunk in chunks):
            try:
                psa = self._summary(chunks, outcome.severity)
                problems = psa.warnings
            except SimulationError as error:
                problems = list(error.problems)
        result = ScenarioOutcome(
            name=spec.name,
            description=spec.description,
            values=self._values_moved() if outcome else spec.values,
            patch=spec.patch,
            changes=self._scenario.changes,
            wtp=judge.wtp,
            comparator=model.strategies[judge.comparator],
            outcome=outcome,
            psa=psa,
        )
        return result, [RunWarning(problem=each, setting=self._setting) for each in problems]

    def _values_moved(self) -> dict[str, float]:
        """The values that the scenario sets, and the Dirichlet members that are rescaled to fit."""
        model, values = self._scenario.model, self._scenario.spec.values
        bases = {name: np.array([model.inputs[name].base]) for name in model.columns}
        moved = fix_columns(bases, values, model.uncertainty)
        return values | {
            name: moved[name].item() for name in bases if moved[name] is not bases[name]
        }

    def _summary(self, chunks: list[Floats], severity: Severity | None) -> Summary:
        model, subgroup = self._model, self._subgroup
        width = 2 + 2 * len(model.strategies)
        pieces = [np.split(chunk[1:], [int(chunk[0]) * width]) for chunk in chunks]
        totals = np.sum([own for _, own in pieces], axis=0)
        about, _, breakdown = conclude(model, totals)
        # The scenario's base case has given these, at the rates and for the people that it is of.
        warnings = [each for each in about.warnings if each.code not in IMPLIED]
        own = {
            "subgroup": subgroup,
            "warnings": self._scenario.worth_saying(warnings),
            "shortfalls": [Shortfall(**{x: getattr(severity, x) for x in Shortfall.model_fields})]
            if severity
            else [],
        }
        rows = np.concatenate([kept for kept, _ in pieces]).reshape(-1, width)
        costs, effects = np.split(rows[:, 2:], 2, axis=1)
        psa = Psa(
            strategies=model.strategies,
            costs=costs,
            effects=effects,
            numbers=rows[:, 0].astype(np.int64),
            about=about.model_copy(update=own),
            breakdown=conclude_subgroups(model, totals)[subgroup][1] if subgroup else breakdown,
            weights=rows[:, 1],
        )
        return plain_summary(psa, self._judge)


def plain_summary(psa: Psa, judge: Judge) -> Summary:
    """Without subgroups."""
    bare = replace(psa, subgroups={})
    return cost_effect_summary(bare, wtp=judge.wtp, comparator=judge.names[judge.comparator])


def counted_parts(numbers: Floats) -> Iterator[Floats]:
    """Cuts the joined numbers of `counted` tasks apart again."""
    while numbers.size:
        stop = 1 + int(numbers[0])
        yield numbers[1:stop]
        numbers = numbers[stop:]
