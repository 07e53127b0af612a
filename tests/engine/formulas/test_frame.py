"""Arrays are freed after their last use, and that changes no value."""

import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qalyst_engine import SimulationError, load_model, run_psa
from qalyst_engine.formulas.frame import Frame, Schedule
from qalyst_engine.formulas.graph import SAMPLE, Graph, Operation

X = np.arange(1.0, 4.0)


class Adder:
    """An addition that counts its calls, and how many of its results are alive at once."""

    def __init__(self):
        self.operation, self.results, self.most = Operation("+", self._add), [], 0

    def _add(self, a, b):
        self.results.append(weakref.ref(result := a + b))
        self.most = max(self.most, sum(each() is not None for each in self.results))
        return result


@pytest.mark.parametrize("chain_first", [True, False])
def test_a_chain_holds_three_arrays_whichever_way_it_is_written(chain_first):
    graph, adder = Graph(), Adder()
    node = x = graph.leaf("x", SAMPLE)
    for step in range(200):
        own = graph.apply(adder.operation, x, graph.constant(step))
        node = graph.apply(adder.operation, *((node, own) if chain_first else (own, node)))
    schedule = Schedule([node])
    np.testing.assert_array_equal(Frame({"x": X}, schedule=schedule)(node), 201 * X + 199 * 100)
    assert adder.most == schedule.most_held(SAMPLE) == 3


@given(st.lists(st.tuples(st.integers(0, 99), st.integers(0, 99)), min_size=1), st.randoms())
def test_each_value_is_worked_out_once_in_any_order_of_asking(pairs, random):
    graph, adder = Graph(), Adder()
    nodes, expected = [graph.leaf("x", SAMPLE)], [X]
    for a, b in ((a % (at + 1), b % (at + 1)) for at, (a, b) in enumerate(pairs)):
        nodes.append(graph.apply(adder.operation, nodes[a], nodes[b]))
        expected.append(expected[a] + expected[b])
    wanted = random.sample(range(len(nodes)), random.randint(1, len(nodes)))
    frame = Frame({"x": X}, schedule=Schedule(nodes[at] for at in wanted))
    for at in wanted:
        np.testing.assert_array_equal(frame(nodes[at]), expected[at])
    assert len(adder.results) < len(set(nodes))
    assert sum(each() is not None for each in adder.results) <= len(wanted)
    for node, value in zip(nodes, expected, strict=True):  # Those that were freed, too.
        np.testing.assert_array_equal(frame(node), value)


def test_the_cause_of_a_fault_is_found_under_values_that_were_freed():
    parameters = {"x": {"dist": "draws", "values": [3, 2, -1]}, "p0": "log(x)"}
    parameters |= {f"p{step + 1}": f"p{step} * 2 - x" for step in range(50)}
    model = {"type": "tree", "strategies": ["A"], "tree": {"All": {"p": 1}}}
    model |= {"parameters": parameters, "costs": [{"name": "Cost", "one_off": "p50"}]}
    with pytest.raises(SimulationError, match=r"Sample 3 .* log\(-1\) has no finite value"):
        run_psa(load_model(model))
