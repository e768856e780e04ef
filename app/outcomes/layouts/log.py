"""A log: a row for each subject and period, in any order."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.common.errors import InvalidError, quote
from app.engine.arrays import Bools, Floats, Ints, narrow, opens_run
from app.engine.values import SECONDS_PER_DAY, format_number
from app.outcomes.rows import Rows
from app.outcomes.schemas import OWN_TIME, Roles
from app.tables.table import Column, Table


@dataclass(frozen=True)
class Log:
    """Arrays are [row], by the text of the subject's id and then by time."""

    rows: Ints  # of the table
    subject: Ints
    time: Floats

    @classmethod
    def of(cls, rows: Rows, time: Floats, name: str | None = None) -> "Log":
        """`time` is [row of the table]. `name` is the column of ids, if it is not the role's."""
        column, kept = (
            rows.table.columns[name or rows.roles.id_column or ""],
            np.flatnonzero(rows.is_kept),
        )
        rank = np.empty(column.n_texts, np.intp)
        rank[pc.sort_indices(column.texts).to_numpy()] = np.arange(len(rank))
        subject = rank[column.codes[kept]]
        order = np.lexsort((time[kept], subject))
        return cls(kept[order], opens_run(subject[order]).cumsum() - 1, time[kept][order])

    @cached_property
    def is_first(self) -> Bools:
        return opens_run(self.subject)

    @cached_property
    def is_last(self) -> Bools:
        return np.roll(self.is_first, -1)

    @cached_property
    def step(self) -> Floats:
        """From the subject's row before, or NaN."""
        return np.where(self.is_first, np.nan, self.time - np.roll(self.time, 1))

    @cached_property
    def period(self) -> float:
        """The median step, which is one of the steps. NaN if no subject has two times."""
        steps = np.sort(self.step[self.step > 0])
        return float(f"{steps[(len(steps) - 1) // 2]:.10g}") if len(steps) else np.nan

    @property
    def is_regular(self) -> bool:
        """Whether most steps are about one period."""
        is_usual = np.abs(self.step[~self.is_first] / self.period - 1) < 0.15
        return bool(is_usual.sum() > 0.75 * len(is_usual))

    def first_of(self, values: Floats) -> Floats:
        """For each row, the value in its subject's first row."""
        found: Floats = values[self.is_first][self.subject]
        return found

    def last_of(self, values: Floats) -> Floats:
        found: Floats = values[self.is_last][self.subject]
        return found

    def so_far(self, flags: Bools) -> Ints:
        """How many of the subject's earlier rows have the flag."""
        before: Ints = flags.cumsum() - flags
        return before - self.first_of(before)

    def take(self, rows: Bools) -> "Log":
        return Log(self.rows[rows], opens_run(self.subject[rows]).cumsum() - 1, self.time[rows])

    def of_table(self, values: Floats, size: int, fill: float = 0) -> Floats:
        """[row of the table]"""
        found = np.full(size, fill, values.dtype)
        found[self.rows] = values
        return found

    def refuse(self, rows: Rows, is_bad: Bools, name: str, what: str, cure: str) -> None:
        """The message names the first such subject, and the lines."""
        if is_bad.any():
            (subject,) = rows.table.columns[rows.roles.id_column or ""].cells(self.rows[is_bad][:1])
            marked = self.of_table(is_bad, rows.table.n_rows)
            rows.refuse(
                "unclear_log",
                name,
                marked,
                what,
                f"One is of the subject {quote(subject)}. {cure}",
                "layout",
            )


def read_log(rows: Rows, time: Floats, period: float | None = None) -> tuple[Log, float]:
    """With its period, unless that is given. The `time` of a dated log is in seconds."""
    roles, name = rows.roles, rows.roles.id_column or ""
    cure = "Each row of a log needs its subject."
    rows.refuse("unclear_log", name, rows.is_blank(name), "blank", cure, "id_column")
    log = Log.of(rows, time / SECONDS_PER_DAY if roles.is_dated_log else time)
    cure = "A log has one row for each subject and time. Merge such rows, or remove the copies."
    log.refuse(rows, log.step == 0, roles.end, "the same as in another row of its subject", cure)
    if np.isnan(period := period or log.period):
        detail = f"No value of {quote(name)} has two rows, so this is no log. Leave out `layout`."
        raise InvalidError("unclear_log", detail, column=name, field="layout")
    if roles.is_dated_log:
        log = replace(log, time=(log.time - log.first_of(log.time) + period).round(8))
    return log, period


def as_column(numbers: Floats) -> Column:
    """NaN is a blank cell."""
    distinct, codes = np.unique(numbers, return_inverse=True)
    texts = ["" if each != each else format_number(each) for each in distinct.tolist()]
    return Column(pa.array(texts, pa.large_string()), narrow(codes))


def with_own_time(
    load: Callable[[Collection[str]], Table], own_time: Column | None, names: Collection[str]
) -> Table:
    """The named columns, of which one may be that which a dated log gains."""
    if own_time is None or OWN_TIME not in names:
        return load(names)
    table = load([name for name in names if name != OWN_TIME])
    return replace(table, columns=table.columns | {OWN_TIME: own_time})


def refuse_own_time(roles: Roles, elapsed_column: str) -> None:
    """A landmark's age is a feature. As an elapsed time too, it would count twice."""
    own = OWN_TIME if roles.gains_own_time else roles.end
    if roles.layout == "landmarks" and elapsed_column.casefold() == own.casefold():
        detail = (
            f"A model of landmarks already counts from each row's {quote(own)}. Leave out "
            "`elapsed_column`, or give the time since the row's readings were taken."
        )
        raise InvalidError("invalid_elapsed", detail, column=own, field="elapsed_column")


def refuse_single_rows(n_rows: int, n_subjects: int) -> None:
    """Of a dated log to predict. Today's readings alone would make every subject seem new."""
    if n_rows == n_subjects:
        detail = (
            "Each subject has one row, so its age cannot be told. Send each subject's whole log, "
            f"or give the days since its start as {quote(OWN_TIME)}."
        )
        raise InvalidError("unclear_log", detail, column=OWN_TIME)
