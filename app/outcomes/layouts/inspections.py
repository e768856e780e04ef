"""Events that are found at inspections, and so are known only to lie in an interval."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from app.common.errors import quote
from app.common.schemas import Notice
from app.engine.arrays import Bools, Floats
from app.outcomes.events import likely_events
from app.outcomes.roles import columns_with_roles
from app.outcomes.rows import Rows
from app.outcomes.times import Times
from app.outcomes.wording import words_of
from app.tables import dates

_MOST_CANDIDATES, _LEAST_EVENTS, _MOST_SCHEDULES, _MOSTLY = 30, 10, 8, 0.8
_BOUND = re.compile("l|lower|lo|left|ok|good|clear|negative|neg|passed|intact|normal")
_CONTRACT = re.compile("(renew|churn|cancel|subscri|contract|billing|lapse).*")


def read_bounds(rows: Rows, times: Times, event: Bools) -> Floats | None:
    """[kept row] None if every time is exact."""
    if not (name := rows.roles.time_lower):
        return None
    lower = np.where(event, np.nan_to_num(times.other_time), times.time)
    what, cure = f"later than {quote(rows.roles.end)}", "It is the last time without the event."
    rows.refuse("invalid_time", name, lower > times.time, what, cure, "time_lower")
    return lower[rows.is_kept] if (lower < times.time)[rows.is_kept].any() else None


def lower_bound_advice(name: str, end: str) -> str:
    return (
        f"{quote(name)} looks like the last inspection before {quote(end)}. If the event came at "
        "some time between the two, give it as `time_lower`. Taking the later time, also by "
        "`fallback_time`, makes every event too late."
    )


def likely_lower_bound(rows: Rows) -> str | None:
    """A column that lies before the events' times, and is where the other rows' watch ends."""
    roles = rows.roles
    if roles.time_lower or roles.layout != "rows":
        return None
    end, marked = _values(rows, roles.end), likely_events(rows)
    is_event = rows.is_kept & ~np.isnan(end) & (True if marked is None else marked)
    if is_event.sum() < _LEAST_EVENTS:
        return None
    for name, own in _other_times(rows):
        lower, upper, is_open = own[is_event], end[is_event], rows.is_kept & ~is_event
        if (lower > upper).any() or (lower < upper).mean() < 1 - _MOSTLY:
            continue
        last = (np.isnan(end) | (own == end))[is_open & ~np.isnan(own)]
        closes = last.sum() > _MOSTLY * len(last)
        is_scheduled, is_named = _is_scheduled(lower, upper), _is_named_bound(name)
        if (closes and (is_scheduled or is_named)) or (is_named and is_scheduled):
            return name
    return None


def _likely_upper_bound(rows: Rows, event: Bools) -> str | None:
    """A column that only the events have, and that lies after their time. `event` is [kept row]."""
    if event.sum() < _LEAST_EVENTS or event.all():
        return None
    lower = _values(rows, rows.roles.end)[rows.is_kept][event]
    for name, own in _other_times(rows):
        upper, of_censored = own[rows.is_kept][event], own[rows.is_kept][~event]
        is_later = (upper >= lower).all() and (upper > lower).mean() >= 1 - _MOSTLY
        if (
            is_later
            and np.isnan(of_censored).all()
            and (_is_named_bound(rows.roles.end) or _is_scheduled(lower, upper))
        ):
            return name
    return None


def _other_times(rows: Rows) -> Iterator[tuple[str, Floats]]:
    """The columns with no role that are of the time's kind, each with its [row of the table]."""
    kind = "numeric" if isinstance(rows.roles.time, str) else "date"
    taken = set(columns_with_roles(rows.roles)) - {rows.roles.fallback_time}
    names = [k["name"] for k in rows.summaries if k["kind"] == kind and k["name"] not in taken]
    names = sorted(names, key=lambda name: not _is_named_bound(name))[:_MOST_CANDIDATES]
    others = replace(rows, table=rows.load(names))
    return ((name, _values(others, name)) for name in names)


