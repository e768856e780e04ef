from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.audit.schemas import Change
from app.common.schemas import Options
from app.database.orm import ID_PATTERN

DEFAULT_MARGIN = 0.01


class Gates(Options):
    require: list[Literal["compatible", "not_worse"]] | None = None
    """What the move must pass, or be refused with a 409. `compatible`: callers of the present
    version can go on as they are. `not_worse`: the `evaluation` shows no loss of skill."""
    evaluation: Annotated[str, Field(pattern=ID_PATTERN)] | None = None
    """The id of an `evaluate` job that compared the two versions on new rows, with `bootstrap`."""
    margin: Annotated[float, Field(ge=0, le=1)] | None = None
    """The loss of skill that the evaluation's interval must rule out, by default 0.01. It needs
    `require=not_worse`."""

    @model_validator(mode="after")
    def _pair_evaluation_with_its_gate(self) -> Self:
        if ("not_worse" in (self.require or ())) != bool(self.evaluation):
            raise ValueError("`require=not_worse` and `evaluation` go together")
        if self.margin is not None and not self.evaluation:
            raise ValueError("`margin` applies only with `require=not_worse` and an `evaluation`")
        return self


class AliasChange(Change):
    """From then on the alias meant this `version`. That is null where the alias was removed."""
