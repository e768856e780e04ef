from datetime import date
from typing import Annotated, Literal

from pydantic import AfterValidator, ConfigDict, Discriminator, Field, Tag

from app.common.schemas import Answer, Notice, Request
from app.datasets.schemas import LabelCount
from app.engine.choices import MOST_CAUSES
from app.tables.dates import Reader
from app.tables.numbers import Decimal

OWN_TIME = "days_since_start"  # of a row of a dated log

Layout = Literal["rows", "periods", "landmarks", "recurrent"]


def _check_day(text: str) -> str:
    date.fromisoformat(text)
    return text


Day = Annotated[str, Field(pattern="^[0-9]{4}-[0-9]{2}-[0-9]{2}$"), AfterValidator(_check_day)]


class DateSpan(Request):
    """A time in days, from two columns of dates."""

    start: str
    """The column of the dates on which follow-up began."""
    end: str
    """The column of the dates of the event or of censoring."""
    format: str | None = Field(None, max_length=100)
    """As for strptime, such as `%d/%m/%Y`. Needed where day and month could be swapped."""
    cutoff: Day | None = None
    """The data's last day, such as `2024-12-31`. A blank or later `end` is censored there."""
    two_digit_years_from: Annotated[int, Field(ge=1000, le=9000)] | None = None
    """The first year that two digits can mean. By default 1969, so that `68` is 2068."""

    def reader(self, day_first: bool | None) -> Reader:
        return Reader(self.format, self.two_digit_years_from, day_first)


EventValues = Annotated[list[str | int | float | bool], Field(min_length=1, max_length=1000)]
TimeColumns = Annotated[
    Annotated[str, Tag("<column>")] | Annotated[DateSpan, Tag("<dates>")],
    Discriminator(lambda value: "<dates>" if isinstance(value, dict | DateSpan) else "<column>"),
]


class Cause(Request):
    name: str = Field(min_length=1, max_length=100, pattern=r"^[^\x00-\x1f]*$")
    """What the outputs call this cause."""
    values: EventValues
    """Those of `event` that mean this cause."""


class UsedCause(Answer):
    name: str
    """What the outputs call this cause."""
    values: list[str]
    """Those of `event` that mean it."""


Causes = Annotated[list[Cause], Field(min_length=2, max_length=MOST_CAUSES)]


class ColumnRoles(Request):
    time: TimeColumns
    """The column with the time to the event or to censoring, or two columns of dates."""
    event: str | None = None
    """The column that says whether the event was seen. With a `cutoff` or a `fallback_time` it
    may be left out: a row then had the event if its `time` or `end` is filled."""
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
    fallback_time: str | None = None
    """The column to read where `time`, or its `end`, is blank."""
    censored_if_blank: bool = False
    """A blank `event` says that the event was not seen."""
    causes: Causes | None = None
    """Competing causes, in place of `event_values`. Other values count as censored."""
    entry: str | None = None
    """The column at whose value a row comes under observation: it is at risk in (entry, time]. A
    date if `time` is a span of dates. With `id_column`, a subject may have a row for each spell."""
    layout: Layout = "rows"
    """`periods`: a row for each subject and period, which ends at `time`. That may be one column
    of dates. `landmarks`: the same table, for the remaining life from each row. `recurrent`: a
    subject's spells may each end in an event. All three need `id_column`."""
    lag: bool = False
    """With `periods`, each spell gets the features of the row before."""
    terminal_values: EventValues | None = None
    """With `recurrent`, the values of `event` that end a subject, such as death or scrapping."""
    time_lower: str | None = None
    """The last time known to be event-free, where events are found at inspections. The event lies
    in (time_lower, time]. A blank `time` is censored there, so `event` may be left out."""
    all_events: bool = False
    """There is no `event`, as every subject had it. In a log, that is on its last row."""


class TrainingRoles(ColumnRoles):
    model_config = ConfigDict(json_schema_extra={"examples": [{"time": "time", "event": "death"}]})

    by: str | None = None
    """A column of up to 50 labels. Each gets a curve, and a log-rank test compares them."""


