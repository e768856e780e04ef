"""Signs that a layout's times are not each subject's own, counted from its start."""

import numpy as np

from app.common.errors import quote
from app.common.schemas import Notice
from app.engine.arrays import Bools
from app.outcomes.layouts.log import Log
from app.outcomes.rows import Rows

_LEAST_SUBJECTS, _CROWDED, _LEAST_SERIAL, _FAR = 5, 4, 10_000, 4


def warn_of_serial_dates(rows: Rows, log: Log) -> None:
    """As Excel's day numbers, or seconds since 1970."""
    if isinstance(rows.roles.time, str) and log.time.min() > max(
        _LEAST_SERIAL, _FAR * np.ptp(log.time)
    ):
        message = (
            "lies far from 0 in every row, and is read as each subject's own time. If it counts "
            "days or seconds of the calendar, every curve is wrong: upload it as dates."
        )
        _warn(rows, "looks_like_dates", message)


def warn_of_late_opening(rows: Rows, log: Log, period: float) -> None:
    """Of a dated log, whose `time` is still that of the calendar, in days."""
    first = log.time[log.is_first]
    joined = np.bincount(((first - first.min()) / period + 0.1).astype(np.intp))
    if joined[1:].sum() >= _LEAST_SUBJECTS and joined[0] > _CROWDED * joined[1:].max():
        message = (
            f"opens with {joined[0]:,} subjects at once, and others join later. Each counts as new "
            "in its first row. If those were older by then, every curve is wrong: give as `time` "
            "a column with each subject's age, or its start date as `start`."
        )
        _warn(rows, "looks_like_entry", message)


def warn_of_unlike_spells(rows: Rows, log: Log, event: Bools) -> None:
    """Of recurrent events without `entry`. `event` is [row of the log]."""
    n_open = log.last_of(log.so_far(~event) + ~event)
    n_early = np.count_nonzero(~event & (n_open == 1) & ~log.is_last)
    if n_early >= max(3, np.count_nonzero(log.is_first & ~log.is_last) / 5):
        message = (
            "is often less in a subject's one row without an event than in its other rows. If it "
            "holds each spell's length, the counts are too high: give the sum so far."
        )
        _warn(rows, "looks_like_gap_times", message)
    is_late = log.is_first & (log.time > 1.5 * log.period)
    if is_late.sum() >= _LEAST_SUBJECTS and log.is_regular:
        message = (
            "rises by one period in each row, but some subjects begin later. They count as watched "
            "from 0. If they were not, the counts are too low: give each row's start as `entry`."
        )
        _warn(rows, "looks_like_entry", message)


def _warn(rows: Rows, code: str, what: str) -> None:
    name = rows.roles.end
    rows.warnings.append(Notice(code=code, message=f"{quote(name)} {what}", column=name))
