"""One contender on one model, in a process of its own: CONTENDER CASE DRAWS.CSV.

It prints the seconds taken, the peak memory in kB, and the first sample's costs and effects.
Qalyst's time includes reading the model and drawing; the peers are handed its draws.
"""

import sys
import time

import numpy as np
import pandas as pd

from benchmarks.cases import CASES, named
from benchmarks.measuring import peak_kilobytes

SEED = 1
_TUNED_BLOCK_BYTES = 16_000_000


def qalyst(case, _):
    from qalyst_engine import load_model, run_psa

    def run():
        psa = run_psa(load_model(case.document, samples=case.samples["Qalyst"], seed=SEED))
        return psa.costs[0], psa.effects[0]

    return run


def _in_blocks(block, case, draws, size):
    def run():
        results = []
        for start in range(0, len(draws), size):
            part = draws[start : start + size]
            p = named({name: np.ascontiguousarray(column) for name, column in part.items()})
            results.append([block(p, len(part), each) for each in range(case.by_hand.strategies)])
        return np.array(results[0])[:, :, 0].T

    return run


def dense_einsum(case, draws):
    """All samples at once. Each cycle builds and checks an (n, states, states) matrix, and pays."""
    model = case.by_hand

    def block(p, count, strategy):
        cohort, rewards = np.zeros((count, model.states)), model.reward_table(p, strategy, count)
        cohort[:, 0] = 1
        totals = model.row_weights[0] * rewards[:, :, 0]
        for cycle, weight in enumerate(model.row_weights[1:], start=1):
            matrices = model.matrices(p, strategy, cycle, count)
            assert matrices.min() >= -1e-9 and np.abs(matrices.sum(axis=2) - 1).max() <= 1e-9
            cohort = np.einsum("ni,nij->nj", cohort, matrices)
            totals += weight * np.einsum("ni,kni->kn", cohort, rewards)
        return totals

    return _in_blocks(block, case, draws, len(draws))


def tuned_einsum(case, draws):
    """Cache-sized blocks, a matrix built only when it changes, paid for once, and no checks."""
    model = case.by_hand

    def block(p, count, strategy):
        cohort = np.zeros((count, model.states))
        cohort[:, 0] = 1
        exposure = model.row_weights[0] * cohort
        for cycle, weight in enumerate(model.row_weights[1:], start=1):
            if cycle == 1 or model.changes_with_cycle:
                matrices = model.matrices(p, strategy, cycle, count)
            cohort = np.einsum("ni,nij->nj", cohort, matrices)
            exposure += weight * cohort
        return np.einsum("ni,kni->kn", exposure, model.reward_table(p, strategy, count))

    return _in_blocks(block, case, draws, _TUNED_BLOCK_BYTES // (8 * max(model.states, 14) ** 2))


def heormodel(case, draws):
    from heormodel.models.markov import CohortSpec, MarkovModel

    model = case.by_hand
    cycles = np.arange(1, len(model.row_weights))

    def specification(parameters, strategy):
        p, strategy = named(parameters.to_dict()), int(strategy)
        if model.changes_with_cycle:
            matrices = model.matrices(p, strategy, cycles, len(cycles))
        else:
            matrices = model.matrices(p, strategy, 1, 1)[0]
        return CohortSpec(
            matrices, *model.reward_table(p, strategy, 1) * model.row_weights[:, None]
        )

    engine = MarkovModel(
        states=[str(state) for state in range(model.states)],
        interventions=[str(strategy) for strategy in range(model.strategies)],
        transitions_and_rewards=specification,
        n_cycles=len(cycles),
        discount_rate=0,
        cycle_correction="none",
    )

    def run():
        outcomes = engine.evaluate(draws.rename_axis("iteration"))
        return outcomes.costs_wide().iloc[0], outcomes.effects_wide().iloc[0]

    return run


CONTENDERS = {
    "Qalyst": qalyst,
    "dense einsum": dense_einsum,
    "tuned einsum": tuned_einsum,
    "heormodel": heormodel,
}

if __name__ == "__main__":
    contender, case, path = sys.argv[1:]
    run = CONTENDERS[contender](CASES[case], pd.read_csv(path))
    start = time.perf_counter()
    costs, effects = run()
    print(time.perf_counter() - start, peak_kilobytes(), *costs, *effects)
