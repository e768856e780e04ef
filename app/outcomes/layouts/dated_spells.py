"""Spells with a date at each end, where `start` is taken for the start of the subject's clock."""

import numpy as np

from app.common.errors import quote
from app.common.schemas import Notice
from app.engine.arrays import Bools, Floats
from app.engine.values import SECONDS_PER_DAY
from app.outcomes.layouts.log import Log
from app.outcomes.rows import Rows
from app.outcomes.schemas import DateSpan, Roles

_LEAST_SUBJECTS, _MOSTLY = 5, 0.75
_SLACK = 0.05  # of a day, or of a shorter spell. Clocks change by an hour.


def start_days(rows: Rows) -> Floats | None:
    """[row of the table] None unless each row is timed from a date of its own."""
    if not isinstance(span := rows.roles.time, DateSpan) or rows.roles.entry:
        return None
    column = rows.table.columns[span.start]
    seconds = span.reader(rows.roles.day_first).read(column.texts.to_pylist()).utc
    days: Floats = seconds.take(column.codes) / SECONDS_PER_DAY
    return days


def of_dated_spells(roles: Roles, log: Log, name: str, time: Floats, event: Bools) -> Notice | None:
    """`log` is in the order of the `start_days`. `time` and `event` are [row of the table]."""
    span = roles.time
    assert isinstance(span, DateSpan)
    length, follows = time[log.rows], ~log.is_first
    if np.count_nonzero(follows & log.is_last) < _LEAST_SUBJECTS or not np.median(length):
        return None
    gap, slack = log.step - np.roll(length, 1), _SLACK * min(1, np.median(length))
    # A spell that includes its last day is followed on the next.
    if all((np.abs(gap - days) <= slack)[follows].mean() < _MOSTLY for days in (0, 1)):
        return None
    repeats = (event[log.rows] & ~log.is_last).any()
    message = (
        f"{quote(span.start)} is where the row before of the same {quote(name)} ended. If the rows "
        "are spells, each now counts as a new subject, and every curve is wrong. "
        f"{_cure(span, log.is_regular and not repeats)} Give {quote(name)} as `id_column`."
    )
    if repeats:
        message += " If a subject can have the event again, give the `layout` 'recurrent'."
    return Notice(code="looks_like_entry", message=message, column=span.start)


def _cure(span: DateSpan, is_log: bool) -> str:
    if is_log:
        return f"Give {quote(span.end)} alone as `time`, with the `layout` 'periods'."
    return (
        "Upload each subject's first date in all its rows, and give that as `start`, with "
        f"{quote(span.start)} as `entry`."
    )


def refuse_moving_start(rows: Rows, start: Floats | None) -> None:
    """In a layout, `start` [row of the table] opens the subject's clock, and so cannot change."""
    span, name = rows.roles.time, rows.roles.id_column
    if start is None or not isinstance(span, DateSpan) or rows.roles.is_dated_log:
        return
    log = Log.of(rows, start)
    cure = "`start` is the day on which the subject began, in each of its rows. "
    cure += (
        f"If each row is a period, give {quote(span.end)} alone as `time`."
        if rows.roles.is_log
        else f"If {quote(span.start)} opens each spell, give it as `entry`, and upload each "
        "subject's first date for `start`."
    )
    moves = (log.step > 0) & ~rows.is_blank(name)[log.rows]
    log.refuse(rows, moves, span.start, "not the same as in another row of its subject", cure)
