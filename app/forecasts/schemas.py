from typing import Annotated, Self

from pydantic import Field, model_validator

from app.common.schemas import Answer, Level, Notice, Request
from app.outcomes.schemas import Day, EventValues, TimeColumns
from app.predictions.schemas import Rate

MOST_AMOUNT = 1e100  # so that no sum overflows


class ForecastOptions(Request):
    dataset_id: str
    """The population. Each subject counts once, from its latest row."""
    times: list[Annotated[float, Field(ge=0, le=MOST_AMOUNT)]] = Field(
        min_length=1, max_length=1000
    )
    """How far to look ahead from now."""
    elapsed_column: str | None = Field(None, min_length=1)
    """How long each row has already lasted. By default it is the row's follow-up, if the data set
    has the model's outcome columns, and else 0."""
    as_of: Day | None = None
    """For a model trained on dates: forecast from this day, for those who were open on it."""
    extrapolate: bool = False
    """Continue each curve past its follow-up, by the model's fitted tail."""
    value_column: str | None = Field(None, min_length=1)
    """An amount for each row, such as a fee for each unit of time, or a part's price."""
    discount_rate: Rate = 0
    """Continuous, for each unit of time. It discounts `value_retained`."""
    by: str | None = Field(None, min_length=1)
    """A column of up to 50 labels, each of which gets its own forecast in `subgroups`."""
    level: Level = 0.95
    """Of the prediction interval."""
    time: TimeColumns | None = None
    """As in training, unless this data set needs its own. So are the next five."""
    event: str | None = None
    """Empty text says that this data set has none. So it does for the last two."""
    event_values: EventValues | None = None
    """The values of `event` that mean an event."""
    terminal_values: EventValues | None = None
    """The values of `event` that end a subject whose events repeat."""
    id_column: str | None = None
    """The column that names each row's subject."""
    count_column: str | None = None
    """The column that says for how many subjects a row stands."""

    @model_validator(mode="after")
    def _one_start(self) -> Self:
        if self.elapsed_column and self.as_of:
            raise ValueError("Give only one of `elapsed_column` and `as_of`")
        return self


class Counts(Answer):
    """The lists follow `times`."""

    n_rows: int
    """The subjects who count."""
    expected: list[float]
    """The number of events by then."""
    lower: list[float]
    """With `upper`, a prediction interval of the real number."""
    upper: list[float]
    """The upper limit that goes with `lower`."""
    value_lost: list[float] | None
    """The sum of each row's value times its chance of the event."""
    value_retained: list[float] | None
    """The sum of each row's value times the time that it is expected to last until then."""
    observed: list[int | None] | None
    """In a backtest, the events that the data set records. Null past its latest date."""


class SubgroupForecast(Counts):
    label: str | None
    """Null for the rows that have none."""


class ForecastResult(Counts):
    times: list[float]
    """How far ahead each figure looks."""
    as_of: str | None
    """The day from which `times` count, if there is one."""
    value_column: str | None = None
    """The column of the amounts, as it was asked for."""
    discount_rate: float = 0
    """The rate by which `value_retained` is discounted. `value_lost` is not."""
    n_left_out: int
    """The rows that had ended or not begun, or that a later row of their subject replaces."""
    cause: str | None
    """The cause that it concerns. Null for any event."""
    level: float
    """Of the intervals, such as 0.95."""
    by: str | None
    """The column whose labels part the rows."""
    subgroups: list[SubgroupForecast]
    """The forecast again for each label of `by`."""
    warnings: list[Notice]
    """Reasons to doubt this answer, one for each cause and column."""
