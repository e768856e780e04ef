"""Columns that are read beside an outcome: to part its rows, or to say how far each has come."""

from dataclasses import dataclass

import numpy as np

from app.common.errors import InvalidError, quote
from app.engine.arrays import Floats
from app.engine.choices import MOST_SUBGROUPS
from app.engine.values import SECONDS_PER_DAY
from app.outcomes.layouts.log import refuse_own_time
from app.outcomes.roles import columns_with_roles
from app.outcomes.rows import Rows
from app.outcomes.study.reading import Outcome
from app.outcomes.times import elapsed_on, read_number, require_dates, seconds_of
from app.tables.labels import labels_of
from app.tables.names import Names

_COLUMNS_AT_ONCE = 20


@dataclass(frozen=True)
class Parts:
    name: str
    labels: tuple[str, ...]
    place: Floats  # [kept row] among the labels; NaN if it has none


def with_column(rows: Rows, wanted: str, field: str) -> tuple[str, Rows]:
    """Its name as the data set spells it, and the same rows with that column alone."""
    name = Names(column["name"] for column in rows.summaries).require(wanted, field)
    return name, Rows(rows.load([name]), rows.roles, rows.summaries, rows.load, rows.is_kept)


def parts_of(rows: Rows, wanted: str) -> Parts:
    name, rows = with_column(rows, wanted, "by")
    column = rows.table.columns[name].keep(rows.is_kept)
    if (count := np.count_nonzero(~column.is_among(rows.tokens))) > MOST_SUBGROUPS:
        detail = (
            f"{quote(name)} has {count:,} labels, and `by` takes up to {MOST_SUBGROUPS}. "
            "Upload a column that groups them."
        )
        raise InvalidError("too_many_labels", detail, column=name, field="by")
    return Parts(name, *labels_of(column, rows.tokens))


def read_elapsed(rows: Rows, wanted: str) -> Floats:
    """[kept row]"""
    refuse_own_time(rows.roles, wanted)
    name, rows = with_column(rows, wanted, "elapsed_column")
    cure = "Give 0 for a row that is scored from its start."
    rows.refuse("invalid_elapsed", name, rows.is_blank(name), "blank", cure, "elapsed_column")
    elapsed: Floats = read_number(rows, name, "elapsed_column")[rows.is_kept]
    return elapsed


@dataclass(frozen=True)
class Beside:
    """Arrays are [kept row]."""

    rows: Rows
    outcome: Outcome

    def elapsed_on(self, day: str) -> Floats:
        """NaN for a row that is not open at the end of that day.

        Of a subject's landmarks, only the latest by then is open.
        """
        require_dates(self.rows.roles.time)
        outcome, landmarks = self.outcome, self.outcome.landmarks
        start = landmarks.read_on if landmarks else outcome.start
        assert start is not None
        closes = seconds_of(day) + SECONDS_PER_DAY
        end = np.round(start + outcome.time * SECONDS_PER_DAY, 3)
        is_open = (start < closes) & (end >= closes)
        if landmarks:
            latest = np.full(landmarks.subject.max() + 1, -np.inf)
            np.maximum.at(latest, landmarks.subject, np.where(start < closes, start, -np.inf))
            is_open &= start == latest[landmarks.subject]
        # Events with times of day go on until the day's last second. Others came at its first.
        later = (SECONDS_PER_DAY - 1) * bool((end[outcome.event] % SECONDS_PER_DAY).any())
        return np.where(is_open, elapsed_on(day, start - later), np.nan)

    def window(self) -> float | None:
        """The default, if a subject's spells differ in some column that has no role.

        Models with and without that column then get like scores. A column that only counts the
        spells or dates them, and so rises with every one, does not count.
        """
        if (subject := self.outcome.subject) is None:
            return None
        rows, order = self.rows, np.lexsort((self.outcome.time, subject))
        follows, taken = np.diff(subject[order]) == 0, columns_with_roles(rows.roles)
        names = [column["name"] for column in rows.summaries if column["name"] not in taken]
        for first in range(0, len(names), _COLUMNS_AT_ONCE):
            for column in rows.load(names[first : first + _COLUMNS_AT_ONCE]).columns.values():
                own = column.keep(rows.is_kept)
                if not np.diff(own.codes[order])[follows].any():
                    continue
                if not (np.diff(labels_of(own, [])[1][order])[follows] > 0).all():
                    return self.outcome.expanded.outcomes.median_spell
        return None
