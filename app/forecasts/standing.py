"""Where each row of a data set stands today, as its outcome columns say."""

from dataclasses import dataclass, replace

import numpy as np

from app.common.errors import quote
from app.common.schemas import Notice
from app.engine.arrays import Bools, Floats
from app.engine.values import SECONDS_PER_DAY
from app.forecasts.schemas import ForecastOptions
from app.outcomes.layouts.log import Log, as_column, read_log, refuse_single_rows
from app.outcomes.rows import Rows
from app.outcomes.schemas import OWN_TIME, DateSpan
from app.outcomes.times import elapsed_on, read_dates, read_number, seconds_of, stands_for_no_end
from app.tables.table import Column

_LONGEST_GAP = 30  # between days with any date, over the usual one
_MOST_STEPS, _OVERDUE = 0.99, 0.9  # a quantile of a log's steps, and a share of it: months differ


@dataclass(frozen=True)
class Standing:
    """Arrays are [row of the table]."""

    has_begun: Bools
    is_open: Bools
    elapsed: Floats | None  # NaN where it is not known
    order: tuple[Floats, ...] = ()  # a subject's latest row is the greatest by these, last first
    is_lost: Bools | None = None  # it was last seen before the day, without the event
    until_end: Floats | None = None  # from the day, or infinite if the row does not end later
    has_event: Bools | bool = False  # at that end, and of a kind that ends its subject
    known_for: float = 0.0  # how far past the day the data reach
    own_time: Column | None = None  # if it is a dated log


def by_times(rows: Rows, is_marked: Bools | None) -> Standing:
    """`is_marked` says which rows the event column marks, if the data set has one."""
    roles, everywhere = rows.roles, np.ones(rows.table.n_rows, bool)
    if not roles.end:
        return Standing(everywhere, everywhere if is_marked is None else ~is_marked, None)
    time = read_number(rows, roles.end, "time")
    has_event = ~np.isnan(time) if is_marked is None else is_marked
    if roles.fallback_time:
        other = read_number(rows, roles.fallback_time, "fallback_time", np.isnan(time))
        time = np.where(np.isnan(time), other, time)
    return Standing(everywhere, ~has_event, time, (np.nan_to_num(time, nan=np.inf),))


def by_dates(
    rows: Rows, span: DateSpan, is_marked: Bools | None, options: ForecastOptions
) -> Standing:
    """On the day `as_of`, or else at the end of each row's follow-up, within any cutoff."""
    roles = rows.roles
    needs = {name: ~rows.is_blank(name) for name in (span.end, roles.fallback_time)}
    needs |= dict.fromkeys((span.start, roles.entry), rows.is_kept)
    seconds = read_dates(rows, span, {name: needed for name, needed in needs.items() if name})
    start, end, entry, last_seen = (
        seconds.get(name or "", np.full(len(rows.is_kept), np.nan))
        for name in (span.start, span.end, roles.entry, roles.fallback_time)
    )
    cure = "Correct those rows, or upload with them in the option `skip_lines`."
    rows.refuse("invalid_time", span.end, end < start, f"before {quote(span.start)}", cure, "time")
    never_ends = stands_for_no_end(end, start)
    end[never_ends] = np.nan
    has_event = ~np.isnan(end) if is_marked is None else is_marked & ~never_ends
    if roles.layout == "recurrent" and roles.id_column and not roles.entry:
        log = Log.of(rows, np.where(np.isnan(end), last_seen, end))  # each begins as the last ends
        entry = log.of_table(np.where(log.is_first, np.nan, np.roll(log.time, 1)), len(end), np.nan)
    return _on_dates(span, options, has_event, start, entry, end, last_seen)


