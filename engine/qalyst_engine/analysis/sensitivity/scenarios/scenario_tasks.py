"""One scenario's base case and PSA, as tasks, and what their numbers come to."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from qalyst_engine import prices
from qalyst_engine.analysis.conclusion import conclude
from qalyst_engine.analysis.decision.frontier import StrategyMeans
from qalyst_engine.analysis.decision.results import Summary
from qalyst_engine.analysis.decision.summary import cost_effect_summary
from qalyst_engine.analysis.run_warnings import RunWarning, at_threshold, base_case_warnings
from qalyst_engine.analysis.sensitivity.grids import Judge
from qalyst_engine.analysis.sensitivity.scenarios.scenario_checks import CheckedScenario
from qalyst_engine.analysis.sensitivity.sensitivity_records import ScenarioOutcome
from qalyst_engine.analysis.tasks import Output, Task
from qalyst_engine.compiler.fixed_inputs import fix_columns
from qalyst_engine.errors import InputError, Problem, SimulationError, quoted
from qalyst_engine.loading import Model
from qalyst_engine.prices import STEP_SECONDS
from qalyst_engine.psa import Psa
from qalyst_engine.records import Floats
from qalyst_engine.simulation.deterministic import BaseResults, base_results
from qalyst_engine.simulation.estimates import estimate_work
from qalyst_engine.simulation.population import population_of
from qalyst_engine.simulation.probabilistic import simulate


def base_case_numbers(base: BaseResults) -> Floats:
    """Every strategy's cost, then its effect."""
    totals = base.breakdown.strategies
    return np.array([[each.cost for each in totals], [each.effect for each in totals]])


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
        return (model.with_values(values) if values else model).of_subgroup(self._subgroup)

    @cached_property
    def _model(self) -> Model:
        """Kept only for a PSA, as there can be thousands of other scenarios."""
        return self._load()

    def _warned(self, numbers: Floats, problems: Sequence[Problem]) -> Output:
        """Each task's numbers are led by their count, since a task that fails has none."""
        warnings = [RunWarning(problem=each, setting=self._setting) for each in problems]
        return Output(np.append(numbers.size, numbers), warnings)

    def _base_case(self) -> Output:
        try:
            model = self._load()
        except InputError as error:
            values = self._scenario.spec.values.items()
            where = " and ".join(f"{quoted(name)} at {value:.6g}" for name, value in values)
            message = f"The model is invalid with {where}. {error.problems[0].message}"
            return self._warned(np.empty(0), [Problem.at("", message, "invalid_runs")])
        base = base_results(at_threshold(model, self._judge.wtp))
        warnings = self._scenario.worth_saying(base_case_warnings(base))
        return self._warned(base_case_numbers(base), warnings)

    def _samples(self, start: int, stop: int) -> Output:
        """The count of samples kept, a row for each, then the chunk's totals."""
        try:
            chunk = simulate(self._model, start, stop)
        except SimulationError as error:
            return self._warned(np.empty(0), error.problems)
        except InputError:
            return self._warned(np.empty(0), [])  # The base case says why.
        rows = np.column_stack([chunk.numbers, chunk.costs, chunk.effects])
        return self._warned(np.concatenate([[len(rows)], rows.ravel(), chunk.totals]), [])

    def conclude(self, parts: Iterator[Floats]) -> tuple[ScenarioOutcome, list[RunWarning]]:
        """Takes a part for each of its tasks."""
        base, *chunks = (next(parts) for _ in self.tasks)
        spec, model, judge = self._scenario.spec, self._scenario.model, self._judge
        outcome, psa, problems = None, None, []
        if base.size:
            costs, effects = base.reshape(2, -1)
            means = StrategyMeans(model.strategies, costs, effects, model.effect_direction)
            outcome = judge.outcome(means)
        if chunks and all(chunk.size for chunk in chunks):
            try:
                psa = self._summary(chunks)
                problems = psa.warnings
            except SimulationError as error:
                problems = list(error.problems)
        result = ScenarioOutcome(
            name=spec.name,
            description=spec.description,
            values=self._values_moved() if outcome else spec.values,
            patch=spec.patch,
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

    def _summary(self, chunks: list[Floats]) -> Summary:
        strategies = self._model.strategies
        width = 1 + 2 * len(strategies)
        pieces = [np.split(chunk[1:], [int(chunk[0]) * width]) for chunk in chunks]
        about, _, _ = conclude(self._model, np.sum([totals for _, totals in pieces], axis=0))
        warnings = self._scenario.worth_saying(about.warnings)
        rows = np.concatenate([kept for kept, _ in pieces]).reshape(-1, width)
        costs, effects = np.split(rows[:, 1:], 2, axis=1)
        psa = Psa(
            strategies=strategies,
            costs=costs,
            effects=effects,
            numbers=rows[:, 0].astype(np.int64),
            about=about.model_copy(update={"subgroup": self._subgroup, "warnings": warnings}),
        )
        return plain_summary(psa, self._judge)


def plain_summary(psa: Psa, judge: Judge) -> Summary:
    """Without subgroups, or a severity weight, whose `expected_qalys` a scenario leaves alone."""
    bare = replace(psa.take(slice(None)), about=psa.about.model_copy(update={"shortfalls": []}))
    return cost_effect_summary(bare, wtp=judge.wtp, comparator=judge.names[judge.comparator])


def counted_parts(numbers: Floats) -> Iterator[Floats]:
    """Cuts the joined numbers of `ScenarioRuns.tasks` apart again."""
    while numbers.size:
        stop = 1 + int(numbers[0])
        yield numbers[1:stop]
        numbers = numbers[stop:]
