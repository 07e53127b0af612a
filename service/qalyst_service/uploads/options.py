"""What a user can say about an upload that its files do not."""

from typing import Annotated, Literal

from pydantic import Field

from qalyst_engine.analysis.decision.options import MAX_WTP
from qalyst_engine.model.schema.fields import Name
from qalyst_engine.psa_records import DEFAULT_WTP, EffectDirection
from qalyst_engine.records import Spec

TABLE_PARTS = ("file", "costs", "effects", "parameters")
PARTS = (*TABLE_PARTS, "mapping")
DecimalMark = Literal["point", "comma"]


class UploadOptions(Spec):
    name: Name | None = None
    """A title for tables, plots and reports."""
    currency: Name | None = None
    """The label for costs, such as GBP."""
    effect_unit: Name | None = None
    """What the effects count, such as QALYs."""
    effect_direction: EffectDirection | None = None
    """Which is better: `higher` for QALYs, `lower` for DALYs, deaths or events."""
    wtp: Annotated[float, Field(ge=0, le=MAX_WTP)] = DEFAULT_WTP
    """The default willingness to pay per unit of effect."""
    decimal: DecimalMark | None = None
    """The decimal mark, for a file whose numbers could be read either way, such as 1,234."""
    encoding: Name | None = None
    """The encoding of a text file that is not Unicode, such as cp1251."""
    sheet: Name | None = None
    """The sheet to read, in a workbook with several tables."""
