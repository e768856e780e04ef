"""Where each row of a data set stands today, as its outcome columns say."""

from dataclasses import dataclass

import numpy as np

from app.common.errors import quote
from app.engine.arrays import Bools, Floats
from app.engine.values import SECONDS_PER_DAY
from app.outcomes.rows import Rows
from app.outcomes.schemas import DateSpan
from app.outcomes.times import FAR_FUTURE, elapsed_on, read_dates, read_number, seconds_of


@dataclass(frozen=True)
class Standing:
    """Arrays are [row of the table]."""

    has_begun: Bools
    is_open: Bools
    elapsed: Floats | None  # NaN where it is not known
    order: tuple[Floats, ...] = ()  # a subject's latest row is the greatest by these, last first
    is_lost: Bools | None = None  # it was last seen before the day, without the event
    until_event: Floats | None = None  # from the day, or infinite if the data have none later
    known_for: float = 0.0  # how far past the day the data reach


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


def by_dates(rows: Rows, span: DateSpan, is_marked: Bools | None, as_of: str | None) -> Standing:
    """On the day `as_of`, or else at the end of each row's follow-up, within any cutoff."""
    roles, is_blank = rows.roles, rows.is_blank(span.end)
    needs = {span.start: rows.is_kept, span.end: ~is_blank, roles.entry: rows.is_kept}
    needs[roles.fallback_time] = is_blank & ~rows.is_blank(roles.fallback_time) & (not as_of)
    seconds = read_dates(rows, span, {name: needed for name, needed in needs.items() if name})
    nowhere = np.full(len(is_blank), np.nan)
    start, end, entry, last_seen = (
        seconds.get(name or "", nowhere)
        for name in (span.start, span.end, roles.entry, roles.fallback_time)
    )
    cure = "Correct those rows, or upload with them in the option `skip_lines`."
    rows.refuse("invalid_time", span.end, end < start, f"before {quote(span.start)}", cure, "time")
    has_event = ~is_blank if is_marked is None else is_marked
    seen_from, seen_until = np.fmax(start, entry), np.where(is_blank, last_seen, end)
    order = (np.nan_to_num(end, nan=np.inf), seen_from, start)
    if not (day := as_of or span.cutoff):
        elapsed = np.maximum(seen_until - start, 0) / SECONDS_PER_DAY
        return Standing(~np.isnan(start), ~has_event, elapsed, order)
    midnight = seconds_of(day)
    is_later = end >= midnight + SECONDS_PER_DAY
    is_lost = ~has_event & (end < midnight) & bool(as_of)
    elapsed = elapsed_on(day, start)
    if not as_of:
        elapsed = np.fmin(elapsed, np.maximum(seen_until - start, 0) / SECONDS_PER_DAY)
    latest = max(each[each < FAR_FUTURE].max(initial=midnight) for each in (seen_from, end))
    return Standing(
        has_begun=seen_from < midnight + SECONDS_PER_DAY,
        is_open=(is_later | ~has_event) & ~is_lost,
        elapsed=elapsed,
        order=order,
        is_lost=is_lost,
        until_event=np.where(
            has_event & is_later & (start < midnight + SECONDS_PER_DAY),
            np.floor((end - midnight) / SECONDS_PER_DAY),
            np.inf,
        ),
        known_for=float(np.floor((latest - midnight) / SECONDS_PER_DAY)),
    )
