"""The shapes that every route shares."""

import math
from typing import Annotated, Generic, SupportsFloat, TypeVar

from pydantic import BaseModel, ConfigDict, Field

T = TypeVar("T")

Seed = Annotated[int, Field(ge=0, le=2**31 - 1)]
Time = Annotated[float, Field(ge=0)]


def number(value: SupportsFloat) -> float | None:
    """JSON has no NaN, so an undefined value is null."""
    return float(value) if math.isfinite(value) else None


class Request(BaseModel):
    """A JSON body. Unknown fields and values of the wrong type are refused, never bent."""

    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


class Options(BaseModel):
    """Query or form fields, which arrive as text."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class Answer(BaseModel):
    model_config = ConfigDict(
        use_attribute_docstrings=True, json_schema_serialization_defaults_required=True
    )


class Fault(Answer):
    """One place where the input is wrong."""

    message: str
    """What is wrong there."""
    column: str | None = None
    """The column or key concerned."""
    row: int | None = None
    """A JSON row, counted from 0."""
    line: int | None = None
    """A file's line, counted from 1."""
    field: str | None = None
    """The field of the request that is at fault, or that settles the doubt."""


# Each code has an entry in `app.codes`.
class Notice(Answer):
    """A warning. There is one per cause and column, not one per row."""

    code: str
    """Stable, for programs."""
    message: str
    """The cause and the cure, for people."""
    column: str | None = None
    """The column or feature concerned."""
    rows: list[int] | None = None
    """The JSON rows concerned, counted from 0: all of them in a prediction, else the first few."""
    lines: list[int] | None = None
    """The first of the file's lines concerned, counted from 1."""
    count: int | None = None
    """How many rows are concerned."""


class Failure(Answer):
    """Why a job failed."""

    code: str
    """Stable, for programs."""
    detail: str
    """The cause and the cure, for people."""
    errors: list[Fault] = []
    """The places where the input is wrong."""


class Problem(Failure):
    """An error, as RFC 9457 describes it."""

    type: str = "about:blank"
    """Always `about:blank`. `code` tells problems apart."""
    title: str
    """The phrase of the HTTP status."""
    status: int
    """The HTTP status."""


class InferenceError(Answer):
    """An error, as the Open Inference Protocol describes it."""

    error: str
    """The cause and the cure, for people."""
    code: str
    """Stable, for programs."""


class Page(Answer, Generic[T]):
    items: list[T]
    """The newest first."""
    next_cursor: str | None
    """Send it as `cursor` for the next page. Null on the last."""


Level = Annotated[float, Field(gt=0, lt=1)]


class Interval(Answer):
    """Null where the score is, or where most resamples have none."""

    lower: float | None
    """The lower limit."""
    upper: float | None
    """The upper limit."""
