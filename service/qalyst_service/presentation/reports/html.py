"""The report as one HTML file, with no script and nothing to fetch."""

from base64 import b64encode

from jinja2 import Environment, PackageLoader, StrictUndefined

from qalyst_service.presentation.blocks import Paragraph, cell_interval, cell_text
from qalyst_service.presentation.formatting import printable, prose
from qalyst_service.presentation.reports.items import Attachment, Picture, Report

_TEMPLATES = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.tests |= {
    "paragraph": lambda block: isinstance(block, Paragraph),
    "picture": lambda block: isinstance(block, Picture),
    "attachment": lambda block: isinstance(block, Attachment),
}
_TEMPLATES.filters |= {
    "printable": printable,
    "prose": prose,
    "text": cell_text,
    "interval": cell_interval,
    "svg": lambda picture: b64encode(picture.render("svg")).decode(),
    "base64": lambda text: b64encode(text.encode()).decode(),
}


def write(report: Report) -> bytes:
    return _TEMPLATES.get_template("report.html").render(report=report).encode()
