"""The column that says how long the rows with a blank time were followed."""

import re

import numpy as np

from app.common.errors import quote
from app.common.schemas import Notice
from app.engine.arrays import Bools
from app.outcomes.roles import columns_with_roles
from app.outcomes.rows import Rows
from app.outcomes.times import Times
from app.outcomes.wording import unit_of

_MOSTLY = 0.9
_MOST_CANDIDATES = 200
_FOLLOW_UP = re.compile(
    r"follow|last.?(contact|seen|known|alive|visit)|censor|(\b|_)l?fu(\b|_)", re.I
)


def warn_of_fallback(rows: Rows, times: Times, event: Bools) -> None:
    """If it seems to be the wrong column, or to be needed."""
    roles, name = rows.roles, rows.roles.fallback_time
    if roles.time_lower:
        return
    if not name:
        is_open = ~times.is_own & rows.is_kept
        if is_open.any() and (other := likely_fallback(rows, is_open)):
            cure = (
                f"They count as followed up to the cutoff. If {quote(other)} is their last "
                "contact, that overstates survival: give it as `fallback_time`."
            )
            rows.warn("unused_last_contact", roles.end, is_open, "blank", cure)
        return
    what = f"later than the event's time in {quote(roles.end)}"
    cure = "It is read only where that is blank. If it is the time of the event, swap the two."
    rows.warn("fallback_is_later", name, event & (times.other_time > times.time), what, cure)
    cure = f"They get the time in {quote(name)}. If that is a last contact, it is too early."
    rows.warn("event_without_end", roles.end, event & ~times.is_own, "blank for events", cure)
    if _differ_in_unit(name, roles.end):
        message = (
            f"{quote(name)} and {quote(roles.end)} are read in one unit, but their names say "
            "otherwise. If they differ, every curve is wrong: convert one, and upload again."
        )
        rows.warnings.append(Notice(code="fallback_unit", message=message, column=name))


def _differ_in_unit(one: str, other: str) -> bool:
    return len({unit_of(one), unit_of(other)} - {None}) > 1


def likely_fallback(rows: Rows, is_blank: Bools) -> str | None:
    """A column that is filled in those rows, and blank in the others or named like a follow-up."""
    is_blank, n_rows = is_blank & rows.is_kept, rows.table.n_rows
    n_blank, taken = np.count_nonzero(is_blank), columns_with_roles(rows.roles)
    names = [
        column["name"]
        for column in rows.summaries
        if column["kind"] == ("numeric" if isinstance(rows.roles.time, str) else "date")
        and column["name"] not in taken
        and not _differ_in_unit(column["name"], rows.roles.end)
        and n_rows - column["n_missing"] >= _MOSTLY * n_blank
        and (
            column["n_missing"] >= _MOSTLY * (n_rows - n_blank) or _FOLLOW_UP.search(column["name"])
        )
    ][:_MOST_CANDIDATES]
    fitness = {}
    for name, column in rows.load(names).columns.items():
        is_filled = ~column.is_among(rows.tokens).take(column.codes)
        if is_filled[is_blank].mean() >= _MOSTLY:
            is_alike = unit_of(name) == unit_of(rows.roles.end)
            fitness[name] = (
                bool(_FOLLOW_UP.search(name)),
                is_alike,
                np.mean(is_filled == is_blank),
            )
    # A column that is blank wherever the time is known says more than any name.
    return max(fitness, key=lambda name: (fitness[name][2] >= _MOSTLY, fitness[name]), default=None)
