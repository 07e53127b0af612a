"""The commands that show a decision and its uncertainty."""

from typing import Annotated

from typer import Argument, Option

from qalyst_service.cli import options as shared


def run(
    model: shared.Model,
    samples: shared.Samples = None,
    seed: shared.Seed = None,
    wtp: shared.Wtp = None,
    comparator: shared.Comparator = None,
    as_json: shared.AsJson = False,
    report: shared.Reports = None,
    save_samples: shared.SaveSamples = None,
    url: shared.Url = None,
) -> None:
    """Run a model's PSA, and show the decision."""
    from qalyst_service.cli import outputs, sources, work

    source = sources.read_model(model, samples=samples, seed=seed)
    wanted = outputs.Outputs.checked([model], as_json, report, save_samples)
    work.decide(source, url, wanted, wtp=wtp, comparator=comparator)


def analyse(
    files: Annotated[
        list[str],
        Argument(
            metavar="FILE",
            help="One table of samples; or costs, effects and perhaps parameters, in that order; "
            "or the address of a job on a server.",
        ),
    ],
    wtp: Annotated[
        float | None,
        Option(metavar="AMOUNT", help="Willingness to pay per unit of effect. Default: 20000."),
    ] = None,
    comparator: shared.Comparator = None,
    name: shared.Name = None,
    currency: shared.Currency = None,
    effect_unit: shared.EffectUnit = None,
    decimal: shared.Decimal = None,
    encoding: shared.Encoding = None,
    sheet: shared.Sheet = None,
    as_json: shared.AsJson = False,
    report: shared.Reports = None,
    save_samples: shared.SaveSamples = None,
    url: shared.Url = None,
) -> None:
    """Show the decision for PSA samples from any tool.

    A file can be CSV, TSV, xlsx or JSON.
    """
    from qalyst_service.cli import outputs, sources, work

    reading = sources.upload_options(name, currency, effect_unit, decimal, encoding, sheet)
    source = sources.read_samples(files, reading, wtp)
    wanted = outputs.Outputs.checked(files, as_json, report, save_samples)
    work.decide(source, url, wanted, wtp=wtp, comparator=comparator)
