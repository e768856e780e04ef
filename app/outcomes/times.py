"""How long each row was followed."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from app.common.errors import InvalidError, quote
from app.common.schemas import Notice
from app.engine.arrays import Bools, Floats
from app.engine.values import SECONDS_PER_DAY
from app.outcomes.rows import Rows
from app.outcomes.schemas import DateSpan
from app.outcomes.wording import require_unit_of_time
from app.tables import dates, durations, numbers
from app.tables.advice import about_strays

_CENTURY = 36_525 * SECONDS_PER_DAY
_FAR_FUTURE = datetime(2099, 1, 1, tzinfo=UTC).timestamp()  # as in 9999-12-31, for "still open"
_LONGEST_QUIET_SHARE = 0.2  # of the time that the dates span
_LEAST_DATES = 30
_CORRECT = "Correct those rows, or upload with them in the option `skip_lines`."
_NUMBERS_FOR_DATES = (
    "If `start` is the time at which a row came under observation, give it as `entry`, and `end` "
    "as `time`. If each subject's own clock starts at `start`, upload their difference. For dates "
    "such as 20240131, give the `format` '%Y%m%d'."
)


@dataclass(frozen=True)
class Times:
    """Arrays are [row of the table]."""

    time: Floats
    has_ended: Bools  # by the cutoff, if there is one
    is_own: Bools  # whether `time` or `end` is filled
    other_time: Floats  # in `fallback_time` or `time_lower`, or NaN
    entry: Floats | None
    start: Floats | None = None  # in seconds since 1970, if the times come from dates
    uncut: Floats | None = None  # with a cutoff, `time` before it, or infinite with no end


def read_times(rows: Rows) -> Times:
    roles = rows.roles
    if isinstance(roles.time, DateSpan):
        return _from_dates(rows, roles.time)
    time = read_number(rows, roles.time, "time")
    other = np.full_like(time, np.nan)
    if roles.fallback_time:
        other = read_number(rows, roles.fallback_time, "fallback_time", np.isnan(time))
    if roles.time_lower:
        other = read_number(rows, roles.time_lower, "time_lower")
    entry = read_number(rows, roles.entry, "entry") if roles.entry else None
    is_own = ~np.isnan(time)
    return Times(np.where(is_own, time, other), np.ones(len(time), bool), is_own, other, entry)


def read_number(rows: Rows, name: str, field: str, is_needed: Bools | bool = True) -> Floats:
    """A time of 0 or more, or NaN where the cell is blank."""
    require_unit_of_time(rows.summaries, name, rows.roles.time, field)
    column, values = rows.table.columns[name], rows.numbers(name)
    is_filled = ~rows.is_blank(name) & is_needed
    if 2 * np.count_nonzero(np.isnan(values) & is_filled) > np.count_nonzero(is_filled):
        is_number = ~durations.is_duration(column.texts)  # in an unknown unit
        if not is_number.all():
            values = numbers.parse(durations.in_days(column), is_number, ".").take(column.codes)
    if len(strays := np.flatnonzero(np.isnan(values) & is_filled & rows.is_kept)):
        cure, _ = about_strays(column.cells(strays[:1000]))
        if (
            durations.is_duration(column.texts).any()
            and not np.isnan(rows.numbers(name)[strays]).any()
        ):
            cure = "The other cells are durations. Write these so too, as in '5 days'."
        if dates.looks_like_date(column.texts).any():
            cure = 'For dates, give `time` as {"start": column, "end": column}. ' + (
                "`start` is the day on which the subject's watch began, in each of its rows."
                if rows.roles.layout == "recurrent"
                else "For a log, with a row for each date, give `layout` and `id_column`."
            )
        rows.refuse(
            "invalid_time", name, np.isnan(values) & is_filled, "not a finite number", cure, field
        )
    rows.refuse("invalid_time", name, (values < 0) & is_filled, "negative", _CORRECT, field)
    return values


def _from_dates(rows: Rows, span: DateSpan) -> Times:
    fallback, is_open = rows.roles.other_end, rows.is_blank(span.end)
    needs = {span.start: rows.is_kept} | ({} if span.end == span.start else {span.end: ~is_open})
    if fallback:
        needs[fallback] = (is_open | bool(rows.roles.time_lower)) & ~rows.is_blank(fallback)
    if entry := rows.roles.entry:
        needs[entry] = rows.is_kept
    seconds = read_dates(rows, span, needs)
    start, own_end = seconds[span.start], seconds[span.end]
    other = seconds[fallback] if fallback else np.full_like(start, np.nan)
    if rows.roles.time_lower:
        is_open = is_open | stands_for_no_end(own_end, start)
        own_end[is_open] = np.nan
    if rows.roles.is_log:
        _settle_log(rows, span, start, own_end)
    for name in filter(None, (span.end, fallback)):
        is_early = (seconds[name] < start) & needs[name]
        rows.refuse("invalid_time", name, is_early, f"before {quote(span.start)}", _CORRECT, "time")
    end, has_ended = np.where(is_open, other, own_end), np.ones(len(start), bool)
    uncut = None
    if span.cutoff:
        uncut = np.nan_to_num((end - start) / SECONDS_PER_DAY, nan=np.inf, posinf=np.inf)
        began = np.fmax(start, seconds[entry or span.start])
        end, has_ended = _cut_off(rows, span, began, end)
        if rows.roles.time_lower:  # until an inspection finds the event, it may not have come
            end = np.where(has_ended, end, np.fmin(end, np.where(np.isnan(other), began, other)))
    else:
        cure = "If that stands for no end yet, give `cutoff` in `time`: the last day of the data."
        rows.warn(
            "future_end", span.end, stands_for_no_end(own_end, start), "far in the future", cure
        )
    time, other_time = ((each - start) / SECONDS_PER_DAY for each in (end, other))
    # One whose own clock starts after observation began is seen from its start.
    entered = np.maximum(seconds[entry] - start, 0) / SECONDS_PER_DAY if entry else None
    return Times(time, has_ended, ~is_open, other_time, entered, start, uncut)


def _settle_log(rows: Rows, span: DateSpan, start: Floats, end: Floats) -> None:
    """A row of the month in which its subject began is at time 0. Rows past a cutoff are unseen."""
    early = np.flatnonzero(end < start)
    month = start[early].astype("datetime64[s]").astype("datetime64[M]").astype("datetime64[s]")
    early = early[month.astype(float) == end[early]]
    end[early] = start[early]
    if span.cutoff:
        is_late = end >= seconds_of(span.cutoff) + SECONDS_PER_DAY
        if is_late[rows.is_kept].all():
            rows.refuse(
                "invalid_time", span.end, is_late, "after the cutoff", "None is left.", "time"
            )
        rows.is_kept &= ~is_late


def stands_for_no_end(end: Floats, start: Floats) -> Bools:
    """As 9999-12-31 does. Some files shift all their dates into the future, to hide them."""
    latest = np.max(start, where=~np.isnan(start), initial=0)
    is_far: Bools = end >= (_FAR_FUTURE if latest < _FAR_FUTURE else latest + _CENTURY)
    return is_far


def require_dates(time: str | DateSpan) -> DateSpan:
    if isinstance(time, str):
        detail = (
            '`as_of` needs dates: give `time` as {"start": column, "end": column}. For times '
            "that are numbers, use `elapsed_column`."
        )
        raise InvalidError("invalid_request", detail, field="as_of")
    return time


def seconds_of(day: str) -> float:
    """At the start of a day such as 2024-12-31."""
    return datetime.fromisoformat(day).replace(tzinfo=UTC).timestamp()


def day_of(seconds: float) -> str:
    return str(np.datetime64(int(seconds), "s").astype("datetime64[D]"))


def elapsed_on(day: str, start: Floats) -> Floats:
    """The days from each start to this day, as a `cutoff` counts them. NaN if it starts later."""
    elapsed = (seconds_of(day) - start) / SECONDS_PER_DAY
    return np.where(elapsed > -1, elapsed.clip(0), np.nan)


def _cut_off(rows: Rows, span: DateSpan, start: Floats, end: Floats) -> tuple[Floats, Bools]:
    """Each row's end, and whether that is its own. All of the cutoff's day belongs to the data."""
    cutoff = seconds_of(span.cutoff or "")
    next_day = cutoff + SECONDS_PER_DAY
    cure = (
        "Those rows were never followed. If the cutoff is right, `drop_incomplete` leaves them out."
    )
    name, is_late = rows.roles.entry or span.start, start >= next_day
    if rows.roles.drop_incomplete and not is_late[rows.is_kept].all():
        rows.warn("starts_after_cutoff", name, is_late, "after the cutoff", "They are left out.")
        rows.is_kept &= ~is_late
    rows.refuse("invalid_time", name, is_late, "after the cutoff", cure, "time")
    seen = np.concatenate([each[rows.is_kept & (each < _FAR_FUTURE)] for each in (start, end)])
    if len(seen) >= _LEAST_DATES and cutoff - seen.max() > _LONGEST_QUIET_SHARE * np.ptp(seen) > 0:
        latest = day_of(seen.max())
        message = (
            f"The latest date in the data is {latest}, long before the cutoff. If they do not "
            "cover the time between, survival is overstated: give the day they were taken."
        )
        rows.warnings.append(Notice(code="late_cutoff", message=message, column=span.end))
    has_ended = end < next_day
    return np.where(has_ended, end, np.maximum(cutoff, start)), has_ended


def read_dates(rows: Rows, span: DateSpan, needs: dict[str, Bools]) -> dict[str, Floats]:
    """Each column in seconds, with a date wherever it is needed. All must be written alike.

    A row's dates are all on the clock of one zone: that of its end, or else of its first column.
    """
    reader, columns = span.reader(rows.roles.day_first), rows.table.columns
    needs = {name: needed & rows.is_kept for name, needed in needs.items()}
    is_doubtful = reader.settle(columns[k].keep(v).texts.to_pylist() for k, v in needs.items())
    rows.roles.day_first, seconds, offset = reader.day_first, {}, np.zeros(rows.table.n_rows)
    has_short_year = {}
    for name, needed in needs.items():
        column = columns[name]
        found = reader.read(column.texts.to_pylist())
        seconds[name] = np.where(rows.is_blank(name), np.nan, found.utc[column.codes])
        has_short_year[name] = found.has_short_year[column.codes]
        if name == span.end or len(seconds) == 1:
            offset = np.where(np.isnan(seconds[name]), offset, found.offset[column.codes])
        if is_doubtful:
            what = "a date whose day and month could be swapped"
            cure = "Give `format` in `time`, such as '%d/%m/%Y' or '%m/%d/%Y'."
            cure += " Name this column as both its `start` and its `end`." * rows.roles.is_dated_log
            is_date = dates.looks_like_date(column.texts)[column.codes] & needed
            rows.refuse(
                "ambiguous_date", name, np.isnan(seconds[name]) & is_date, what, cure, "time"
            )
    for name, needed in needs.items():
        if (is_bad := np.isnan(seconds[name]) & needed).any():
            _refuse_as_dates(rows, span, name, is_bad)
    if span.start in seconds and span.two_digit_years_from is None:
        _refuse_wrong_century(rows, span, seconds, has_short_year[span.start])
    return {name: each + offset for name, each in seconds.items()}


def _refuse_wrong_century(
    rows: Rows, span: DateSpan, seconds: dict[str, Floats], is_short: Bools
) -> None:
    """A start such as 07/12/59 is read as 2059, which is decades after all else in its row."""
    others = [each for name, each in seconds.items() if name != span.start]
    others += [np.full(len(is_short), seconds_of(span.cutoff))] if span.cutoff else []
    if others:
        is_late = is_short & (seconds[span.start] > np.fmax.reduce(others) + _CENTURY / 10)
        cure = (
            f"Two digits mean a year from {dates.FIRST_YEAR} on. Give the first year that they can "
            "mean as `two_digit_years_from` in `time`, such as 1930."
        )
        rows.refuse("invalid_time", span.start, is_late, "read in the wrong century", cure, "time")


def _refuse_as_dates(rows: Rows, span: DateSpan, name: str, is_bad: Bools) -> None:
    what = f"no date of the form {quote(span.format)}" if span.format else "no date"
    cure = (
        "Correct those cells, or give `format` in `time`, such as '%d/%m/%Y'. If they stand for no "
        "date, upload with them in the option `missing`."
    )
    if not span.format and not np.isnan(rows.numbers(name)[is_bad]).any():
        what, cure = "a number and no date", _NUMBERS_FOR_DATES
        if name == rows.roles.entry:
            cure = "Where `time` is a span of dates, `entry` must be a date too."
    rows.refuse("invalid_time", name, is_bad, what, cure, "time")
