from typing import Annotated

from pydantic import Discriminator, Field, Tag

from app.common.schemas import Answer, Request
from app.tables.numbers import Decimal


class DateSpan(Request):
    """A time in days, from two columns of dates."""

    start: str
    end: str
    format: str | None = Field(None, max_length=100)
    """As for strptime, such as `%d/%m/%Y`. Needed where day and month could be swapped."""


EventValues = Annotated[list[str | int | float | bool], Field(min_length=1, max_length=1000)]
TimeColumns = Annotated[
    Annotated[str, Tag("<column>")] | Annotated[DateSpan, Tag("<dates>")],
    Discriminator(lambda value: "<dates>" if isinstance(value, dict | DateSpan) else "<column>"),
]


class TrainingRoles(Request):
    time: TimeColumns
    """The column with the time to the event or to censoring, or two columns of dates."""
    event: str
    """The column that says whether the event was seen."""
    event_values: EventValues | None = None
    """The values that mean an event. Not needed for 0/1 or true/false."""
    features: list[str] | None = None
    """By default every column without another role."""
    exclude: list[str] = Field(default_factory=list)
    """Columns to leave out."""
    factors: list[str] = Field(default_factory=list)
    """Columns of numbers to treat as labels."""
    id_column: str | None = None
    """Left out of the features, and echoed in predictions as `id`."""
    weight_column: str | None = None
    """Each row's relative share of the population, in the trees and in all scores."""
    drop_incomplete: bool = False
    """Leave out, and count, the rows with no time or event."""
    group_column: str | None = None
    """Rows that share a value are in or out of the bag together. By default `id_column`."""
    count_column: str | None = None
    """A row stands for so many separate subjects: a whole number, 0 or more."""


class OtherRoles(Request):
    time: TimeColumns | None = None
    """Each role is as in training, unless the other data set needs its own."""
    event: str | None = None
    event_values: EventValues | None = None
    drop_incomplete: bool | None = None
    id_column: str | None = None
    weight_column: str | None = None
    """Empty text says that this data set has none. So it does for the next two."""
    count_column: str | None = None
    group_column: str | None = None


class Roles(Answer):
    """How a table becomes this model's rows. Names are spelt as in its data set."""

    time: str | DateSpan
    event: str
    event_values: list[str] | None
    """Null for 0/1 or true/false."""
    id_column: str | None
    weight_column: str | None
    drop_incomplete: bool
    missing: list[str]
    """The texts that mean a missing value, besides a blank cell."""
    decimal: Decimal = "."
    """The training file's mark. After a comma, a prediction file's `1.234` needs evidence."""
    group_column: str | None = None
    """As it was given, or the `id_column` if its ids repeat."""
    count_column: str | None = None
