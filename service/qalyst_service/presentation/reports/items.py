"""What a report holds beyond paragraphs and tables, and how its parts are numbered."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from qalyst_service.presentation.blocks import Block, Table
from qalyst_service.presentation.charts import CHARTS, ChartFormat, render_chart
from qalyst_service.presentation.context import ReportContext
from qalyst_service.presentation.formatting import printable


@dataclass(frozen=True)
class Picture:
    chart: str
    context: ReportContext
    subject: str = ""
    """What tells it from other pictures of the same chart."""

    @property
    def title(self) -> str:
        return CHARTS[self.chart].title + f": {self.subject}" * bool(self.subject)

    @property
    def note(self) -> str:
        return CHARTS[self.chart].caption

    def render(self, format: ChartFormat) -> bytes:
        return render_chart(self.chart, format, self.context)


def pictures(context: ReportContext, *names: str) -> list[Picture]:
    """Those of the named charts that apply."""
    return [Picture(name, context) for name in names if CHARTS[name].obstacle(context) is None]


@dataclass(frozen=True)
class Attachment:
    """A file that travels inside the report."""

    name: str
    text: str


Item = Block | Picture | Attachment


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Item]


@dataclass(frozen=True)
class Caption:
    kind: str
    """`Table` or `Figure`."""
    number: int
    title: str

    def __str__(self) -> str:
        return f"{self.kind} {self.number}. {self.title}"


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    sections: Sequence[Section]
    lead: int
    """How many sections come before the list of contents."""

    @cached_property
    def captions(self) -> dict[Table | Picture, Caption]:
        """Numbered alike in every format."""
        blocks = [block for section in self.sections for block in section.blocks]
        return {
            block: Caption(word, count, printable(block.title))
            for word, kind in (("Table", Table), ("Figure", Picture))
            for count, block in enumerate((b for b in blocks if isinstance(b, kind)), start=1)
        }
