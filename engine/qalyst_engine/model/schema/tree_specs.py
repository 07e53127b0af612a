"""The shape of a decision tree in a model document."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from qalyst_engine.model.schema.fields import Documented, Formula, Name, plain_or_object
from qalyst_engine.model.schema.parameter_specs import Override

ByState = dict[str, Formula]

if TYPE_CHECKING:
    Shares = str | ByState
else:
    Shares = plain_or_object(str, ByState)


class BranchSpec(Documented):
    p: Formula
    """Give the branch's probability, or 'rest'."""
    pay: dict[str, Formula] = {}
    """What those who take the branch are paid at time 0, as {payoff: amount}."""
    set: dict[str, Override] = {}
    """Parameters for this branch's 'pay' and all that follows it."""
    start: Shares | None = None
    """Where its people begin in the states, written like 'initial'."""
    then: "NodeOrName | None" = None
    """The next node, or the name of a subtree."""


if TYPE_CHECKING:
    NodeSpec = dict[str, BranchSpec]
    NodeOrName = str | NodeSpec
else:
    NodeSpec = Annotated[dict[Name, BranchSpec], Field(min_length=1)]
    NodeOrName = plain_or_object(str, NodeSpec)
BranchSpec.model_rebuild()
