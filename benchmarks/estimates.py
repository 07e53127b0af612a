"""The estimates that refuse jobs and cut them into chunks, beside the processor time taken."""

import time

from benchmarks.cases import CASES, acyclic_tunnels, document
from benchmarks.measuring import print_table
from qalyst_engine import load_model
from qalyst_engine.simulation.deterministic import base_results, unchecked_base_results
from qalyst_engine.simulation.estimates import estimate_work
from qalyst_engine.simulation.population import population_of
from qalyst_engine.simulation.probabilistic import simulate

_SECONDS_TIMED = 0.3
_SAMPLES = 100_000


def _with_late_row(**cells):
    model = acyclic_tunnels(2_000)
    row = model["transitions"]["Late"]
    row |= {to: cell.format(row["Dead"]) for to, cell in cells.items()}
    model["parameters"]["by_age"] = "rate_to_prob(0.01 * exp(0.08 * time))"
    return model


def _models():
    yield from ((name, case.document) for name, case in CASES.items())
    for name in ("smoking", "hip-subgroups", "colon-testing", "oncology", "appraisal"):
        yield f"`{name}`", document(f"examples/{name}.json")
    yield "sequences", document("benchmarks/models/sequences.json")
    yield "Two tunnels, 200 cycles", acyclic_tunnels(200)
    yield "Two tunnels, 2,000 cycles", acyclic_tunnels(2_000)
    yield "With mortality that multiplies", _with_late_row(Dead="by_age + (1 - by_age) * {}")
    yield "With a loop", _with_late_row(Early="0.002")
    yield "With mortality that adds (stepped)", _with_late_row(Dead="by_age + {}")
    floored = document("benchmarks/models/sequences.json") | {"state_time_limit": {"BSC": 52}}
    row = floored["transitions"]["BSC"]
    row["Dead"] = f"max({row['Dead']}, rate_to_prob(0.01 * exp(0.08 * time)))"
    yield "sequences, with one tunnel of 52 weeks stepped", floored


def _processor_seconds(action, *arguments):
    start = time.process_time()
    action(*arguments)
    return time.process_time() - start


def estimates(rounds):
    def row(name, source):
        model = load_model(source, samples=_SAMPLES, seed=1)
        work = estimate_work(model)
        blocks = max(1, round(_SECONDS_TIMED / work.seconds_per_sample / work.block_samples))
        samples = blocks * work.block_samples
        psa = min(_processor_seconds(simulate, model, 0, samples) for _ in range(rounds)) / samples
        unchecked_base_results.cache_clear()
        base_case = _processor_seconds(base_results, model)
        ratios = work.seconds_per_sample / psa, population_of(model).seconds(1, True) / base_case
        return name, 1e6 * psa, ratios[0], 1e3 * base_case, ratios[1]

    print_table(
        ("Model", "µs a sample", "Estimate ÷ that", "Base case, ms", "Estimate ÷ that"),
        (row(*each) for each in _models()),
    )
