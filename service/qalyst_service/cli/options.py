"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

Model = Annotated[
    str, Argument(metavar="MODEL", help="A model's file, an example's name, or - for stdin.")
]
ModelOrSamples = Annotated[
    list[str],
    Argument(
        metavar="SOURCE",
        help="A model as for `run`, or samples or a job's address as for `analyse`.",
    ),
]

Samples = Annotated[
    int | None, Option(min=1, metavar="N", help="How many samples to draw. Default: the model's.")
]
Seed = Annotated[
    int | None,
    Option(min=0, max=2**53 - 1, metavar="N", help="The random seed. Default: the model's."),
]
Wtp = Annotated[
    float | None,
    Option(metavar="AMOUNT", help="Willingness to pay per unit of effect. Default: the model's."),
]
Wtps = Annotated[
    list[float] | None,
    Option(metavar="AMOUNT", help="Willingness to pay per unit of effect. Can be repeated."),
]
Comparator = Annotated[
    str | None,
    Option(metavar="STRATEGY", help="What the others are compared with. Default: the first."),
]

Population = Annotated[
    float | None, Option(metavar="N", help="People who face the decision each year.")
]
Years = Annotated[float | None, Option(metavar="N", help="For how many years they face it.")]
Discount = Annotated[
    float | None, Option(metavar="RATE", help="The yearly discount rate for them, such as 0.035.")
]
Request = Annotated[
    str | None,
    Option(metavar="FILE", help="The request as JSON, as the API takes it. Options override it."),
]

Name = Annotated[str | None, Option(metavar="TEXT", help="For samples: a title.")]
Currency = Annotated[
    str | None, Option(metavar="TEXT", help="For samples: the label for costs, such as GBP.")
]
EffectUnit = Annotated[
    str | None, Option(metavar="TEXT", help="For samples: what effects count, such as QALYs.")
]
Decimal = Annotated[
    Literal["point", "comma"] | None,
    Option(help="For samples: the decimal mark, if the file leaves it in doubt."),
]
Encoding = Annotated[
    str | None, Option(metavar="NAME", help="For samples: the encoding, if it is not Unicode.")
]
Sheet = Annotated[str | None, Option(metavar="NAME", help="For samples: the workbook's sheet.")]

AsJson = Annotated[bool, Option("--json", help="Print the result as JSON, as the API gives it.")]
Reports = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="Write a report: .html, .pdf, .docx or .xlsx. Can be repeated."),
]
SaveSamples = Annotated[Path | None, Option(metavar="FILE", help="Write every sample as CSV.")]
Url = Annotated[
    str | None,
    Option(
        "--url",
        envvar="QALYST_URL",
        metavar="URL",
        help="Compute on this server, with the key in QALYST_API_KEY. Default: in this process.",
    ),
]
