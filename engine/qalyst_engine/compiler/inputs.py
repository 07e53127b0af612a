"""From a parameter's definition to its source of uncertainty and its base-case inputs."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from qalyst_engine.distributions.scalars import (
    FAMILIES,
    LEVEL,
    Z_95,
    Impossible,
    Interval,
    Scalar,
    beta,
)
from qalyst_engine.distributions.sources import (
    Dirichlet,
    Independent,
    Multivariate,
    Source,
    Supplied,
)
from qalyst_engine.errors import Code, InputError, listed, pointer, quoted, suggestion
from qalyst_engine.formulas.formula import Formula
from qalyst_engine.formulas.graph import PATIENT
from qalyst_engine.model.collector import ProblemCollector, Reported
from qalyst_engine.model.reading import require_distinct
from qalyst_engine.model.resolved.definitions import Definition
from qalyst_engine.model.schema.parameter_specs import (
    DirichletSpec,
    DrawsSpec,
    FixedSpec,
    MvnormalSpec,
    SampledSpec,
    ScalarSpec,
)
from qalyst_engine.records import Floats, Record

_OFF_CENTRE = 0.1
"""How far from the middle of its interval, as a share of the width, an estimate may lie."""
_USUAL_SHARES = (0.005, 0.995)
_LOGNORMAL_MIXES = {
    frozenset(("median", "sdlog")): ' Write "meanlog": "log(…)" around the median.',
    frozenset(("mean", "sdlog")): " 'meanlog' is log(mean) - sdlog^2 / 2. For a published hazard "
    "ratio or relative risk, which is a median, it is just the log.",
    frozenset(("mean", "ci")): " A published hazard ratio or relative risk is the 'median'.",
    frozenset(("meanlog", "sd")): " If the sd is on the log scale, call it 'sdlog'.",
}
_ASYMMETRY = 1e-6
_LOWEST_EIGENVALUE = -1e-8


class Input(Record):
    """A number that can be varied."""

    name: str
    """`name`, `name.member`, or `name[Strategy]` for a number that a strategy sets."""
    base: float
    range: tuple[float, float] | None
    distribution: str
    """In words, such as `beta(alpha=88, beta=12)`, or `fixed`."""
    sampled: bool
    description: str | None
    source: str | None
    label: str | None = None
    """What to show in place of the name."""


class Sampled(NamedTuple):
    source: Source
    inputs: list[Input]


@dataclass(frozen=True)
class ParameterReader:
    definition: Definition
    number: Callable[[Formula], float]
    collector: ProblemCollector

    def fixed(self, value: float, overridden: Definition | None = None) -> Input:
        """`overridden` is the model's own definition of the name, which lends its label."""
        spec, name, owner = self.definition.spec, self.definition.input_name, self.definition.owner
        assert isinstance(spec, FixedSpec)
        label = spec.label or (overridden.spec.label if overridden else None)
        if label and owner and not re.search(rf"(?<!\w){re.escape(owner)}(?!\w)", label):
            label = f"{label} ({owner})"
        found = self._input(name, value, self._range(spec), "fixed")
        return found.model_copy(update={"label": label})

    def sampled(self) -> Sampled:
        spec, place = self.definition.spec, self.definition.place
        try:
            with np.errstate(all="ignore"):
                if isinstance(spec, ScalarSpec):
                    return self._scalar(spec)
                if isinstance(spec, DrawsSpec):
                    return self._draws(spec)
                if isinstance(spec, DirichletSpec):
                    return self._dirichlet(spec)
                assert isinstance(spec, MvnormalSpec)
                return self._mvnormal(spec)
        except Impossible as error:
            key, reason = error.args
            raise InputError.at(place + pointer(key), reason, "bad_value") from None
        except ArithmeticError:
            raise InputError.at(
                place,
                "These arguments give values too large or small to hold. "
                "Check their scale: 'meanlog' and 'sdlog', for instance, are logarithms.",
                "not_finite",
            ) from None

    def _numbers(self, given: Any) -> Any:
        """The same lists and objects with numbers for formulas, once all have been checked."""
        if given is None:
            return None
        if isinstance(given, Formula):
            return self.number(given)
        found = {}
        for step, member in given.items() if isinstance(given, dict) else enumerate(given):
            with self.collector.collecting():
                found[step] = self._numbers(member)
        if len(found) < len(given):
            raise Reported
        return found if isinstance(given, dict) else list(found.values())

    def _range(self, spec: FixedSpec | SampledSpec) -> Interval | None:
        if spec.range is None:
            return None
        low, high = self._numbers(spec.range)
        if low > high:
            message = f"Give the range as [low, high]; {low:g} is above {high:g}."
            raise InputError.at(self.definition.place + "/range", message, "out_of_order")
        return low, high

    def _input(self, name: str, base: float, limits: Interval | None, words: str) -> Input:
        if not np.isfinite([base, *(limits or ())]).all():
            raise OverflowError
        spec: Any = self.definition.spec
        member = name.removeprefix(self.definition.input_name).replace(".", ": ", 1)
        return Input(
            name=name,
            base=base,
            range=limits,
            distribution=words,
            sampled=not isinstance(spec, FixedSpec),
            description=spec.description,
            source=spec.source,
            label=spec.label and spec.label + member,
        )

    def _base(self, spec: SampledSpec, default: float) -> float:
        key = "bases" if isinstance(spec, DrawsSpec) and spec.bases else "base"
        if getattr(spec, key) is not None and self.definition.varies == PATIENT:
            self.collector.warn(
                self.definition.place + pointer(key),
                f"The base case draws this for each patient, as the PSA does, so '{key}' changes "
                "no result. For one value, make it a parameter.",
                "no_effect",
            )
        return default if spec.base is None else float(self._numbers(spec.base))

    def _scalar(self, spec: ScalarSpec) -> Sampled:
        ways = FAMILIES[spec.dist]
        given = spec.arguments
        level = given.pop("level", None)
        way = next((way for way in ways if set(way) == set(given)), None)
        if way is None:
            choices = "; or ".join(" and ".join(map(quoted, way)) for way in ways)
            found = f"This one has {listed(given)}." if given else "This one has none."
            if spec.dist == "lognormal":
                found += _LOGNORMAL_MIXES.get(frozenset(given), "")
            code: Code = "missing_key" if any(set(given) < set(x) for x in ways) else "conflict"
            raise InputError.at(
                self.definition.place, f"A {spec.dist} takes {choices}. {found}", code
            )
        make = ways[way]
        if level is not None:
            if "ci" not in way:
                raise Impossible("level", "'level' describes 'ci', and there is none. Remove it.")
            given, way = given | {"level": level}, (*way, "level")
        arguments = self._numbers({key: given[key] for key in way})
        distribution: Scalar = make(*arguments.values())
        self._check_interval(spec.dist, distribution, arguments)
        words = f"{spec.dist}({', '.join(f'{k}={_shown(v)}' for k, v in arguments.items())})"
        base = arguments.get("median", arguments.get("mean", distribution.mean))
        if spec.truncate and spec.truncate != (None, None):
            low, high = self._numbers(spec.truncate)
            bounds = [-math.inf if low is None else low, math.inf if high is None else high]
            distribution = distribution.truncated(*bounds)
            words += f" truncated to {_shown(bounds)}"
            base = float(distribution.quantile(0.5)) if "median" in way else distribution.mean
        limits = self._range(spec) or distribution.interval
        single = self._input(self.definition.name, self._base(spec, base), limits, words)
        if not distribution.support[0] <= single.base <= distribution.support[1]:
            self.collector.warn(
                self.definition.place + "/base",
                f"The base value {single.base:g} is one that {words} never takes.",
                "doubtful_distribution",
            )
        elif spec.base is not None:
            self._check_base(
                single, base, distribution.quantile(_USUAL_SHARES), distribution.support
            )
        return Sampled(Independent(single.name, distribution), [single])

    def _check_base(
        self, given: Input, default: float, usual: Floats, support: tuple[float, ...] = ()
    ) -> None:
        (low, high), member = usual, given.name.partition(".")[2]
        # A utility of 1 is a fair base for a beta that is heaped against it.
        slack = _OFF_CENTRE * (high - low) if given.base in support else 0
        if not min(low - slack, default) <= given.base <= max(high + slack, default):
            self.collector.warn(
                self.definition.place + (pointer("bases", member) if member else "/base"),
                f"The base value {given.base:g} is far out in {given.distribution}, of which 99% "
                f"lies between {_rounded(low)} and {_rounded(high)}. The PSA ignores 'base', so it "
                "describes a different model from the base case. Change the distribution too.",
                "doubtful_distribution",
            )

    def _check_interval(self, dist: str, distribution: Scalar, arguments: dict[str, Any]) -> None:
        if "ci" not in arguments:
            return
        key, scale = ("median", math.log) if "median" in arguments else ("mean", float)
        centre, low, high = map(scale, (arguments[key], *arguments["ci"]))
        middle = (low + high) / 2
        if dist in ("beta", "gamma"):  # These are skewed, and so may their intervals be.
            tail = (1 - arguments.get("level", LEVEL)) / 2
            ends = distribution.quantile([tail, 1 - tail])
            if abs(ends.mean() - middle) > _OFF_CENTRE * (high - low):
                self.collector.warn(
                    self.definition.place + "/ci",
                    f"A {dist} with mean {centre:g} and this spread has the interval "
                    f"[{ends[0]:.4g}, {ends[1]:.4g}], so the draws will not match "
                    f"{_shown(arguments['ci'])}. Check the figures, or the distribution.",
                    "doubtful_distribution",
                )
        elif abs(centre - middle) > _OFF_CENTRE * (high - low):
            self.collector.warn(
                self.definition.place + "/ci",
                f"The {key} {arguments[key]:g} is far from the middle of {_shown(arguments['ci'])}"
                f"{' on the log scale' * (key == 'median')}, so the draws will not match that "
                "interval. Check the figures, or choose another distribution.",
                "doubtful_distribution",
            )

    def _draws(self, spec: DrawsSpec) -> Sampled:
        name = self.definition.name
        if (spec.values is None) == (spec.columns is None):
            message = "Give 'values', a list of draws, or else 'columns': {member: values}."
            raise Impossible("values", message)
        columns, bases = {name: spec.values or []}, spec.bases or {}
        if unknown := next((key for key in bases if key not in (spec.columns or {})), None):
            hint = (
                suggestion(unknown, spec.columns) if spec.columns else " For 'values', use 'base'."
            )
            raise Impossible("bases", f"No column is called {quoted(unknown)}.{hint}")
        if spec.columns:
            if key := next(
                (key for key in ("base", "range") if getattr(spec, key) is not None), ""
            ):
                way_out = "use 'bases': {member: value}" if key == "base" else "remove this key"
                message = f"Each column has its own, from its draws, so {way_out}."
                raise Impossible(key, message)
            if len({len(each) for each in spec.columns.values()}) > 1:
                lengths = (f"{quoted(key)} has {len(each):,}" for key, each in spec.columns.items())
                message = "Draws are matched by row, so all columns need one length"
                raise Impossible("columns", f"{message}: {', '.join(islice(lengths, 8))}.")
            columns = {f"{name}.{member}": spec.columns[member] for member in sorted(spec.columns)}
        arrays, inputs = {column: np.array(each) for column, each in columns.items()}, []
        for column, values in arrays.items():
            low, high, *usual = np.quantile(values, [0.025, 0.975, *_USUAL_SHARES])
            base = bases.get(column.partition(".")[2], self._base(spec, values.mean()))
            words = f"{len(values):,} supplied draws"
            inputs.append(self._input(column, base, self._range(spec) or (low, high), words))
            self._check_base(inputs[-1], values.mean(), np.array(usual))
        return Sampled(Supplied(name, arrays), inputs)

    def _dirichlet(self, spec: DirichletSpec) -> Sampled:
        given = self._numbers({"alpha": spec.alpha, "prior": spec.prior})
        if negative := [member for member, count in given["alpha"].items() if count < 0]:
            raise Impossible("alpha", f"Counts must not be negative. See {listed(negative)}.")
        if given["prior"] < 0:
            raise Impossible("prior", "The prior must not be negative.")
        alpha = {
            f"{self.definition.name}.{member}": count + given["prior"]
            for member, count in sorted(given["alpha"].items())
        }
        if not (total := math.fsum(alpha.values())):
            raise Impossible(
                "alpha", "At least one count must be above 0. Add counts or a 'prior'."
            )
        if abs(total - 1) < 0.01:
            message = (
                "These sum to 1, so draws will swing between 0 and 1. Give counts, not shares."
            )
            self.collector.warn(self.definition.place + "/alpha", message, "doubtful_distribution")
        inputs = [
            self._input(
                column,
                count / total,
                beta(count, total - count).interval if 0 < count < total else None,
                f"dirichlet({count:g} of {total:g})",
            )
            for column, count in alpha.items()
        ]
        return Sampled(Dirichlet(alpha), inputs)

    def _mvnormal(self, spec: MvnormalSpec) -> Sampled:
        size = len(spec.names)
        require_distinct(spec.names, self.definition.place + "/names", "member", self.collector)
        if len(spec.mean) != size:
            raise Impossible("mean", f"There are {size} names, so give {size} means.")
        if {len(spec.cov), *map(len, spec.cov)} != {size}:
            raise Impossible("cov", f"There are {size} names, so give {size} rows of {size}.")
        given = self._numbers({"mean": spec.mean, "cov": spec.cov})
        order = sorted(range(size), key=spec.names.__getitem__)
        mean, cov = np.array(given["mean"])[order], np.array(given["cov"])[np.ix_(order, order)]
        sd, correlation = _standardised(cov, sorted(spec.names))
        columns = [f"{self.definition.name}.{spec.names[index]}" for index in order]
        inputs = [
            self._input(name, m, (m - Z_95 * s, m + Z_95 * s), f"mvnormal(mean={m:g}, sd={s:g})")
            for name, m, s in zip(columns, mean, sd, strict=True)
        ]
        return Sampled(Multivariate(columns, correlation, mean, sd), inputs)