def _is_scheduled(lower: Floats, upper: Floats) -> bool:
    """Whether both bounds of the events come from one short list of times."""
    later = lower[(lower > np.fmin.reduce(lower)) & (lower < upper)]
    is_short = 4 * len(np.unique(upper)) < len(upper)
    return bool(is_short and len(later) and np.isin(later, upper).mean() > _MOSTLY)


def _is_named_bound(name: str) -> bool:
    return any(map(_BOUND.fullmatch, words_of(name)))


def _values(rows: Rows, name: str) -> Floats:
    if isinstance(rows.roles.time, str):
        return rows.numbers(name)
    column, reader = rows.table.columns[name], dates.Reader(None, None, rows.roles.day_first)
    reader.settle([texts := column.texts.to_pylist()])
    return reader.read(texts).utc.take(column.codes)


def warn_of_inspections(rows: Rows, time: Floats, event: Bools) -> None:
    """`time` and `event` are [kept row]."""
    if rows.roles.time_lower or rows.roles.entry:
        return
    if name := likely_lower_bound(rows):
        message = lower_bound_advice(name, rows.roles.end)
    elif name := _likely_upper_bound(rows, event):
        end = quote(rows.roles.end)
        message = (
            f"{quote(name)} looks like the inspection that found the event, and {end} like the "
            f"last one before it. If so, every event is too early: give {quote(name)} in place of "
            f"{end}, and that as `time_lower`."
        )
    elif name := _sets_schedule(rows, time, event):
        message = (
            f"The times fall on a coarser grid for some values of {quote(name)} than for others. "
            "If events are found at inspections, those rows seem to last longer than they do: "
            "upload each row's last inspection without the event, and give it as `time_lower`. If "
            "the event can happen only at those times, as at a renewal, they are right as they are."
        )
    else:
        return
    rows.warnings.append(Notice(code="looks_interval_censored", message=message, column=name))


def _sets_schedule(rows: Rows, time: Floats, event: Bools) -> str | None:
    """Renewals put only the events on a grid. Inspections put the censored rows there too."""
    distinct = np.unique(time)
    if 4 * len(distinct) > len(time) or len(distinct) < 4:
        return None
    finest, taken = np.diff(distinct).min(), columns_with_roles(rows.roles)
    names = [
        column["name"]
        for column in rows.summaries
        if 1 < column["n_distinct"] <= _MOST_SCHEDULES and column["name"] not in taken
    ]
    for name, column in rows.load(names[:_MOST_CANDIDATES]).columns.items():
        codes, is_contract = column.codes[rows.is_kept], _names_contract(name, rows.roles.event)
        for is_own in codes == np.unique(codes)[:, None]:
            own = np.unique(time[is_own])
            if len(own) >= 3 and np.count_nonzero(event & is_own) >= 5 * len(own):
                is_between = (time > own[0]) & (time < own[-1]) & ~np.isin(time, own) & event
                if (
                    np.diff(own).min() > 1.9 * finest
                    and is_between.sum() >= 2 * _LEAST_EVENTS
                    and _ends_at_inspections(time[is_own], event[is_own], is_contract)
                ):
                    return name
    return None


def _names_contract(*names: str) -> bool:
    return any(_CONTRACT.fullmatch(word) for name in names for word in words_of(name))


def _ends_at_inspections(time: Floats, event: Bools, is_contract: bool) -> bool:
    """Whether the censored rows end on the grid of the events. Arrays are [row of one schedule].

    One cohort that is cut off at a renewal does so too, and only the columns' names show that.
    """
    found, ends = np.unique(time[event]), time[~event]
    if len(found) < 2 or (is_contract and len(np.unique(ends)) <= 1):
        return False
    steps = (ends - found[-1]) / np.diff(found).min()
    is_on_grid = np.isin(ends, found) | np.isclose(steps, steps.round())
    return bool(is_on_grid.sum() >= _MOSTLY * len(ends))
