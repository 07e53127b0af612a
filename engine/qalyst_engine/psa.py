"""A finished probabilistic sensitivity analysis: what every analysis, chart and report reads."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from qalyst_engine.errors import InputError, Problem, listed, quoted, suggestion
from qalyst_engine.psa_records import About, Breakdown, Trace, gains
from qalyst_engine.records import Floats, Ints, frame_html
from qalyst_engine.sample_arrays import (
    parameter_columns,
    require_same_rows,
    sample_numbers,
    strategy_names,
    strategy_table,
)
from qalyst_engine.subgroup_sizes import uncertain, weight_warnings

if TYPE_CHECKING:
    import pandas as pd

    from qalyst_engine.loading import Model


_LEAST_FACTOR = 1e-30


@dataclass(frozen=True, kw_only=True, eq=False)
class SubgroupSamples:
    """One subgroup's results, in the same samples as the whole population's."""

    weights: Floats
    """Its share of the population in each sample."""
    costs: Floats
    """For one of its people. Shape (samples, strategies)."""
    effects: Floats
    trace: Trace | None = None
    breakdown: Breakdown | None = None


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Psa:
    """The samples of a probabilistic sensitivity analysis, from a model or from another tool.

    Parameters
    ----------
    strategies : list of str, optional
        The strategies' names; the first is the comparator. Default: the columns of `costs`.
    costs, effects : list of lists, array or DataFrame
        A row for each sample and a column for each strategy. A data frame's columns are matched
        to the strategies by name.
    parameters : dict of lists or DataFrame, optional
        Each parameter's value in each sample, for EVPPI and EVSI.
    numbers : list of int, optional
        Each sample's number. Default: 1, 2, 3 and so on.
    about : About, optional
        The currency, the default threshold, whether a lower effect is better, and other labels.

    Examples
    --------
    >>> import qalyst
    >>> psa = qalyst.Psa(
    ...     strategies=["Usual care", "Drug"],
    ...     costs=[[1000, 2000], [1000, 2200]],
    ...     effects=[[5.0, 5.1], [5.0, 5.2]],
    ... )
    >>> psa
    Psa(2 samples of 'Usual care', 'Drug'; 0 parameters)
    >>> qalyst.summary(psa, wtp=20_000).best
    'Drug'
    """

    strategies: tuple[str, ...]
    costs: Floats
    """Shape (samples, strategies); fastest in column-major order."""
    effects: Floats
    """Shape (samples, strategies)."""
    numbers: Ints
    """Each sample's number, from 1. Dropped samples leave gaps."""
    parameters: Mapping[str, Floats]
    """Draws by `name` or `name.member`. A store may load a column only when it is asked for."""
    about: About
    trace: Trace | None
    breakdown: Breakdown | None
    subgroups: Mapping[str, SubgroupSamples]
    """A store may load a subgroup only when it is asked for."""
    model: "Model | None"
    """The model that `run_psa` was given, narrowed to the same subgroup as the samples."""
    weights: Floats | None
    """For a subgroup whose share of the population is uncertain, that share in each sample. Means
    count each sample by it."""

    def __init__(
        self,
        *,
        strategies: Iterable[str] | None = None,
        costs: "ArrayLike | pd.DataFrame",
        effects: "ArrayLike | pd.DataFrame",
        numbers: ArrayLike | None = None,
        parameters: "Mapping[str, ArrayLike] | pd.DataFrame | None" = None,
        about: About | None = None,
        trace: Trace | None = None,
        breakdown: Breakdown | None = None,
        subgroups: Mapping[str, SubgroupSamples] | None = None,
        model: "Model | None" = None,
        weights: Floats | None = None,
    ) -> None:
        require_same_rows(costs=costs, effects=effects, parameters=parameters)
        names = strategy_names(strategies, costs)
        costs = strategy_table("costs", costs, names, None)
        samples = len(costs)
        vars(self).update(
            strategies=names,
            costs=costs,
            effects=strategy_table("effects", effects, names, samples),
            numbers=sample_numbers(numbers, samples),
            parameters=parameter_columns(parameters, samples),
            about=about or About(),
            trace=trace,
            breakdown=breakdown,
            subgroups=subgroups or {},
            model=model,
            weights=None if weights is None else uncertain(weights),
        )
        for name, each in subgroups.items() if isinstance(subgroups, dict) else ():
            strategy_table(f"the costs of {quoted(name)}", each.costs, names, samples)

    @cached_property
    def gains(self) -> Floats:
        """The effects, negated if a lower one is better."""
        return gains(self.effects, self.about.effect_direction)

    @cached_property
    def scaled(self) -> "Psa":
        """Samples whose plain means and EVPI are the weighted ones. No sample's best changes."""
        if self.weights is None:
            return self
        factors = (self.weights / self.weights.mean()).clip(_LEAST_FACTOR)[:, None]
        return replace(
            self, costs=self.costs * factors, effects=self.effects * factors, weights=None
        )

    def take(self, rows: slice | Ints) -> "Psa":
        """The costs and effects of some of the samples, without their parameters or subgroups."""
        return Psa(
            strategies=self.strategies,
            costs=self.costs[rows],
            effects=self.effects[rows],
            numbers=self.numbers[rows],
            about=self.about,
            weights=None if self.weights is None else self.weights[rows],
        )

    def of_subgroup(self, subgroup: str | None) -> "Psa":
        """The same samples, for the people of one subgroup.

        Parameters
        ----------
        subgroup : str or None
            One of the model's subgroups, or None for the whole population.

        Returns
        -------
        Psa
        """
        if subgroup is None or subgroup == self.about.subgroup:
            return self
        if subgroup not in self.subgroups:
            hint = suggestion(subgroup, self.subgroups) or " These samples have none."
            raise InputError.at(
                "/subgroup",
                f"No subgroup is called {quoted(subgroup)}.{hint}",
                "unknown_name",
                subgroup,
            )
        own = self.subgroups[subgroup]
        narrowed = replace(
            self,
            costs=own.costs,
            effects=own.effects,
            about=self.about.model_copy(update={"subgroup": subgroup}),
            trace=own.trace,
            breakdown=own.breakdown,
            subgroups={},
            model=self.model and self.model.of_subgroup(subgroup),
            weights=own.weights,
        )
        warnings = [*self.about.warnings, *narrowed.weight_warnings(subgroup, self.about.wtp)]
        return replace(narrowed, about=narrowed.about.model_copy(update={"warnings": warnings}))

    def weight_warnings(self, subgroup: str, wtp: float) -> list[Problem]:
        if self.weights is None:
            return []
        benefits = wtp * self.gains - self.costs
        return [*weight_warnings(subgroup, self.weights, self.strategies, benefits)]

    def to_frame(self) -> "pd.DataFrame":
        """Every sample, as a table that `read_samples` reads back.

        Returns
        -------
        pandas.DataFrame
            A row for each sample, with the columns of the samples' CSV.

        Examples
        --------
        >>> import qalyst
        >>> psa = qalyst.Psa(strategies=["A"], costs=[[10]], effects=[[1]], parameters={"p": [0.2]})
        >>> list(psa.to_frame().columns)
        ['sample', 'cost:A', 'effect:A', 'param:p']
        """
        import pandas as pd

        columns: dict[str, Any] = {"sample": self.numbers}
        tables = {"cost": self.costs, "effect": self.effects}
        if self.about.contents == "net_benefits":
            tables = {"net_benefit": -self.costs}
        for kind, table in tables.items():
            columns |= {f"{kind}:{name}": table[:, at] for at, name in enumerate(self.strategies)}
        columns |= {f"param:{name}": draws for name, draws in self.parameters.items()}
        if self.about.scrambles:
            columns["scramble"] = (self.numbers - 1) % self.about.scrambles + 1
        if self.about.contents == "net_benefits":
            columns["wtp"] = self.about.wtp
        if self.about.effect_direction == "lower":
            columns["effect_direction"] = "lower"
        return pd.DataFrame(columns)

    def __repr__(self) -> str:
        parts = [
            f"{len(self.numbers):,} samples of {listed(self.strategies)}",
            f"{len(self.parameters):,} parameters",
            *([f"{len(self.subgroups):,} subgroups"] if self.subgroups else []),
            *([f"{len(self.about.warnings)} warnings"] if self.about.warnings else []),
        ]
        return f"Psa({'; '.join(parts)})"

    def _repr_html_(self) -> str:
        return frame_html(self.to_frame(), repr(self), self.about.warnings)