def by_log(rows: Rows, is_marked: Bools | None, options: ForecastOptions) -> Standing:
    """Every row gets the outcome of its subject."""
    roles, size = rows.roles, rows.table.n_rows
    if isinstance(span := roles.time, str):
        log, _ = read_log(rows, read_number(rows, span, "time"), roles.period)
        dates = np.zeros(size)
    else:
        seconds = read_dates(rows, span, dict.fromkeys((span.start, span.end), rows.is_kept))
        dates, days = seconds[span.end], (seconds[span.end] - seconds[span.start]) / SECONDS_PER_DAY
        log, _ = read_log(rows, dates if roles.is_dated_log else days.clip(0), roles.period)
    time, event = (
        log.of_table(log.time, size, np.nan),
        np.zeros(size, bool) if is_marked is None else is_marked,
    )
    end = np.full(log.subject[-1] + 1, np.nan)
    np.fmin.at(end, log.subject, np.where(event, dates, np.nan)[log.rows])
    end = log.of_table(end[log.subject], size, np.nan)
    if isinstance(span, str):
        _warn_of_leavers(rows, log, np.isnan(end))
        return Standing(np.ones(size, bool), np.isnan(end), time, (time,))
    own_time = None if any(each["name"] == OWN_TIME for each in rows.summaries) else as_column(time)
    if roles.is_dated_log and own_time and not options.elapsed_column:
        refuse_single_rows(len(log.rows), log.subject[-1] + 1)
    # A subject is not lost until its next row is due.
    last_seen = log.of_table(log.last_of(dates[log.rows]), size, np.nan)
    steps = np.append(log.step[~log.is_first], roles.period or 0)
    start, slack = dates - time * SECONDS_PER_DAY, np.quantile(steps, _MOST_STEPS) * SECONDS_PER_DAY
    found = _on_dates(span, options, ~np.isnan(end), start, dates, end, last_seen, float(slack))
    if not options.as_of:
        today = dates[rows.is_kept & found.has_begun].max(initial=-np.inf)
        is_lost = np.isnan(end) & (today - last_seen >= _OVERDUE * slack)
        if (found.is_open & ~is_lost & found.has_begun & rows.is_kept).any():
            found = replace(found, is_open=found.is_open & ~is_lost, is_lost=is_lost)
        else:
            _warn_of_leavers(rows, log, found.is_open)
    return replace(found, own_time=own_time)


def _warn_of_leavers(rows: Rows, log: Log, is_open: Bools) -> None:
    """Of a whole log that cannot tell who is still there. Latest rows alone are a choice."""
    if not log.is_first.all() and (count := int(is_open[log.rows][log.is_last].sum())):
        message = (
            f"Every subject without an event counts from its last row, which makes {count:,}. If "
            "some have left, the forecast is too high: send the latest rows of the others alone."
        )
        rows.warnings.append(Notice(code="not_known_open", message=message, count=count))


def _on_dates(
    span: DateSpan,
    options: ForecastOptions,
    has_event: Bools,
    start: Floats,
    entry: Floats,
    end: Floats,
    last_seen: Floats,
    slack: float = 0.0,
) -> Standing:
    as_of = options.as_of
    seen_from, seen_until = np.fmax(start, entry), np.where(np.isnan(end), last_seen, end)
    order = (np.nan_to_num(end, nan=np.inf), *np.nan_to_num([seen_from, start]))
    followed = np.maximum(seen_until - start, 0) / SECONDS_PER_DAY
    if not (day := as_of or span.cutoff):
        everywhere = np.ones(len(end), bool)
        return Standing(everywhere, ~has_event, followed if span.start else None, order)
    midnight = seconds_of(day)
    is_later, has_begun = end >= midnight + SECONDS_PER_DAY, seen_from < midnight + SECONDS_PER_DAY
    is_lost = ~has_event & (seen_until + slack < midnight) & bool(as_of)
    days_to_end = np.floor((end - midnight) / SECONDS_PER_DAY)
    last = _last_day(np.concatenate((seen_from, seen_until)), midnight)
    if as_of and isinstance(options.time, DateSpan) and options.time.cutoff:
        last = seconds_of(options.time.cutoff)
    return Standing(
        has_begun=has_begun,
        is_open=(is_later | ~has_event) & ~is_lost,
        elapsed=elapsed_on(day, start) if as_of else np.fmin(elapsed_on(day, start), followed),
        order=order,
        is_lost=is_lost,
        until_end=np.where(is_later & (start < midnight + SECONDS_PER_DAY), days_to_end, np.inf),
        has_event=has_event,
        known_for=float(np.floor((last - midnight) / SECONDS_PER_DAY)),
    )


def _last_day(dates: Floats, midnight: float) -> float:
    """Of the data. A few dates long after all others, such as notices given, do not count."""
    days = np.unique(dates[~np.isnan(dates)] // SECONDS_PER_DAY) * SECONDS_PER_DAY
    if len(days) < 2:
        return midnight
    gaps = np.diff(days)
    is_apart = (gaps > _LONGEST_GAP * np.median(gaps)) & (days[1:] > midnight)
    return float(days[np.append(is_apart, True).argmax()])
