"""A model that has been read and bound, ready to simulate."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any, Literal

import numpy as np

from qalyst_engine.compiler.cohorts import Cohort, Mixture
from qalyst_engine.compiler.fixed_inputs import fix_columns
from qalyst_engine.compiler.inputs import Input
from qalyst_engine.compiler.namespace import Namespace
from qalyst_engine.compiler.payoffs import Amount, Kind
from qalyst_engine.compiler.scope import Scope
from qalyst_engine.compiler.uncertainty import Uncertainty
from qalyst_engine.errors import InputError, Problem, pointer, quoted, suggestion
from qalyst_engine.formulas.frame import Frame, Schedule
from qalyst_engine.formulas.graph import Graph, Node
from qalyst_engine.limits import Limits
from qalyst_engine.model.document import with_formulas
from qalyst_engine.model.schema.model_specs import ModelSpec
from qalyst_engine.records import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """A model that has passed every check. `load_model` makes one, and it never changes.

    Attributes
    ----------
    name, currency, effect_unit : str or None
        Labels for tables and plots.
    effect_direction : {"higher", "lower"}
        Which effect is the better.
    wtp : float
        The default willingness to pay per unit of effect.
    states, strategies, subgroups : tuple of str
        Their names. A plain tree has no states.
    samples, seed : int
        What `run_psa` uses, unless it is given others.
    warnings : tuple of Problem
        Likely mistakes, which do not stop the model from running.
    inputs : mapping of str to Input
        Every number that can be varied, with its base value and range.
    document : dict
        The model as run, with its seed and number of samples. It is read-only: edit a
        `copy.deepcopy` of it and load that, or use `with_values`.

    Examples
    --------
    >>> import qalyst
    >>> model = qalyst.load_model("migraine")
    >>> model.strategies
    ('Caffeine and ergotamine', 'Sumatriptan')
    >>> model.inputs["p_relief[Sumatriptan]"].range
    (0.47, 0.647)
    """

    name: str | None
    currency: str | None
    effect_unit: str | None
    effect_direction: Literal["higher", "lower"]
    wtp: float
    states: tuple[str, ...]
    strategies: tuple[str, ...]
    subgroups: tuple[str, ...]
    samples: int
    seed: int
    warnings: tuple[Problem, ...]
    document: dict[str, Any] = field(repr=False)
    inputs: Mapping[str, Input] = field(repr=False)

    spec: ModelSpec = field(repr=False)
    limits: Limits = field(repr=False)
    graph: Graph = field(repr=False)
    cohorts: tuple[Cohort, ...] = field(repr=False)
    mixtures: tuple[tuple[Mixture, ...], ...] = field(repr=False)
    """By subgroup, then strategy. A model with no subgroups is one group."""
    weights: tuple[Amount, ...] = field(repr=False)
    """The subgroups' weights as written."""
    uncertainty: Uncertainty = field(repr=False)
    characteristics: Uncertainty = field(repr=False)
    expected_qalys: tuple[float, ...] | None = field(repr=False)
    """For severity: in the base case, one for each of `subgroup_weights`."""
    file_warnings: tuple[Problem, ...] = field(default=(), repr=False)
    """Those of `warnings` that come from how the file was spelt, which `document` does not show."""

    def with_values(self, values: Mapping[str, float]) -> "Model":
        """A new model in which some inputs have other values.

        A sampled input is held at its value, in the PSA too, and the others keep their draws.

        Parameters
        ----------
        values : dict of str to float
            By the names in `inputs`, which are those of sensitivity analysis.

        Returns
        -------
        Model
            Checked as `load_model` checks, with the same seed and number of samples.

        Examples
        --------
        >>> import qalyst
        >>> cheaper = qalyst.load_model("migraine").with_values({"c_dose[Sumatriptan]": 8})
        >>> round(qalyst.base_case(cheaper).strategies[1].cost, 2)
        12.12
        """
        return self.reloaded(self.document_with(values))

    def document_with(self, values: Mapping[str, float]) -> dict[str, Any]:
        """The document of `with_values`, which has not been checked."""
        if problems := [each for item in values.items() if (each := self._value_problem(*item))]:
            raise InputError(*problems)
        places = {each.input_name: each.formula_place for each in self.namespace.definitions()}
        fixed = {name: float(x) for name, x in values.items() if self.inputs[name].sampled}
        plain = {places[name]: float(x) for name, x in values.items() if name not in fixed}
        document = with_formulas(self.document, plain)
        if fixed:
            document["fixed"] = {**self.spec.fixed, **fixed}
        return document

    def _value_problem(self, name: str, value: object) -> Problem | None:
        if name not in self.inputs:
            own = [each for each in self.inputs if each.startswith((f"{name}[", f"{name}."))]
            hint = suggestion("", own) if own else suggestion(str(name), self.inputs)
            message = f"{quoted(str(name))} is not an input that can be varied.{hint}"
        elif not isinstance(value, Real) or not math.isfinite(value):
            message = f"The value for {quoted(name)} must be a finite number."
        else:
            return None
        return Problem(pointer=pointer(name), message=message)

    def of_subgroup(self, subgroup: str | None) -> "Model":
        """The same model, with the same draws, for the people of one subgroup.

        Parameters
        ----------
        subgroup : str or None
            One of `subgroups`, or None for the whole population.

        Returns
        -------
        Model

        Examples
        --------
        >>> import qalyst
        >>> men = qalyst.load_model("hip-subgroups").of_subgroup("Men of 82")
        >>> round(qalyst.base_case(men).strategies[0].cost, 2)
        46.81
        """
        if subgroup is None or self.subgroups == (subgroup,):
            return self
        if subgroup not in self.subgroups:
            hint = suggestion(subgroup, self.subgroups) or " This model has none."
            raise InputError.at("/subgroup", f"No subgroup is called {quoted(subgroup)}.{hint}")
        own = self.document["subgroups"][self.subgroups.index(subgroup)]
        narrowed = self.reloaded({**self.document, "subgroups": [{**own, "weight": 1}]})
        # What only other subgroups use or reach is no mistake.
        return replace(narrowed, warnings=self.warnings)

    def reloaded(self, document: Mapping[str, Any]) -> "Model":
        """A changed copy of `document` as a model, with every check."""
        from qalyst_engine.loading import reload_model  # It runs the base case.

        return reload_model(self, document)

    def fix(self, columns: Mapping[str, Floats]) -> dict[str, Floats]:
        """Draws, with the inputs in the model's `fixed` held at their values."""
        return fix_columns(columns, self.spec.fixed, self.uncertainty)

    @property
    def columns(self) -> tuple[str, ...]:
        """The sampled parameters, as `name` or `name.member`."""
        return tuple(self.uncertainty.inputs)

    @property
    def namespace(self) -> Namespace:
        return self.cohorts[0].scope.namespace

    @property
    def scopes(self) -> tuple[Scope, ...]:
        """The scope of each strategy's first cohort."""
        return tuple(self.cohorts[each.cohorts[0]].scope for each in self.mixtures[0])

    @property
    def formulas(self) -> Mapping[str, Mapping[int | None, Node]]:
        """By place and strategy, the node that each formula was first bound to."""
        return self.namespace.formulas

    @cached_property
    def subgroup_weights(self) -> tuple[float, ...]:
        """Each subgroup's share in the base case. A model with no subgroups is one group."""
        frame = Frame({name: np.float64(each.base) for name, each in self.inputs.items()})
        weights = [float(frame(each.node)) for each in self.weights] or [1.0]
        total = math.fsum(weights)
        return tuple(each / total for each in weights)

    @cached_property
    def schedule(self) -> Schedule:
        """For the formulas of every cohort's moves and payoffs."""
        moves = (node for cohort in self.cohorts for node in cohort.dynamics.nodes)
        payoffs = (payoff for cohort in self.cohorts for payoff in cohort.payoffs)
        return Schedule([*moves, *(x.node for payoff in payoffs for x in payoff.amounts())])

    @cached_property
    def links(self) -> tuple[tuple[str, str], ...]:
        """The moves that someone may make under any strategy."""
        pairs = sorted({link for cohort in self.cohorts for link in cohort.dynamics.links})
        return tuple((self.states[origin], self.states[to]) for origin, to in pairs)


def total_of(model: Model, kind: Kind, payoffs: Floats) -> Floats:
    """The sum of the costs or of the effects: (strategies, payoffs, …) → (strategies, …)."""
    total = np.zeros(payoffs.shape[:1] + payoffs.shape[2:])
    for index, payoff in enumerate(model.cohorts[0].payoffs):
        if payoff.kind == kind:
            total += payoffs[:, index]
    return total