class OtherRoles(Request):
    time: TimeColumns | None = None
    """Each role is as in training, unless the other data set needs its own."""
    event: str | None = None
    """The column that says whether the event was seen."""
    event_values: EventValues | None = None
    """The values of `event` that mean an event."""
    drop_incomplete: bool | None = None
    """Whether rows with no time or event are left out."""
    id_column: str | None = None
    """The column that names each row's subject."""
    weight_column: str | None = None
    """Empty text says that this data set has none. So it does for the next three."""
    count_column: str | None = None
    """The column that says for how many subjects a row stands."""
    group_column: str | None = None
    """The column whose rows are resampled together."""
    fallback_time: str | None = None
    """The column that is read where the time is blank."""
    censored_if_blank: bool | None = None
    """Whether a blank `event` means that it was not seen."""
    causes: Causes | None = None
    """By the model's names."""
    entry: str | None = None
    """Empty text says that all its rows are at risk from time 0."""
    layout: Layout | None = None
    """What a row is, as in training."""
    lag: bool | None = None
    """Whether each spell gets the features of the row before."""
    terminal_values: EventValues | None = None
    """The values of `event` that end a subject whose events repeat."""
    time_lower: str | None = None
    """Empty text says that its times are exact."""
    all_events: bool | None = None
    """This is never taken from training."""


class Roles(Answer):
    """How a table becomes this model's rows. Names are spelt as in its data set."""

    time: str | DateSpan
    """The column of the times, or two columns of dates."""
    event: str
    """Empty text if a filled time or end says it."""
    event_values: list[str] | None
    """Null for 0/1 or true/false, and with `causes`."""
    id_column: str | None
    """The column that names each row's subject."""
    weight_column: str | None
    """The column of the rows' weights."""
    drop_incomplete: bool
    """Whether rows with no time or event are left out."""
    missing: list[str]
    """The texts that mean a missing value, besides a blank cell."""
    decimal: Decimal = "."
    """The training file's mark. After a comma, a prediction file's `1.234` needs evidence."""
    group_column: str | None = None
    """As it was given, or the `id_column` if its ids repeat."""
    count_column: str | None = None
    """The column that says for how many subjects a row stands."""
    fallback_time: str | None = None
    """The column that is read where the time is blank."""
    censored_if_blank: bool = False
    """Whether a blank `event` means that it was not seen."""
    causes: list[UsedCause] | None = None
    """The competing causes, with their values of `event`."""
    entry: str | None = None
    """The column at whose value a row comes under observation."""
    layout: Layout = "rows"
    """With `recurrent` and terminal values, `causes` holds `recurrence` and `terminal`."""
    lag: bool = False
    """Whether each spell gets the features of the row before."""
    time_lower: str | None = None
    """The column of the last time known to be event-free."""
    all_events: bool = False
    """Whether every subject had the event."""
    period: float | None = None
    """The usual step between the rows of a log."""
    day_first: bool | None = None
    """How the dates were written, if they showed it. It settles doubts in other data."""

    @property
    def is_log(self) -> bool:
        return self.layout in ("periods", "landmarks")

    @property
    def is_dated_log(self) -> bool:
        """With one column of dates, and none for a subject's start."""
        return self.is_log and isinstance(self.time, DateSpan) and self.time.start == self.time.end

    @property
    def start_column(self) -> str | None:
        """That of the date from which a row to predict has lasted, if it can have one."""
        if isinstance(self.time, str) or (self.is_dated_log and self.layout == "periods"):
            return None
        return self.time.end if self.layout == "landmarks" else self.time.start

    @property
    def gains_own_time(self) -> bool:
        """Whether its rows get the column `OWN_TIME`."""
        return self.is_log and isinstance(self.time, DateSpan)

    @property
    def has_spells(self) -> bool:
        return bool(self.entry) or self.layout in ("periods", "recurrent")

    @property
    def other_end(self) -> str | None:
        """The column that is read where `end` is blank."""
        return self.fallback_time or self.time_lower

    @property
    def values_of_events(self) -> list[str] | None:
        return (
            [text for cause in self.causes for text in cause.values]
            if self.causes
            else self.event_values
        )

    @property
    def terminal_values(self) -> list[str] | None:
        """Those that end a subject whose events repeat."""
        return self.causes[-1].values if self.causes and self.layout == "recurrent" else None

    @property
    def end(self) -> str:
        """The column that says when a row ended."""
        return self.time if isinstance(self.time, str) else self.time.end

    @property
    def cutoff(self) -> str | None:
        return None if isinstance(self.time, str) else self.time.cutoff


