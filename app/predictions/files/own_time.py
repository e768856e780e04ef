"""The days since each subject's start, in a file that is a dated log."""

from collections.abc import Callable, Iterable

import numpy as np

from app.common.errors import InvalidError, quote
from app.engine.arrays import Floats
from app.engine.values import SECONDS_PER_DAY
from app.outcomes.layouts.log import as_column, refuse_single_rows
from app.outcomes.schemas import OWN_TIME, Roles
from app.outcomes.times import require_dates
from app.tables.names import Names
from app.tables.table import Column, Table


class OwnTime:
    def __init__(self, roles: Roles, names: Names) -> None:
        self._id, self._date = (
            names.find(name or "") or "" for name in (roles.id_column, roles.end)
        )
        self._start = (
            None if roles.is_dated_log else names.require(require_dates(roles.time).start, "time")
        )
        if not (self._date and (self._id or self._start)):
            detail = (
                f"The file needs {quote(OWN_TIME)}, or else each subject's whole log, with "
                f"{quote(roles.id_column)} and {quote(roles.end)}."
            )
            raise InvalidError("missing_feature", detail, column=OWN_TIME)
        self._reader, self._period = require_dates(roles.time).reader(roles.day_first), roles.period
        self._first: dict[str, float] = {}
        self.columns = {self._start or self._id, self._date}

    def hear(self, tables: Callable[[], Iterable[Table]]) -> None:
        """All of the file, before any of it is read."""
        dated = self.columns - {self._id}
        self._reader.settle(table.columns[k].texts.to_pylist() for table in tables() for k in dated)
        n_rows = 0
        for table in tables():
            for name in dated:
                what, cure = "no date, or could be one of two", "Write each as in 2024-01-31."
                table.refuse("invalid_time", name, np.isnan(self._days(table, name)), what, cure)
            if self._start:
                continue
            ids, days, n_rows = (
                table.columns[self._id],
                self._days(table, self._date),
                n_rows + table.n_rows,
            )
            cure = "Each row of a log needs its subject."
            table.refuse("unclear_log", self._id, ids.is_among([""]).take(ids.codes), "blank", cure)
            first = np.full(ids.n_texts, np.inf)
            np.minimum.at(first, ids.codes, days)
            for name, day in zip(ids.texts.to_pylist(), first.tolist(), strict=True):
                self._first[name] = min(day, self._first.get(name, day))
        if not self._start:
            refuse_single_rows(n_rows, len(self._first))

    def of(self, table: Table) -> Column:
        days = self._days(table, self._date)
        if self._start:
            return as_column(days - self._days(table, self._start))
        ids = table.columns[self._id]
        first = np.array([self._first[name] for name in ids.texts.to_pylist()]).take(ids.codes)
        return as_column((days - first + (self._period or 0)).round(8))

    def _days(self, table: Table, name: str) -> Floats:
        column = table.columns[name]
        found = self._reader.read(column.texts.to_pylist())
        days: Floats = (found.utc + found.offset).take(column.codes) / SECONDS_PER_DAY
        return days
