"""Every expected number here is worked out by hand from the costs and effects beside it."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qalyst_engine.analysis import summary
from qalyst_service.presentation.sentences import decision_sentences
from tests.engine.analysis.decision.samples import coarse_tables, psa_of


def sentences(costs, effects, wtp=20_000):
    psa = psa_of(costs, effects, currency="GBP", effect_unit="QALYs")
    return decision_sentences(summary(psa, wtp=wtp))


@pytest.mark.parametrize(
    ("cost", "effect", "best", "words"),
    [
        (5000, 0.5, "B", "costs £5,000 more and gives 0.500 more QALYs per person: an ICER of "
         "£10,000 per QALY gained, below the threshold. Its incremental net benefit is £5,000."),
        (15000, 0.5, "A", "costs £15,000 more and gives 0.500 more QALYs per person: an ICER of "
         "£30,000 per QALY gained, above the threshold. Its incremental net benefit is −£5,000."),
        (-15000, -0.5, "B", "costs £15,000 less and gives 0.500 fewer QALYs per person: it saves "
         "£30,000 per QALY lost, more than the threshold. Its incremental net benefit is £5,000."),
        (-5000, -0.5, "A", "costs £5,000 less and gives 0.500 fewer QALYs per person: it saves "
         "£10,000 per QALY lost, less than the threshold. Its incremental net benefit is −£5,000."),
        (-100, 0.5, "B", "costs £100 less and gives 0.500 more QALYs per person, so it dominates "
         "A. Its incremental net benefit is £10,100."),
        (100, -0.5, "A", "costs £100 more and gives 0.500 fewer QALYs per person, so it is "
         "dominated by A. Its incremental net benefit is −£10,100."),
        (0, 0.5, "B", "costs the same and gives 0.500 more QALYs per person, so it dominates A. "
         "Its incremental net benefit is £10,000."),
        (0, -0.5, "A", "costs the same and gives 0.500 fewer QALYs per person, so it is dominated "
         "by A. Its incremental net benefit is −£10,000."),
        (100, 0, "A", "costs £100 more and has the same effect per person, so it is dominated by "
         "A. Its incremental net benefit is −£100."),
        (-100, 0, "B", "costs £100 less and has the same effect per person, so it dominates A. "
         "Its incremental net benefit is £100."),
        (9999.9, 0.5, "B", "costs £10,000 more and gives 0.500 more QALYs per person: an ICER of "
         "£20,000 per QALY gained, fractionally below the threshold. Its incremental net benefit "
         "is £0.100."),
    ],
)  # fmt: skip
def test_each_quadrant_and_axis(cost, effect, best, words):
    verdict, comparison, *_ = sentences([[20_000, 20_000 + cost]], [[2, 2 + effect]])
    assert verdict.startswith(f"At a threshold of £20,000 per QALY, {best} is the most cost-eff")
    assert comparison == f"Compared with A, B {words}"


def test_an_icer_at_the_threshold_is_a_tie_despite_rounding():
    verdict, comparison, *_ = sentences([[0, 2000]], [[0.2, 0.1 + 0.2]])
    assert verdict.endswith(
        "A and B tie for the highest expected net benefit. "
        "A is named best only because it costs less."
    )
    assert comparison.endswith("equal to the threshold. Its incremental net benefit is £0.")


def test_identical_strategies():
    assert sentences([[5, 5], [7, 7]], [[1, 1], [2, 2]]) == [
        "At a threshold of £20,000 per QALY, A and B tie for the highest expected net benefit. "
        "A is named best only because it is listed first.",
        "B has the same mean cost and effect as A.",
        "No strategy is more cost-effective than A at any threshold.",
        "In none of the 2 samples does another strategy have a higher net benefit than A, so the "
        "expected value of perfect information (EVPI) is zero.",
    ]


def test_a_single_strategy_and_a_single_sample():
    assert sentences([[500]], [[1.5]]) == [
        "A is the only strategy, so there is no decision to make. It costs £500 and gives 1.50 "
        "QALYs per person.",
        "These results come from a single sample, so they say nothing about uncertainty.",
    ]


def test_among_many_the_frontier_decides_and_not_the_comparator():
    # Against A, C's ICER is 15,000 and looks acceptable; against B it is 25,000.
    costs, effects = [[0, 5000, 30_000, 31_000, 4000]], [[0, 1, 2, 1.5, 0.5]]
    assert sentences(costs, effects)[1:4] == [
        "Compared with A, the next cheaper strategy on the efficiency frontier, B costs £5,000 "
        "more and gives 1.00 more QALYs per person: an ICER of £5,000 per QALY gained. Moving on "
        "to C would cost £25,000 per QALY gained, above the threshold. The nearest rival to B is "
        "C, whose expected net benefit is £5,000 lower per person.",
        "D is dominated by C, which costs less and is more effective. E is extendedly dominated: "
        "a mix of A and B gives the same effect for less.",
        "The most cost-effective strategy is A at thresholds up to £5,000 per QALY; B from there "
        "to £25,000; and C above that.",
    ]


def test_one_strategy_dominates_all():
    assert sentences([[9, 1, 1, 5]], [[1, 3, 2, 3]])[1:4] == [
        "No strategy costs less than B. No strategy is more effective. The nearest rival to B is "
        "D, whose expected net benefit is £4.00 lower per person.",
        "A is dominated by B, which costs less and is more effective. "
        "C is dominated by B, which costs the same and is more effective. "
        "D is dominated by B, which costs less and is equally effective.",
        "No strategy is more cost-effective than B at any threshold.",
    ]


def test_at_a_threshold_of_zero_a_tie_goes_to_the_more_effective():
    text = " ".join(sentences([[1, 1, 5]], [[1, 3, 2]], wtp=0))
    assert "A and B tie" in text
    assert "A is dominated by B" in text
    assert "B is named best only because it is more effective" in text


def test_the_most_often_best_is_not_the_best():
    # B's net benefit is 900 above A's once, and 100 below it three times.
    last = sentences([[0, -900], [0, 100], [0, 100], [0, 100]], [[1, 1]] * 4)[-1]
    assert last.startswith(
        "B has the highest net benefit in 25.0% of the 4 samples. A is best more often (75.0%)"
    )
    assert "would be worth £75 per person" in last


@pytest.mark.parametrize("third", [[], [10**6]])
@pytest.mark.parametrize(("spread", "doubt"), [(5000, True), (5, False)])
def test_a_margin_within_monte_carlo_error_is_called_so(third, spread, doubt):
    costs = [[0, 19_900 + sign * spread, *third] for sign in (-1, 1, -1, 1)]
    text = " ".join(sentences(costs, [[0, 1, *[2] * len(third)]] * 4))
    assert ("within Monte Carlo error" in text) == doubt


@given(coarse_tables(), st.sampled_from([0, 1, 2]))
def test_every_claim_is_true_of_tables_full_of_ties(table, wtp):
    text = " ".join(sentences(*table, wtp=wtp))
    # Whole numbers, so their totals compare exactly.
    cost, effect = (dict(zip("ABCDE", side.sum(axis=0), strict=False)) for side in table)
    benefit = {name: wtp * effect[name] - cost[name] for name in cost}
    winners = [name for name in benefit if benefit[name] == max(benefit.values())]
    (best,) = re.findall(r"(\w) is (?:the most cost-effective|named best|the only)", text)
    assert best in winners
    assert (" tie for " in text) == (len(winners) > 1)
    assert "No strategy costs less" not in text or cost[best] == min(cost.values())
    assert "No strategy is more effective" not in text or effect[best] == max(effect.values())
    for loser, winner in re.findall(r"\b([A-E]) is dominated by (\w)", text):
        assert cost[winner] <= cost[loser]
        assert effect[winner] >= effect[loser]
    for winner in re.findall(r"more cost-effective than (\w) at any", text):
        assert (cost[winner], effect[winner]) == (min(cost.values()), max(effect.values()))
