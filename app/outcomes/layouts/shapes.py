"""Signs that a table is a log, or spells, though its roles take each row for a subject."""

import re
from dataclasses import replace

import numpy as np

from app.common.errors import quote
from app.common.schemas import Notice
from app.engine.arrays import Bools, Floats
from app.outcomes.layouts.calendars import warn_of_calendar
from app.outcomes.layouts.dated_spells import of_dated_spells, start_days
from app.outcomes.layouts.inspections import warn_of_inspections
from app.outcomes.layouts.log import Log
from app.outcomes.roles import columns_with_roles
from app.outcomes.rows import Rows

_MOST_IDS, _MOST_STARTS, _LEAST_SUBJECTS, _LEAST_ROWS_EACH = 8, 30, 5, 2.5
_MOSTLY, _MOST_CODES = 0.9, 8
_NAMES_ENTRY = re.compile(r"t?start(.?time)?|(.*[ _.])?entry([ _.](age|time))?", re.IGNORECASE)
_RECURRENT = "If a subject can have the event again, give the `layout` 'recurrent'"


def warn_of_shape(rows: Rows, time: Floats, event: Bools) -> None:
    """`time` and `event` are [kept row]."""
    warn_of_calendar(rows, time)
    times, events = np.zeros(len(rows.is_kept)), np.zeros(len(rows.is_kept), bool)
    times[rows.is_kept], events[rows.is_kept] = time, event
    starts, days = _possible_starts(rows, times), start_days(rows)
    for name in _possible_ids(rows):
        own = replace(rows, table=rows.load([name]))
        own.is_kept = rows.is_kept & ~own.is_blank(name)
        if not own.is_kept.any():
            continue
        notice = None
        if days is not None:
            notice = of_dated_spells(rows.roles, Log.of(own, days, name), name, times, events)
        if notice := notice or _of_subjects(rows, Log.of(own, times, name), name, events, starts):
            rows.warnings.append(notice)
            return
    for name in filter(_NAMES_ENTRY.fullmatch, () if rows.roles.entry else starts):
        if not name.lower().startswith(("entry", "start", "tstart")) and (
            len(np.unique(starts[name][rows.is_kept])) <= _MOST_CODES
        ):
            continue  # such as a mode of entry
        message = (
            f"{quote(name)} never passes a row's time. If it says when the row came under "
            "observation, give it as `entry`: without that, survival is overstated."
        )
        rows.warnings.append(Notice(code="looks_like_entry", message=message, column=name))
    warn_of_inspections(rows, time, event)


def _possible_ids(rows: Rows) -> list[str]:
    roles, n_rows = rows.roles, np.count_nonzero(rows.is_kept)
    if roles.id_column:
        return [] if roles.entry else [roles.id_column]
    taken = set(columns_with_roles(roles)) - {roles.group_column}
    fitting = [
        k
        for k in rows.summaries
        if k["name"] not in taken and _LEAST_SUBJECTS <= k["n_distinct"] < 0.9 * n_rows
    ]
    fitting.sort(
        key=lambda k: (
            k["name"] != roles.group_column,
            "id" not in k["name"].lower(),
            k["kind"] == "numeric",
        )
    )
    return [column["name"] for column in fitting[:_MOST_IDS]]


def _possible_starts(rows: Rows, time: Floats) -> dict[str, Floats]:
    """Columns of numbers that never pass a row's time."""
    roles, taken = rows.roles, columns_with_roles(rows.roles)
    if roles.entry:
        return {roles.entry: rows.numbers(roles.entry)}
    names = [
        k["name"]
        for k in rows.summaries
        if k["kind"] == "numeric" and k["n_distinct"] > 1 and k["name"] not in taken
    ]
    names.sort(key=lambda name: not _NAMES_ENTRY.fullmatch(name))
    found = ((k, replace(rows, table=rows.load([k])).numbers(k)) for k in names[:_MOST_STARTS])
    return {name: own for name, own in found if ((own >= 0) & (own <= time))[rows.is_kept].all()}


def _of_subjects(
    rows: Rows, log: Log, name: str, events: Bools, starts: dict[str, Floats]
) -> Notice | None:
    event, follows = events[log.rows], ~log.is_first
    if (
        np.count_nonzero(follows & log.is_last) < _LEAST_SUBJECTS
        or (log.step[follows] > 0).mean() < _MOSTLY
    ):
        return None
    subject = f"{quote(name)} as `id_column`"
    goes_on = event & ~log.is_last & (log.last_of(log.so_far(~event) + ~event) > log.so_far(~event))
    repeats = goes_on.sum() > (1 - _MOSTLY) * event.sum()
    for start, values in starts.items():
        if np.isclose(values[log.rows], np.roll(log.time, 1))[follows].mean() > _MOSTLY / 1.2:
            if not rows.roles.entry:
                message = (
                    f"{quote(start)} is where the row before of the same {quote(name)} ended. If "
                    f"the rows are spells, give it as `entry`, and {subject}: as it is, each "
                    "counts as a new subject, and every curve is wrong."
                )
                return Notice(
                    code="looks_like_entry",
                    message=message + f" {_RECURRENT}." * bool(repeats),
                    column=start,
                )
            if (event & ~log.is_last).any():
                message = (
                    f"The rows of one {quote(name)} follow one another, also after an event. "
                    f"{_RECURRENT}, and {subject}: as it is, `survival` is no chance of anything."
                )
                return Notice(code="looks_recurrent", message=message, column=name)
    is_listed = (log.so_far(~event) == 0) & ~event  # all its earlier rows are events
    if not rows.roles.entry and is_listed[log.is_last].mean() > _MOSTLY and repeats:
        message = (
            f"The rows of one {quote(name)} are events, and then one without. {_RECURRENT}, and "
            f"{subject}: as it is, each row counts as a new subject, and every curve is wrong."
        )
        return Notice(code="looks_recurrent", message=message, column=name)
    ends_at_event = (
        not repeats and event.mean() < 0.5 and np.count_nonzero(event & follows) >= _LEAST_SUBJECTS
    )
    if (
        rows.roles.entry
        or len(event) < _LEAST_ROWS_EACH * (log.subject[-1] + 1)
        or not (log.is_regular or ends_at_event)
    ):
        return None
    message = (
        f"{quote(name)} repeats with rising times, as in a log with a row for each subject and "
        "period. As it is, each row counts as a subject, and every curve is wrong. Give "
        f"{subject}, and the `layout` 'periods' for the hazard in each period, or 'landmarks' for "
        "remaining life."
    )
    return Notice(
        code="looks_like_periods", message=message + f" {_RECURRENT}." * bool(repeats), column=name
    )
