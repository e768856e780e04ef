"""When rows come under observation, and the spells of one subject."""

import numpy as np

from app.common.errors import InvalidError, quote
from app.engine.arrays import Bools, Floats, Ints
from app.engine.choices import SpellFaults, touching
from app.outcomes.design import numbered
from app.outcomes.rows import Rows
from app.outcomes.times import Times


def settle_entry(rows: Rows, times: Times, event: Bools) -> None:
    """Refuse the rows that end before they enter, and leave out those of no length."""
    name, entry = rows.roles.entry or rows.roles.end, times.entry
    if entry is None:
        return
    if rows.roles.time_lower:
        _settle_lower_bounds(rows, times, entry, event)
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
        cure += f", with {n_events:,} of the events. " + (
            "That is right for an event that had already happened when the row entered"
            if rows.roles.time_lower
            else "To keep them, add half a unit to their time"
        )
    rows.warn("empty_spells", name, is_empty, "equal to the row's end", f"{cure}.")
    rows.is_kept &= ~is_empty
    if not event[rows.is_kept].any():
        detail = f"No event comes after its row's entry in {quote(name)}."
        raise InvalidError("no_events", detail, column=name, field="entry")


def _settle_lower_bounds(rows: Rows, times: Times, entry: Floats, event: Bools) -> None:
    """A row is known to be event-free at its entry, which a blank `time_lower` stands for."""
    lower, what = times.other_time, f"before the entry in {quote(rows.roles.entry or '')}"
    cure = (
        "A row must be known to be event-free when it enters. If it was, leave `time_lower` blank "
        "there. If not, and it would be in the data even after an event, give it an earlier entry."
    )
    is_early = (lower < entry) & (event | ~times.is_own)
    rows.refuse("invalid_time", rows.roles.time_lower or "", is_early, what, cure, "time_lower")
    np.copyto(lower, entry, where=np.isnan(lower))


def read_subjects(rows: Rows, times: Times, event: Bools, group: Ints | None) -> Ints | None:
    """[kept row] None unless some subject has several spells. `event` marks those that end one."""
    roles, kept = rows.roles, rows.is_kept
    if not (roles.id_column and times.entry is not None):
        return None
    subject = numbered(rows, roles.id_column)
    if np.bincount(subject).max() == 1:
        return None
    if roles.time_lower:
        detail = (
            f"Values of {quote(roles.id_column)} repeat, so the rows are spells, and an interval "
            "could reach back into a spell with other features. If each spell begins at an "
            f"inspection that found no event, give {quote(roles.id_column)} as `group_column`."
        )
        raise InvalidError("invalid_layout", detail, column=roles.id_column, field="time_lower")
    if roles.count_column:
        detail = "A row with a count stands for separate subjects, so it cannot be one's spell."
        raise InvalidError("invalid_count", detail, column=roles.count_column, field="count_column")
    times.entry[kept] = touching(subject, times.entry[kept], times.time[kept])
    faults = SpellFaults.of(subject, times.entry[kept], times.time[kept], event[kept], group)

    def refuse(code: str, name: str, is_bad: Bools, what: str, cure: str) -> None:
        of_table = np.zeros(len(kept), bool)
        of_table[kept] = is_bad
        rows.refuse(code, name, of_table, what, cure, "id_column")

    apart = (
        f"Only if each row is a separate subject, give {quote(roles.id_column)} as `group_column`."
    )
    what = "before the end of the same subject's earlier spell"
    refuse(
        "overlapping_spells",
        roles.entry or roles.end,
        faults.overlaps,
        what,
        f"Spells must not overlap. {apart}",
    )
    cure = "Nothing can follow a terminal event. Correct those rows, or `terminal_values`."
    if roles.layout != "recurrent":
        cure = (
            "If events repeat, as repairs do, give the `layout` 'recurrent'. For the time to the "
            "first event, leave out the spells that follow it."
        )
    refuse(
        "spell_after_event",
        roles.entry or roles.end,
        faults.follows_event,
        "after the subject's event",
        cure,
    )
    if roles.group_column:
        what, cure = "not that of the subject's earlier spell", "Give each subject one group."
        refuse("subject_in_two_groups", roles.group_column, faults.changes_group, what, cure)
    return subject
