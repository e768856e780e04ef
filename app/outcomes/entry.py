"""When rows come under observation, and the spells of one subject."""

import re

import numpy as np

from app.common.errors import InvalidError, quote
from app.common.schemas import Notice
from app.engine.arrays import Bools, Floats, Ints
from app.engine.choices import SpellFaults
from app.outcomes.design import numbered
from app.outcomes.roles import columns_with_roles
from app.outcomes.rows import Rows
from app.outcomes.times import Times
from app.tables.stored_numbers import stored_numbers

_NAMES_ENTRY = re.compile(r"t?start(.?time)?|(.*[ _.])?entry([ _.](age|time))?", re.IGNORECASE)


def settle_entry(rows: Rows, times: Times, event: Bools) -> None:
    """Refuse the rows that end before they enter, and leave out those of no length."""
    name, entry = rows.roles.entry, times.entry
    if not name or entry is None:
        _warn_if_undeclared(rows, times.time)
        return
    cure = "A row cannot end before it enters. Both count from one origin, in one unit."
    rows.refuse(
        "invalid_entry", name, entry > times.time, "later than the row's end", cure, "entry"
    )
    is_empty = (entry == times.time) & (entry > 0)
    if rows.roles.id_column:  # a spell from 0 to 0 would be at risk twice beside the next one
        subject = numbered(rows, rows.roles.id_column)
        has_others = np.bincount(subject)[subject] > 1
        is_empty[rows.is_kept] |= has_others & ((times.time == 0) & ~event)[rows.is_kept]
    cure = "They are never at risk, so they are left out"
    if n_events := np.count_nonzero(is_empty & event & rows.is_kept):
        cure += f", with {n_events:,} of the events. To keep them, add half a unit to their time"
    rows.warn("empty_spells", name, is_empty, "equal to the row's end", f"{cure}.")
    rows.is_kept &= ~is_empty
    if not event[rows.is_kept].any():
        detail = f"No event comes after its row's entry in {quote(name)}."
        raise InvalidError("no_events", detail, column=name, field="entry")


def read_subjects(rows: Rows, times: Times, event: Bools, group: Ints | None) -> Ints | None:
    """[kept row] None unless some subject has several spells."""
    roles, kept = rows.roles, rows.is_kept
    if not (roles.entry and roles.id_column and times.entry is not None):
        return None
    subject = numbered(rows, roles.id_column)
    if np.bincount(subject).max() == 1:
        return None
    if roles.count_column:
        detail = "A row with a count stands for separate subjects, so it cannot be one's spell."
        raise InvalidError("invalid_count", detail, column=roles.count_column, field="count_column")
    faults = SpellFaults.of(subject, times.entry[kept], times.time[kept], event[kept], group)

    def refuse(code: str, name: str, is_bad: Bools, what: str, cure: str) -> None:
        of_table = np.zeros(len(kept), bool)
        of_table[kept] = is_bad
        rows.refuse(code, name, of_table, what, cure, "id_column")

    apart = f"If they are separate subjects, give {quote(roles.id_column)} as `group_column`."
    what = "before the end of the same subject's earlier spell"
    refuse(
        "overlapping_spells",
        roles.entry,
        faults.overlaps,
        what,
        f"Spells must not overlap. {apart}",
    )
    cure = f"A curve ends at the first event, so leave out what follows it. {apart}"
    refuse(
        "spell_after_event", roles.entry, faults.follows_event, "after the subject's event", cure
    )
    if roles.group_column:
        what, cure = "not that of the subject's earlier spell", "Give each subject one group."
        refuse("subject_in_two_groups", roles.group_column, faults.changes_group, what, cure)
    return subject


def _warn_if_undeclared(rows: Rows, time: Floats) -> None:
    taken = columns_with_roles(rows.roles)
    names = [
        column["name"]
        for column in rows.summaries
        if column["kind"] == "numeric" and column["n_distinct"] > 1 and column["name"] not in taken
        if _NAMES_ENTRY.fullmatch(column["name"])
    ]
    for name, column in rows.load(names).columns.items():
        values = stored_numbers(column, column.is_among(rows.tokens)).take(column.codes)
        if ((values >= 0) & (values <= time))[rows.is_kept].all():
            message = (
                f"{quote(name)} never passes a row's time. If it says when the row came under "
                "observation, give it as `entry`: without that, survival is overstated."
            )
            rows.warnings.append(Notice(code="looks_like_entry", message=message, column=name))
