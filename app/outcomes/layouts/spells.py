"""What each layout makes of the rows' times and events."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from app.common.errors import quote
from app.common.schemas import Notice
from app.engine.arrays import Bools, Floats, Ints, opens_run
from app.engine.values import SECONDS_PER_DAY, format_rounded
from app.outcomes.entry import settle_entry
from app.outcomes.layouts import clocks
from app.outcomes.layouts.calendars import refuse_calendar
from app.outcomes.layouts.dated_spells import refuse_moving_start
from app.outcomes.layouts.log import Log, as_column, read_log
from app.outcomes.rows import Rows
from app.outcomes.times import Times
from app.tables.table import Column

MOST_ROWS = 200_000  # that a log keeps, if its subjects allow

_GAP = 1.5  # periods. Months differ in length.


@dataclass(frozen=True)
class Spells:
    """Arrays are [row of the table]. Only the kept rows count."""

    times: Times
    event: Bools
    cause: Ints | None
    rank: Ints | None = None  # its place in an order that does not depend on the table's
    source: Ints | None = None  # the row that has its features, if that is another
    ends: Ints | None = None  # in a log, the last row of its subject
    own_time: Column | None = None  # of a dated log
    read_on: Floats | None = None  # of a dated landmark, in seconds since 1970


def lay_out(rows: Rows, times: Times, event: Bools, cause: Ints | None) -> Spells:
    """It leaves out of `rows` those that it does not use."""
    if rows.roles.layout != "rows":
        refuse_moving_start(rows, times.start)
    return _LAYOUTS[rows.roles.layout](rows, Spells(times, event, cause))


def _rows(rows: Rows, given: Spells) -> Spells:
    settle_entry(rows, given.times, given.event)
    return given


def _recurrent(rows: Rows, given: Spells) -> Spells:
    """Without `entry`, each spell begins where the one before ended."""
    times, name, size = given.times, rows.roles.id_column or "", rows.table.n_rows
    rows.refuse(
        "unclear_log",
        name,
        rows.is_blank(name),
        "blank",
        "Each row needs its subject.",
        "id_column",
    )
    # At one time, an event comes before the row that only closes the follow-up. Of the rows that
    # a cutoff ends, only the first had begun by then.
    end = times.time if times.uncut is None else times.uncut
    log = Log.of(rows, np.where(given.event, end, np.nextafter(end, np.inf)))
    log = replace(log, time=(time := times.time[log.rows]))
    if times.entry is None:
        entry = np.where(log.is_first, 0, np.roll(time, 1))
        is_closing = ~log.is_first & (entry >= time) & ~given.event[log.rows]
        cure = "Each row must end a spell. If it holds the spell's length, give the sum so far."
        is_tied = ~log.is_first & (entry == time) & ~is_closing
        log.refuse(rows, is_tied, rows.roles.end, "the time of another event of its subject", cure)
        clocks.warn_of_unlike_spells(rows, log, given.event[log.rows])
        rows.is_kept[log.rows[is_closing]] = False
        times = replace(times, entry=log.of_table(entry, size))
    is_open = (~given.event | (given.cause == 2))[log.rows][log.is_last]
    if is_open.mean() < 0.05:
        message = (
            "Nearly every subject's last row is an event. If they were watched for longer, the "
            "counts are far too high: give each a last row with no event, at the end of its watch. "
            "Subjects that had no event need such a row too."
        )
        rows.warnings.append(Notice(code="ends_at_events", message=message, column=rows.roles.end))
    settle_entry(rows, times, given.event)
    return replace(given, times=times, rank=log.of_table(np.arange(len(time)), size))


def _up_to_events(rows: Rows, given: Spells) -> tuple[Log, float, Bools, Spells]:
    """The log without the rows after an event, its period, and [row] the events."""
    roles, times, size = rows.roles, given.times, rows.table.n_rows
    refuse_calendar(rows, times.time)
    log, period = read_log(
        rows, times.start if roles.is_dated_log and times.start is not None else times.time
    )
    roles.period, name = period, roles.event
    clocks.warn_of_serial_dates(rows, log)
    if roles.is_dated_log and times.start is not None:
        days = times.start[log.rows] / SECONDS_PER_DAY
        clocks.warn_of_late_opening(rows, replace(log, time=days), period)
        start = times.start - log.of_table(log.time, size) * SECONDS_PER_DAY
        given = replace(given, times=replace(times, start=start))
    if roles.gains_own_time:
        given = replace(given, own_time=as_column(log.of_table(log.time, size, np.nan)))
    event = given.event[log.rows] & (log.is_last | (not roles.all_events))
    is_after = log.so_far(event) > 0
    throughout = (
        log.is_first & ~log.is_last & event & (log.last_of(log.so_far(~event) + ~event) == 0)
    )
    if 2 * throughout.sum() > np.count_nonzero(event & ~is_after):
        cure = "Mark only the period in which the event came, or that one and the later ones."
        log.refuse(rows, throughout, name, "the event from a subject's first row to its last", cure)
    cure = "They are left out."
    # An event that stays marked up to the subject's last row is one event.
    is_unmarked_again = log.last_of(log.so_far(is_after & ~event) + (is_after & ~event)) > 0
    if (is_after & event & is_unmarked_again).any():
        cure += " Some subjects have the event again: to count all, give the `layout` 'recurrent'."
    rows.warn(
        "rows_after_event",
        name or roles.end,
        log.of_table(is_after, size),
        "after its subject's event",
        cure,
    )
    log, event = log.take(~is_after), event[~is_after]
    ranks, ends = np.arange(len(event)), log.last_of(log.rows)
    return (
        log,
        period,
        event,
        replace(given, rank=log.of_table(ranks, size), ends=log.of_table(ends, size)),
    )


def _periods(rows: Rows, given: Spells) -> Spells:
    log, period, event, given = _up_to_events(rows, given)
    size, before, source = rows.table.n_rows, np.roll(log.time, 1), log.rows
    entry = np.where(log.step <= _GAP * period, before, np.maximum(log.time - period, 0))
    is_used = (log.time > 0) | log.is_last  # a row at 0 covers no time
    if rows.roles.lag:
        entry, source, is_used = before, np.roll(source, 1), ~log.is_first
    log, entry, source, event = log.take(is_used), entry[is_used], source[is_used], event[is_used]
    opens = _thinned(rows, log, entry, period, "merged, and keep the features of the first")
    closes = np.roll(opens, -1)
    # A spell lasts until the next begins, so a gap keeps its features.
    time = np.where(log.is_last, log.time, np.roll(entry, -1))[closes]
    kept, cause = log.take(opens), given.cause
    rows.is_kept[:] = kept.of_table(np.ones(len(time), bool), size)
    times = replace(
        given.times, time=kept.of_table(time, size), entry=kept.of_table(entry[opens], size)
    )
    return replace(
        given,
        times=times,
        event=kept.of_table(event[closes], size),
        cause=None if cause is None else kept.of_table(cause[log.rows][closes], size),
        source=kept.of_table(source[opens], size),
    )


def _landmarks(rows: Rows, given: Spells) -> Spells:
    log, period, event, given = _up_to_events(rows, given)
    size, is_used, cause = rows.table.n_rows, ~log.is_last, given.cause
    time, event, ends = (
        (log.last_of(log.time) - log.time).round(8),
        log.last_of(event),
        log.last_of(log.rows),
    )
    is_used[is_used] = _thinned(
        rows, log.take(is_used), log.time[is_used], period, "left out, but for the first"
    )
    rows.is_kept[:] = log.of_table(is_used, size)
    start, age = given.times.start, log.of_table(log.time, size) * SECONDS_PER_DAY
    return replace(
        given,
        read_on=None if start is None else (start + age).round(3),
        times=replace(given.times, time=log.of_table(time, size), start=None),
        event=log.of_table(event, size),
        cause=None if cause is None else log.of_table(cause[ends], size),
    )


def _thinned(rows: Rows, log: Log, start: Floats, period: float, fate: str) -> Bools:
    """[row] whether it is the first of its subject in a stretch of one grid of own time.

    Nothing that comes later, such as an event, has any bearing on that.
    """
    n_subjects, count = int(log.is_first.sum()), len(start)
    if count <= (most := max(MOST_ROWS, 2 * n_subjects)):
        return np.ones(count, bool)
    length = period * np.ceil((count - n_subjects) / (most - n_subjects))
    opens = opens_run(log.subject, np.floor(start / length + 1e-9))
    message = (
        f"The log is long, so a subject's rows within each {format_rounded(length)} of its own "
        f"time in {quote(rows.roles.end)} are {fate}. That leaves {opens.sum():,} of {count:,}. "
        "Every event keeps its time."
    )
    rows.warnings.append(Notice(code="log_thinned", message=message, count=int(opens.sum())))
    return opens


_LAYOUTS: dict[str, Callable[[Rows, Spells], Spells]] = {
    "rows": _rows,
    "periods": _periods,
    "landmarks": _landmarks,
    "recurrent": _recurrent,
}
