"""Rows with no time or no event. Leaving them out is right only if chance left them blank."""

import math
from dataclasses import dataclass

import numpy as np

from app.common.errors import InvalidError, plural, quote
from app.common.schemas import Notice
from app.engine.arrays import Bools
from app.outcomes.events import likely_events
from app.outcomes.fallback import likely_fallback
from app.outcomes.layouts.inspections import likely_lower_bound, lower_bound_advice
from app.outcomes.rows import Rows
from app.outcomes.schemas import DateSpan

_UNLIKE, _FAR_APART, _STANDARD_ERRORS = 0.1, 0.5, 3  # of two shares
_DROP = "Fill those in. If chance alone left them blank, set `drop_incomplete` to leave them out."


@dataclass(frozen=True)
class _Bias:
    """The blanks fall on rows with one kind of outcome."""

    statement: str
    hits_events: bool | None  # None where it is not yet known which values are events


def settle_incomplete(rows: Rows) -> None:
    """Refuse such rows, or leave them out if that is asked for."""
    roles, was_kept = rows.roles, rows.is_kept.copy()
    no_start, no_end, no_event = _blanks(rows)
    if not roles.drop_incomplete:
        if roles.entry:
            cure = "Give those rows their entry: 0, or their start date, if they were seen from it."
            _refuse(rows, roles.entry, rows.is_blank(roles.entry), (cure, "entry"))
        if isinstance(roles.time, DateSpan):
            _refuse(rows, roles.time.start, no_start, _cure_for_start(rows, no_start))
        if (no_end & was_kept).any():
            _refuse(rows, roles.end, no_end, _cure_for_end(rows, no_end))
        if (no_event & was_kept).any():
            _refuse(rows, roles.event, no_event, _cure_for_event(rows))
    if not len(dropped := np.flatnonzero(was_kept & (no_start | no_end | no_event))):
        return
    if len(dropped) == np.count_nonzero(was_kept):
        raise InvalidError("no_rows", "No row has both a time and an event.", field="time")
    message = f"Left out for want of a time or event: {plural(len(dropped), 'row')} "
    message += f"({rows.table.places.describe(dropped)})."
    rows.warnings.append(rows.table.places.notice("rows_dropped", message, None, dropped))
    rows.warnings += _biased_drop(rows, no_start, no_end, no_event)
    rows.is_kept[dropped] = False


def _blanks(rows: Rows) -> tuple[Bools, Bools, Bools]:
    roles, nowhere = rows.roles, np.zeros(rows.table.n_rows, bool)
    no_start = nowhere if isinstance(roles.time, str) else rows.is_blank(roles.time.start)
    no_start = no_start | (rows.is_blank(roles.entry) if roles.entry else nowhere)
    no_end = rows.is_blank(roles.end) & rows.is_blank(roles.other_end)
    no_event = (
        rows.is_blank(roles.event) if roles.event and not roles.censored_if_blank else nowhere
    )
    return (no_start, nowhere, no_event & ~no_end) if roles.cutoff else (no_start, no_end, no_event)


def _refuse(rows: Rows, name: str, is_blank: Bools, cure: tuple[str, str]) -> None:
    rows.refuse("missing_outcome", name, is_blank, "missing", *cure)


def _biased_drop(rows: Rows, no_start: Bools, no_end: Bools, no_event: Bools) -> list[Notice]:
    roles, cure = rows.roles, None
    if _bias(rows, no_end):
        name, (cure, _) = roles.end, _cure_for_end(rows, no_end)
    elif _bias(rows, no_start | no_end):
        name, (cure, _) = roles.end, _cure_for_start(rows, no_start | no_end)
    elif (no_event & rows.is_kept).any() and _blanks_seem_censored(rows):
        name, (cure, _) = roles.event, _cure_for_event(rows)
    if cure is None:
        return []
    message = f"The rows that `drop_incomplete` left out are unlike the others. {cure}"
    return [Notice(code="biased_drop", message=message, column=name)]