def _standardised(cov: Floats, names: list[str]) -> tuple[Floats, Floats]:
    """Standard deviations and correlations, so that no check depends on the members' units."""
    for index, (name, variance) in enumerate(zip(names, np.diag(cov), strict=True)):
        if variance < 0:
            message = f"The variance of {quoted(name)}, on the diagonal, is {variance:g}."
            raise Impossible("cov", f"{message} A variance cannot be negative.")
        if not variance and (others := np.flatnonzero(cov[index] + cov[:, index])).size:
            raise Impossible(
                "cov",
                f"The variance of {quoted(name)}, on the diagonal, is 0, so it cannot have a "
                f"covariance with {quoted(names[others[0]])}. If the variance was rounded to 0, "
                "copy more digits. To hold it fixed, make its whole row and column 0.",
            )
    sd = np.sqrt(np.diag(cov))
    scale = np.where(sd > 0, sd, 1e-100)
    correlation = cov / scale / scale[:, None]
    if not np.isfinite(correlation).all():
        raise OverflowError
    asymmetry = np.abs(cov - cov.T) / scale / scale[:, None]
    row, column = np.unravel_index(asymmetry.argmax(), cov.shape)
    if asymmetry[row, column] > _ASYMMETRY:
        raise Impossible(
            "cov",
            f"The covariance of {quoted(names[row])} and {quoted(names[column])} is both "
            f"{cov[row, column]:g} and {cov[column, row]:g}. Give the whole symmetric matrix, "
            "not one triangle or its Cholesky factor.",
        )
    correlation = (correlation + correlation.T) / 2
    if not is_positive_semi_definite(correlation):
        raise Impossible(
            "cov",
            "This matrix is not positive semi-definite, so no distribution has it. Look for a "
            "mistyped entry, put variances (not sds) on the diagonal, and copy more digits.",
        )
    return sd, correlation


def is_positive_semi_definite(correlation: Floats) -> bool:
    return bool(np.linalg.eigvalsh(correlation)[0] >= _LOWEST_EIGENVALUE)


def _shown(value: float | list[float]) -> str:
    return f"[{value[0]:g}, {value[1]:g}]" if isinstance(value, list) else f"{value:g}"


def _rounded(value: float) -> str:
    """To four figures, with no exponent for an amount of money."""
    return f"{float(f'{value:.4g}'):.10g}"
