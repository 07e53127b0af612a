"""The Markov format in plain Python: one sample, one strategy and one number at a time.

It shares nothing with the engine. Formulas carry their own Python function, so it needs no parser.
"""

import math
from collections import defaultdict


class Formula(str):
    def __new__(cls, text, function):
        formula = super().__new__(cls, text)
        formula.function = function
        return formula

    def __deepcopy__(self, memo):
        return self


class Names:
    """What a formula can read, as attributes."""

    def __init__(self, definitions, **values):
        self.__dict__.update(values, definitions=definitions)

    def __getattr__(self, name):
        return self.value(self.definitions[name])

    def value(self, formula):
        return formula.function(self) if isinstance(formula, Formula) else formula


def run(model, draws):
    """{strategy: (payoffs by name, trace by state)} for one sample's parameter values."""
    cohorts = {each["name"]: Cohort(model, each, draws) for each in model["strategies"]}
    results = {}
    for name, cohort in cohorts.items():
        payoffs = {
            payoff["name"]: cohort.total(payoff, kind, cohorts)
            for kind in ("costs", "effects", "measures")
            for payoff in model[kind]
        }
        rows = range(model["cycles"] + 1)
        trace = {state: [cohort.share(state, row) for row in rows] for state in model["states"]}
        results[name] = payoffs, trace
    return results


class Cohort:
    """Every state is a tunnel here, whether or not it needs to be."""

    def __init__(self, model, strategy, draws):
        self.model, self.length = model, model["cycle_length"]
        self.definitions = {**model["parameters"], **draws, **strategy.get("parameters", {})}
        transitions = model["transitions"] | strategy.get("transitions", {})
        initial = self.shares(strategy.get("initial", model["initial"]), self.names(1, 1))
        heads = sum(initial.values())
        self.rows = [{(state, 1): count / heads for state, count in initial.items()}]
        self.flows = []
        for cycle in range(1, model["cycles"] + 1):
            row, flows = defaultdict(float), []
            for (state, stayed), people in self.rows[-1].items():
                longest = model["state_time_limit"].get(state, math.inf)
                for to, p in self.shares(transitions[state], self.names(cycle, stayed)).items():
                    row[to, min(stayed + 1, longest) if to == state else 1] += people * p
                    flows.append((state, stayed, to, people * p))
            self.rows.append(row)
            self.flows.append(flows)

    def names(self, cycle, state_time, **more):
        time = (cycle - 1) * self.length
        return Names(self.definitions, cycle=cycle, time=time, state_time=state_time, **more)

    def shares(self, row, names):
        if isinstance(row, str):
            members = {
                key.split(".")[1]: key for key in self.definitions if key.startswith(row + ".")
            }
            return {state: self.definitions[key] for state, key in members.items()} or {row: 1}
        given = {to: names.value(cell) for to, cell in row.items() if cell != "rest"}
        return {to: given.get(to, 1 - sum(given.values())) for to in row}

    def share(self, state, row):
        return sum(people for (name, _), people in self.rows[row].items() if name == state)

    def weights(self, counting, cycle):
        if isinstance(counting, dict):
            return [self.names(cycle, None).value(counting[side]) for side in ("start", "end")]
        simpson = (1 / 3, 2 / 3) if cycle % 2 else (2 / 3, 1 / 3)
        return {"start": (1, 0), "end": (0, 1), "half_cycle": (0.5, 0.5), "simpson": simpson}[
            counting
        ]

    def discount(self, rate, at, cycle, row):
        cycles = {"counted": row, "start": cycle - 1, "middle": cycle - 0.5, "end": cycle}[at]
        time = cycles * self.length
        if self.model["discount"]["whole_years"]:
            time = math.floor(time + 1e-9)
        factor = 1.0
        for earlier in range(1, self.model["cycles"] + 1):
            years = min(max(time - (earlier - 1) * self.length, 0), self.length)
            factor /= (1 + self.names(earlier, None).value(rate)) ** years
        return factor

    def total(self, payoff, kind, cohorts):
        def value(formula, cycle, state_time, row):
            def occupancy(state, strategy=None):
                return cohorts.get(strategy, self).share(state, row)

            return self.names(cycle, state_time, occupancy=occupancy).value(formula)

        rate = payoff["discount"] if kind == "measures" else self.model["discount"][kind]
        at = payoff.get("discount_at", self.model["discount"]["at"])
        total = value(payoff["one_off"], 1, 1, 0)
        for (state, _), people in self.rows[0].items():
            total += people * value(payoff["on_entry"].get(state, 0), 1, 1, 0)
        moves = payoff["on_transition"] + [
            {"to": k, "value": v} for k, v in payoff["on_entry"].items()
        ]
        for cycle in range(1, self.model["cycles"] + 1):
            weights = self.weights(payoff.get("counting", self.model["counting"]), cycle)
            for row, weight in zip((cycle - 1, cycle), weights, strict=True):
                paid = 0.0
                for (state, stayed), people in self.rows[row].items():
                    yearly = value(payoff["per_year"].get(state, 0), cycle, stayed, row)
                    each = value(payoff["per_cycle"].get(state, 0), cycle, stayed, row)
                    paid += people * (yearly * self.length + each)
                for state, stayed, to, people in self.flows[cycle - 1]:
                    for move in moves:
                        named = move.get("from", state) == state and move.get("to", to) == to
                        if named and (state != to or ("from" in move and "to" in move)):
                            paid += people * value(move["value"], cycle, stayed, row)
                total += weight * self.discount(rate, at, cycle, row) * paid
        return total