def _bias(rows: Rows, is_blank: Bools) -> _Bias | None:
    name = rows.roles.event
    if not name:
        return None
    is_known = rows.is_kept & (~rows.is_blank(name) | rows.roles.censored_if_blank)
    if not (is_blank & is_known).any():
        return None
    is_event, column = likely_events(rows), rows.table.columns[name]
    if is_event is None:
        is_one = column.codes == np.bincount(column.codes[is_blank & is_known]).argmax()
        value = column.cells(np.flatnonzero(is_one)[:1])[0]
        sides = [(is_one, f"rows with {quote(value)} in {quote(name)}"), (~is_one, "others")]
    else:
        sides = [(~is_event, "censored rows"), (is_event, "events")]
    sizes = [int(np.count_nonzero(side & is_known)) for side, _ in sides]
    blanks = [int(np.count_nonzero(side & is_known & is_blank)) for side, _ in sides]
    if not all(sizes):
        return None
    gap, share = blanks[0] / sizes[0] - blanks[1] / sizes[1], sum(blanks) / sum(sizes)
    error = math.sqrt(share * (1 - share) * (1 / sizes[0] + 1 / sizes[1]))
    if abs(gap) < min(_FAR_APART, max(_UNLIKE, _STANDARD_ERRORS * error)):
        return None
    parts = [
        f"{n:,} of the {size:,} {noun}"
        for n, size, (_, noun) in zip(blanks, sizes, sides, strict=True)
    ]
    statement = f"They are {parts[0]} and {parts[1]}, so every curve is wrong without them."
    return _Bias(statement, None if is_event is None else gap < 0)


def _cure_for_start(rows: Rows, is_blank: Bools) -> tuple[str, str]:
    """The advice, and the field that it concerns."""
    bias = _bias(rows, is_blank)
    return (f"{bias.statement} Fill those in.", "time") if bias else (_DROP, "drop_incomplete")


def _cure_for_end(rows: Rows, is_blank: Bools) -> tuple[str, str]:
    roles, bias = rows.roles, _bias(rows, is_blank)
    if lower := likely_lower_bound(rows):
        return lower_bound_advice(lower, roles.end), "time_lower"
    other = None if roles.other_end else likely_fallback(rows, is_blank)
    cures = []
    if other and bias and bias.hits_events:
        cures.append(
            f"{quote(other)} is filled there. If it holds the time of the event, give it in place "
            f"of {quote(roles.end)}, and that as `fallback_time`."
        )
    elif other:
        cures.append(
            f"{quote(other)} is filled there. If it says how long they were followed, in the same "
            "unit, give it as `fallback_time`."
        )
    if isinstance(roles.time, DateSpan) and not (bias and bias.hits_events):
        cures.append(
            "If they had not ended when the data were taken, give that day as `cutoff` in `time`."
        )
    if bias:
        cures = [bias.statement, *(cures or ["Fill those in, or give a `fallback_time`."])]
    elif not other:
        cures.append(_DROP)
    field = "fallback_time" if other else "time" if bias else "drop_incomplete"
    return " ".join(cures), field


def _blanks_seem_censored(rows: Rows) -> bool:
    """Whether blank events far outnumber the rows that are marked as censored."""
    is_blank = rows.is_blank(rows.roles.event)
    is_marked = rows.is_kept & ~is_blank
    if (is_event := likely_events(rows)) is not None:
        n_events = np.count_nonzero(is_event & is_marked)
    else:
        n_events = rows.table.columns[rows.roles.event].keep(is_marked).counts().max(initial=0)
    return bool(np.count_nonzero(is_blank & rows.is_kept) > 2 * (is_marked.sum() - n_events))


def _cure_for_event(rows: Rows) -> tuple[str, str]:
    cure = "If a blank says that the event was not seen, set `censored_if_blank`."
    if _blanks_seem_censored(rows):
        return f"Few or no other rows are censored. {cure}", "censored_if_blank"
    return (
        f"{cure} If it is unknown, set `drop_incomplete` to leave the rows out.",
        "drop_incomplete",
    )
