"""The commands that ask which uncertainty matters. Each turns its options into an API request."""

import re
from typing import Annotated, Any, Literal

from typer import Argument, BadParameter, Option

from qalyst_service.cli import options as shared

# A name from BUGS or R, such as beta[1,2], keeps its commas.
_COMMA = re.compile(r",(?![^\[(]*[\])])")
_ASSIGNMENT = re.compile(r"(.+?)\s*=([^=\]]*)")
_STUDIES = {
    "binomial": ("probability",),
    "two_arm_binomial": ("control", "treatment"),
    "normal": ("mean", "sd"),
    "poisson": ("rate", "exposure"),
}
_STUDY_FORMS = (
    "binomial:PROBABILITY, two_arm_binomial:CONTROL,TREATMENT, normal:MEAN,SD or "
    "poisson:RATE[,EXPOSURE]"
)


def evppi(
    source: shared.ModelOrSamples,
    group: Annotated[
        list[str] | None,
        Option(
            metavar="NAME,...",
            help="Parameters learnt together. Can be repeated. Default: each one alone.",
        ),
    ] = None,
    method: Annotated[
        Literal["regression", "nested"] | None,
        Option(help="nested reruns the model. Default: regression."),
    ] = None,
    wtp: shared.Wtps = None,
    population: shared.Population = None,
    years: shared.Years = None,
    discount: shared.Discount = None,
    request: shared.Request = None,
    samples: shared.Samples = None,
    seed: shared.Seed = None,
    name: shared.Name = None,
    currency: shared.Currency = None,
    effect_unit: shared.EffectUnit = None,
    decimal: shared.Decimal = None,
    encoding: shared.Encoding = None,
    sheet: shared.Sheet = None,
    as_json: shared.AsJson = False,
    report: shared.Reports = None,
    url: shared.Url = None,
) -> None:
    """Rank parameters by what it is worth to know them."""
    fields = {"groups": [_names(names) for names in group] if group else None, "method": method}
    fields |= _scale(wtp, population, years, discount)
    from qalyst_service.cli import outputs, sources, work

    reading = sources.upload_options(name, currency, effect_unit, decimal, encoding, sheet)
    found = sources.read_either(source, reading, samples=samples, seed=seed)
    wanted = outputs.Outputs.checked(source, as_json, report)
    work.analyse("evppi", fields, request, found, url, wanted)


def evsi(
    source: shared.ModelOrSamples,
    study: Annotated[
        str | None,
        Option(
            metavar="DESIGN:...",
            help=f"{_STUDY_FORMS}. SD and EXPOSURE are numbers; the rest are parameters.",
        ),
    ] = None,
    size: Annotated[
        list[int] | None,
        Option(
            metavar="N", help="Participants in each arm. Can be repeated. Default: 10 to 10000."
        ),
    ] = None,
    fixed_cost: Annotated[
        float | None, Option(metavar="AMOUNT", help="The cost of running the study at all.")
    ] = None,
    participant_cost: Annotated[
        float | None, Option(metavar="AMOUNT", help="The cost for each participant.")
    ] = None,
    wtp: shared.Wtps = None,
    population: shared.Population = None,
    years: shared.Years = None,
    discount: shared.Discount = None,
    request: shared.Request = None,
    samples: shared.Samples = None,
    seed: shared.Seed = None,
    name: shared.Name = None,
    currency: shared.Currency = None,
    effect_unit: shared.EffectUnit = None,
    decimal: shared.Decimal = None,
    encoding: shared.Encoding = None,
    sheet: shared.Sheet = None,
    as_json: shared.AsJson = False,
    report: shared.Reports = None,
    url: shared.Url = None,
) -> None:
    """Value a study, and find its best size."""
    if study is None and request is None:
        raise BadParameter(f"Describe the study, as {_STUDY_FORMS}.", param_hint="--study")
    costs = {"fixed": fixed_cost, "per_participant": participant_cost}
    fields = {
        "study": None if study is None else _study(study),
        "sizes": size,
        "costs": {key: cost for key, cost in costs.items() if cost is not None} or None,
    }
    fields |= _scale(wtp, population, years, discount)
    from qalyst_service.cli import outputs, sources, work

    reading = sources.upload_options(name, currency, effect_unit, decimal, encoding, sheet)
    found = sources.read_either(source, reading, samples=samples, seed=seed)
    wanted = outputs.Outputs.checked(source, as_json, report)
    work.analyse("evsi", fields, request, found, url, wanted)


def sensitivity(
    model: Annotated[
        str, Argument(metavar="MODEL", help="A model as for `run`, or the address of its job.")
    ],
    method: Annotated[
        Literal["one_way", "two_way", "threshold"] | None,
        Option(help="threshold finds where the decision changes. Default: one_way."),
    ] = None,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="NAME[=LOW:HIGH]",
            help="An input to vary. Can be repeated. Default: all that have a range.",
        ),
    ] = None,
    values: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="An input of one scenario. Can be repeated."),
    ] = None,
    wtp: shared.Wtp = None,
    comparator: shared.Comparator = None,
    request: shared.Request = None,
    samples: shared.Samples = None,
    seed: shared.Seed = None,
    as_json: shared.AsJson = False,
    report: shared.Reports = None,
    url: shared.Url = None,
) -> None:
    """Move inputs, and see how the base case responds.

    --samples and --seed are for the PSA that a report, or a job on a server, needs.
    """
    varied = [_assignment(text) for text in vary or ()]
    fields = {
        "method": method,
        "parameters": [name for name, _ in varied] or None,
        "ranges": {name: _range(ends) for name, ends in varied if ends is not None} or None,
        "scenarios": [_scenario(values)] if values else None,
        "wtp": wtp,
        "comparator": comparator,
    }
    from qalyst_service.cli import outputs, sources, work

    found = sources.read_either([model], {}, samples=samples, seed=seed)
    wanted = outputs.Outputs.checked([model], as_json, report)
    work.analyse("sensitivity", fields, request, found, url, wanted)


def _scale(
    wtp: list[float] | None, population: float | None, years: float | None, discount: float | None
) -> dict[str, Any]:
    return {"wtp": wtp, "population": population, "years": years, "discount": discount}


def _names(text: str) -> list[str]:
    return [name.strip() for name in _COMMA.split(text)]


def _study(text: str) -> dict[str, str]:
    design, _, rest = text.partition(":")
    keys, values = _STUDIES.get(design, ()), _names(rest)
    if design == "poisson":
        keys = keys[: len(values)]
    if len(values) != len(keys) or not all(values):
        raise BadParameter(f"Write it as {_STUDY_FORMS}.", param_hint="--study")
    return {"design": design, **dict(zip(keys, values, strict=True))}


def _assignment(text: str) -> tuple[str, str | None]:
    match = _ASSIGNMENT.fullmatch(text)
    return (match[1], match[2]) if match else (text, None)


def _range(text: str) -> list[float]:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise BadParameter(
            f"Write a range as in p_relapse=0.05:0.2, not {text!r}.", param_hint="--vary"
        ) from None
    return [low, high]


def _scenario(assignments: list[str]) -> dict[str, Any]:
    values = {}
    for text in assignments:
        name, value = _assignment(text)
        if name in values:
            raise BadParameter(f"{name!r} is set twice. Keep one.", param_hint="--set")
        try:
            values[name] = float(value or "")
        except ValueError:
            raise BadParameter(
                f"Write it as in p_relapse=0.2, not {text!r}.", param_hint="--set"
            ) from None
    return {"name": "Scenario", "values": values}
