"""Reading how long each row has already lasted: from a column of times, or of start dates."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from app.common.errors import InvalidError, quote
from app.common.schemas import Fault
from app.engine.arrays import Bools, Floats
from app.engine.values import as_text, days, parse_one
from app.models.loaded import Loaded
from app.outcomes.layouts.log import refuse_own_time
from app.outcomes.schemas import OWN_TIME
from app.outcomes.times import elapsed_on, require_dates
from app.predictions.schemas import Elapsed
from app.tables import durations, numbers
from app.tables.dates import Reader
from app.tables.names import Names
from app.tables.numbers import Decimal
from app.tables.stored_numbers import stored_numbers
from app.tables.table import Column, Table

Row = Mapping[str, object]


class Source(ABC):
    """`name` is the key or column as it was asked for."""

    name: str
    field: str  # of the request
    code: str
    what: str  # a bad cell is
    cure: str
    holds_numbers: bool

    def of_rows(self, rows: Sequence[Row]) -> Floats:
        keys = [self.name if self.name in row else Names(row).find(self.name) for row in rows]
        cells = (row[key] if key else None for row, key in zip(rows, keys, strict=True))
        found = self._of_texts(list(map(_text, cells)))
        for number in np.flatnonzero(~(found >= 0))[:1].tolist():
            absent = Names(rows[number]).hint(self.name) or "The row has no such key."
            message = f"{quote(self.name)} is {self.what} in row {number}. "
            message += self.cure if keys[number] else absent
            fault = Fault(message=message, column=self.name, row=number, field=self.field)
            raise InvalidError(self.code, message, [fault])
        return found

    def hear(self, columns: Iterable[Column]) -> None:  # noqa: B027
        """Every batch of a file's column, before any is read."""

    def of_column(self, column: Column, missing: Sequence[str], decimal: Decimal | None) -> Floats:
        """[row] NaN where a cell cannot be used. `decimal` is None for a stored data set."""
        values = self._of_distinct(column, missing, decimal)
        return np.where(values >= 0, values, np.nan).take(column.codes)

    def refuse(self, table: Table, name: str, is_bad: Bools, n_later: int = 0) -> None:
        table.refuse(self.code, name, is_bad, self.what, self.cure, self.field, n_later)

    def check(self, tables: Iterable[Table], name: str, read: Callable[[Table], Floats]) -> None:
        """The error cites the first batch with a bad row, and counts those of all."""
        judged = ((table, np.isnan(read(table))) for table in tables)
        for table, is_bad in judged:
            if is_bad.any():
                self.refuse(table, name, is_bad, sum(int(later.sum()) for _, later in judged))

    @abstractmethod
    def _of_texts(self, texts: list[str]) -> Floats: ...

    @abstractmethod
    def _of_distinct(
        self, column: Column, missing: Sequence[str], decimal: Decimal | None
    ) -> Floats: ...


def _text(cell: object) -> str:
    return as_text(cell) if isinstance(cell, str | float | int) and type(cell) is not bool else ""


def source_of(model: Loaded, options: Elapsed) -> Source | None:
    if options.as_of:
        roles = model.card.roles
        span = require_dates(roles.time)
        if roles.start_column is None:
            detail = f"A log's date is no start. Give {quote(OWN_TIME)} as `elapsed_column`."
            raise InvalidError("invalid_request", detail, field="as_of")
        return _StartDates(roles.start_column, span.reader(roles.day_first), options.as_of)
    return _Times(model, options.elapsed_column) if options.elapsed_column else None


class _Times(Source):
    field, code, what = "elapsed_column", "invalid_elapsed", "missing, negative or no number"
    holds_numbers = True

    def __init__(self, model: Loaded, name: str) -> None:
        self.name, self._missing, roles = name, model.missing, model.card.roles
        refuse_own_time(roles, name)
        has_dates = not isinstance(roles.time, str)
        self._counts_days = has_dates or roles.time in model.precedent.detected.durations
        unit = "days" if self._counts_days else f"the unit of {quote(roles.end)}"
        self.cure = f"Give how long the row has lasted so far, in {unit}, or 0 if it is new."
        self.cure += " For start dates, give `as_of` instead." * has_dates

    def _of_texts(self, texts: list[str]) -> Floats:
        return np.array(list(map(self._value, texts)), float)

    def _value(self, text: str) -> float:
        if text in self._missing:
            return math.nan
        value = parse_one(text)
        if value is None and self._counts_days:
            value = days(text)
        return math.nan if value is None else value

    def _of_distinct(
        self, column: Column, missing: Sequence[str], decimal: Decimal | None
    ) -> Floats:
        if decimal is None:
            return stored_numbers(column, column.is_among(missing))
        if self._counts_days:
            column = Column(durations.in_days(column, decimal), column.codes)
        return numbers.parse(column.texts, numbers.find_missing(column, missing, decimal), decimal)


class _StartDates(Source):
    field, code, holds_numbers = "as_of", "invalid_time", False

    def __init__(self, name: str, reader: Reader, day: str) -> None:
        self.name, self._day, self._reader = name, day, reader
        self.what = f"missing, no date, or after {day}"
        self.cure = "Give each row the date on which it started, such as 2024-01-31."

    def hear(self, columns: Iterable[Column]) -> None:
        self._settle(column.texts.to_pylist() for column in columns)

    def _settle(self, batches: Iterable[list[str]]) -> None:
        if self._reader.settle(batches):
            self.code, self.what = (
                "ambiguous_date",
                f"a date whose day and month could be swapped, {self.what}",
            )
            self.cure = "Write dates as in 2024-01-31, or train with a `format` in `time`."

    def _of_texts(self, texts: list[str]) -> Floats:
        self._settle([texts])
        return self._days(texts)

    def _of_distinct(
        self, column: Column, missing: Sequence[str], decimal: Decimal | None
    ) -> Floats:
        return self._days(column.texts.to_pylist())

    def _days(self, texts: list[str]) -> Floats:
        found = self._reader.read(texts)
        return elapsed_on(self._day, found.utc + found.offset)