class OutcomeSummary(Answer):
    """How the rows' outcome was understood. Check that it is not backwards."""

    events: list[LabelCount]
    """The values of `event` that counted as the event, the 50 commonest at most."""
    censored: list[LabelCount]
    """The values of `event` that counted as censored."""
    median: float | None
    """Of the Kaplan-Meier curve of any event. Null if it stays above 0.5."""


class GroupCurve(Answer):
    """The curve of the rows with one label of `by`. It is of the same kind as that of all rows."""

    label: str | None
    """Null for the rows that have none."""
    n_rows: int
    """The number of rows, whatever their weights."""
    n_events: int
    """The number of those that end in an event, terminal events included."""
    median: float | None
    """The first event time with survival at or below 0.5. Null if there is none."""
    times: list[float]
    """The times to which the other lists belong."""
    survival: list[float]
    """The chance of no event by each of `times`."""
    lower: list[float | None]
    """With `upper`, the pointwise 95% limits of `survival`."""
    upper: list[float | None]
    """The upper limit that goes with `lower`."""
    expected_events: list[float] | None = None
    """With recurrent events, the mean cumulative count."""
    expected_events_lower: list[float | None] | None = None
    """With `expected_events_upper`, the pointwise 95% limits of `expected_events`. They are null
    with fewer than 10 subjects or groups, and until the counts of two of them differ."""
    expected_events_upper: list[float | None] | None = None
    """The upper limit that goes with `expected_events_lower`."""


class LogRankTest(Answer):
    statistic: float
    """The chi-square."""
    df: int
    """Its degrees of freedom."""
    p_value: float
    """The chance of so large a statistic if all labels had one hazard. With recurrent events, that
    is one rate of recurrences among the subjects who have had no terminal event."""
    robust: bool
    """Whether its variance comes from the differences between subjects or groups. It does with
    weights, groups, recurrent events or `time_lower`."""


class OutcomePreview(OutcomeSummary):
    n_rows: int
    """With a `count_column`, this and `n_events` count subjects."""
    n_events: int
    """The number of events, terminal events included."""
    n_dropped: int
    """Rows that `drop_incomplete` left out. With the layout `rows`, it also counts those that were
    never at risk, which get the warning `empty_spells`."""
    causes: list[LabelCount]
    """The events of each cause."""
    times: list[float]
    """0, up to 500 of the event times, and the last follow-up."""
    survival: list[float]
    """The Kaplan-Meier curve of any event, with weights and entry times. With `time_lower` it is
    Turnbull's, which says nothing between two times at which it differs."""
    warnings: list[Notice]
    """Reasons to doubt this answer, one for each cause and column."""
    n_subjects: int
    """The number of subjects, each of whom may have several rows."""
    lower: list[float | None]
    """With `upper`, the pointwise 95% limits of `survival`. Null where that is 0. Empty with
    `time_lower`, because the error of Turnbull's curve is in general neither normal nor of order
    1 / √n, so that neither a standard error nor the bootstrap gives valid limits."""
    upper: list[float | None]
    """The upper limit that goes with `lower`."""
    by: str | None = None
    """The column whose labels part the rows."""
    groups: list[GroupCurve] = []
    """A curve for each label of `by` that has any weight."""
    log_rank: LogRankTest | None = None
    """Null unless two labels are at risk together at some event. With `time_lower` it is also null
    if their inspections are so unlike that any difference could be one of timing."""
    expected_events: list[float] | None = None
    """With recurrent events, the mean cumulative count. `survival` is then empty."""
    expected_events_lower: list[float | None] | None = None
    """With `expected_events_upper`, the pointwise 95% limits of `expected_events`. They are null
    with fewer than 10 subjects or groups, and until the counts of two of them differ."""
    expected_events_upper: list[float | None] | None = None
    """The upper limit that goes with `expected_events_lower`."""
    latest_date: str | None = None
    """For times from dates, the latest day on which a row began or ended, up to any `cutoff`. The
    data cover that day at least."""
