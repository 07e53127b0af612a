"""Calibration."""

import math
from collections.abc import Iterable, Sequence

from qalyst_engine.analysis.calibration.calibration_records import (
    CalibratedParameter,
    Calibration,
    Spread,
)
from qalyst_service.presentation.analyses import AnalysisChart, Presentation
from qalyst_service.presentation.blocks import Block, Column, Number, Paragraph, Table, numbers
from qalyst_service.presentation.formatting import (
    Units,
    counted,
    decimals_for,
    number,
    percent,
    some,
    within_error,
)


def _blocks(result: Calibration, _: Units) -> list[Block]:
    return [Paragraph(_sentences(result)), _targets(result), _parameters(result)]


def _kept(prior: Spread, posterior: Spread) -> float | None:
    return posterior.sd / prior.sd if prior.sd else None


def _is_moved(parameter: CalibratedParameter) -> bool:
    base, posterior = parameter.base, parameter.posterior
    return base is not None and not math.isclose(base, posterior.mean, abs_tol=1e-9 * posterior.sd)


def _sentences(result: Calibration) -> str:
    missed = [target.name for target in result.targets if not target.met]
    apart = [
        target.name
        for target in result.targets
        if target.met and not target.observed.lower <= target.fitted.mean <= target.observed.upper
    ]
    text = f"The model was fitted to {counted(len(result.targets), 'target')}."
    if missed:
        text += f" It does not meet {some(missed)}, so resolve that before using it."
    if apart:
        text += f" The mean prediction is outside the observed 95% interval for {some(apart)}."
    if not missed and not apart:
        text += " Each mean prediction is within the observed 95% interval."
    if any(map(_is_moved, result.parameters)):
        text += (
            " Together, the posterior means would not predict what the draws do, so the calibrated "
            "base case takes nearby values that do."
        )
    shares = [(_kept(p.prior, p.posterior) or 1, p.label or p.name) for p in result.parameters]
    if shares and (least := min(shares))[0] < 0.9:
        text += (
            f" Most was learnt of {least[1]}, whose standard deviation falls to "
            f"{percent(least[0])} of its prior's."
        )
    return (
        f"{text} The {result.samples:,} draws are worth about "
        f"{number(result.effective_samples, -1 if result.effective_samples > 100 else 0)} "
        "independent ones. Other results rest on the posterior only if they are those of the "
        "calibrated model."
    )


def _decimals(spread: Spread) -> int:
    """Three digits, or as many more as it takes to tell the ends of the interval apart."""
    return max(decimals_for([spread.mean]), decimals_for([spread.sd], digits=2))


def _bases(rows: Iterable[tuple[float | None, Spread]]) -> Column:
    cells = [None if base is None else Number(base, _decimals(spread)) for base, spread in rows]
    return Column("Base case", cells)


def _spreads(heading: str, spreads: Sequence[Spread], draws: float | None = None) -> Column:
    """Each row has a scale of its own. A mean of so many `draws` is rounded by its error."""
    cells = []
    for each in spreads:
        decimals = within_error(_decimals(each), each.sd / draws**0.5 if draws else None)
        cells.append(Number(each.mean, decimals, (each.lower, each.upper)))
    return Column(heading, cells)


def _targets(result: Calibration) -> Table:
    rows = result.targets
    return Table(
        "Fit to the targets",
        [
            Column("Target", [row.name for row in rows]),
            _spreads("Observed", [row.observed for row in rows]),
            _spreads("Predicted before", [row.prior for row in rows], result.samples),
            _spreads("Predicted after", [row.fitted for row in rows], result.effective_samples),
            _bases((row.base, row.fitted) for row in rows),
            Column("Fit", [None if row.met else "Not met" for row in rows]),
        ],
        "Means with 95% intervals. For a count of events, their share, with Wilson's interval.",
    )


def _parameters(result: Calibration) -> Table:
    rows = result.parameters
    kept = [_kept(row.prior, row.posterior) for row in rows]
    return Table(
        "Priors and posteriors",
        [
            Column("Parameter", [row.label or row.name for row in rows]),
            _spreads("Prior", [row.prior for row in rows], result.samples),
            _spreads("Posterior", [row.posterior for row in rows], result.effective_samples),
            _bases((row.base, row.posterior) for row in rows),
            numbers("Standard deviation kept", kept, "percent"),
        ],
        "Means with 95% intervals. Bayesian calibration, by sequential Monte Carlo with tempering.",
    )


PRESENTATION = Presentation[Calibration](
    section=lambda _: "Calibration",
    heading=lambda result: f"Calibration to {counted(len(result.targets), 'target')}",
    blocks=_blocks,
    charts={
        "calibration_targets": AnalysisChart(
            "Fit to the calibration targets",
            "What was observed, and what the model predicts before and after calibration: means "
            "with 95% intervals, each target on a scale of its own.",
            "calibration:targets",
            needs="calibration",
        ),
        "calibration": AnalysisChart(
            "Priors and posteriors",
            "Each parameter before and after calibration: means with 95% intervals, each on a "
            "scale of its own.",
            "calibration:parameters",
            needs="calibration",
            shows=lambda result, _: result.parameters,
        ),
    },
)
