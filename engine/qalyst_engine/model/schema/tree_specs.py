"""The shape of a decision tree in a model document."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from qalyst_engine.model.schema.fields import Formula, Name, NewParameter, State, plain_or_object
from qalyst_engine.model.schema.marks import Holds, Whole
from qalyst_engine.model.schema.parameter_specs import Override
from qalyst_engine.model.schema.parts import Documented

ByState = dict[State, Formula]

if TYPE_CHECKING:
    Shares = str | ByState
else:
    Shares = Annotated[plain_or_object(Annotated[str, Holds("start")], ByState), Whole()]


class BranchSpec(Documented):
    p: Formula
    """Give the branch's probability, or 'rest'."""
    pay: dict[Annotated[str, Holds("payoff")], Formula] = {}
    """What those who take the branch are paid at time 0, as {payoff: amount}."""
    set: dict[NewParameter, Override] = {}
    """Parameters for this branch's 'pay' and all that follows it."""
    start: Shares | None = None
    """Where its people begin in the states, written like 'initial'."""
    then: "NodeOrName | None" = None
    """The next node, or the name of a subtree."""


if TYPE_CHECKING:
    NodeSpec = dict[str, BranchSpec]
    NodeOrName = str | NodeSpec
else:
    _NewBranch = Annotated[Name, Holds("branch", defines=True)]
    NodeSpec = Annotated[dict[_NewBranch, BranchSpec], Field(min_length=1)]
    NodeOrName = plain_or_object(Annotated[str, Holds("subtree")], NodeSpec)
BranchSpec.model_rebuild()
