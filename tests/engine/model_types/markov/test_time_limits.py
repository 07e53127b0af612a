"""A job that a stepped tunnel makes slow says so, and what would make it quicker."""

import re

import pytest

from benchmarks.cases import acyclic_tunnels
from qalyst_engine import LimitError, Limits, base_case, load_model, run_psa
from qalyst_engine.loading import restore_model
from qalyst_engine.simulation.estimates import estimate_work
from qalyst_engine.simulation.time_limits import check_time
from tests.engine.survival import exponential, individual


def with_mortality(cell, samples=50_000, limits=None, **changes):
    document = acyclic_tunnels(2_000) | {"psa": {"samples": samples, "seed": 1}} | changes
    row = document["transitions"]["Late"]
    row["Dead"] = cell.format(row["Dead"])
    document["parameters"]["by_age"] = "rate_to_prob(0.01 * exp(0.08 * time))"
    return restore_model(document, limits or Limits())


def test_the_warning_names_the_row_and_what_a_limit_would_save():
    [warning] = check_time(with_mortality("by_age + {}"))
    assert warning.pointer == "/transitions/Late"
    assert "'Early'" in warning.message
    limit, seconds = re.search(r"limit of (\d+) .* about (\d+) seconds;", warning.message).groups()
    limited = with_mortality(
        "by_age + {}", state_time_limit=dict.fromkeys(["Early", "Late"], int(limit))
    )
    assert int(seconds) == pytest.approx(50_000 * estimate_work(limited).seconds_per_sample, 0.1)


def test_it_names_only_the_state_to_blame_if_a_limit_there_is_enough():
    [warning] = check_time(with_mortality("max(by_age, {})", state_time_limit={"Early": 300}))
    assert "in 'Late' must be stepped" in warning.message


def test_there_is_none_for_a_quick_job_or_a_row_that_is_convolved():
    assert not check_time(with_mortality("by_age + {}", samples=100))
    assert not check_time(with_mortality("by_age + (1 - by_age) * {}", samples=10**6))


def test_a_refusal_gives_the_same_advice():
    with pytest.raises(LimitError) as caught:
        run_psa(with_mortality("by_age + {}", limits=Limits(max_work_seconds=10)))
    refusal, advice = caught.value.problems
    assert "QALYST_MAX_WORK_SECONDS" in refusal.message
    assert "state_time_limit" in advice.message


def test_a_slow_job_that_cannot_be_compiled_says_why():
    care = [{"name": "Care", "per_cycle": {"Well": "exp(occupancy('Well'))"}}]
    [warning] = check_time(with_mortality("{}", samples=10**7, cycles=50, costs=care))
    assert "runs in NumPy" in warning.message
    assert "occupancy()" in warning.message


def test_the_size_of_a_psa_is_refused_only_when_one_is_asked_for():
    document = individual({"Alive": {"Dead": exponential(2)}}, psa={"samples": 10**6})
    model = load_model(document, limits=Limits(max_work_seconds=10))
    assert base_case(model).strategies[0].effect == pytest.approx(0.5, rel=0.02)
    assert "a PSA would be refused" in model.warnings[-1].message
    with pytest.raises(LimitError, match="QALYST_MAX_WORK_SECONDS"):
        run_psa(model)
    assert len(run_psa(model, samples=2).numbers) == 2
