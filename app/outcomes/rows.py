"""A data set's rows while their outcome is read."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from app.common.errors import quote
from app.common.schemas import Notice
from app.database.orm import Json
from app.engine.arrays import Bools, Floats
from app.engine.values import spellings
from app.outcomes.schemas import Roles
from app.tables.stored_numbers import stored_numbers
from app.tables.table import Table

_INFINITE = ("Inf", "inf", "INF", "Infinity", "infinity")


@dataclass
class Rows:
    """Arrays are [row of the table], unless said otherwise."""

    table: Table  # the columns with roles
    roles: Roles
    summaries: list[Json]  # of all columns
    load: Callable[[Collection[str]], Table]  # any others
    is_kept: Bools
    warnings: list[Notice] = field(default_factory=list)

    @cached_property
    def tokens(self) -> list[str]:
        return spellings(self.roles.missing)

    def is_blank(self, name: str | None) -> Bools:
        """With no column, every row is."""
        if not name:
            return np.ones(self.table.n_rows, bool)
        column = self.table.columns[name]
        return column.is_among(self._tokens_of(name)).take(column.codes)

    def numbers(self, name: str) -> Floats:
        """NaN where a cell is blank or no number."""
        column = self.table.columns[name]
        return stored_numbers(column, column.is_among(self._tokens_of(name))).take(column.codes)

    def _tokens_of(self, name: str) -> list[str]:
        return self._tokens_of_bounds.get(name, self.tokens)

    @cached_property
    def _tokens_of_bounds(self) -> dict[str, list[str]]:
        """By column. An interval's infinite bound says as much as a blank one."""
        if not (lower := self.roles.time_lower):
            return {}
        return {
            name: self.tokens + [sign + text for sign in signs for text in _INFINITE]
            for name, signs in ((self.roles.end, ("", "+")), (lower, ("-",)))
        }

    def refuse(self, code: str, name: str, is_bad: Bools, what: str, cure: str, field: str) -> None:
        self.table.refuse(code, name, is_bad & self.is_kept, what, cure, field)

    def warn(self, code: str, name: str, is_odd: Bools, what: str, cure: str) -> None:
        """If any row is odd. `what` completes "The column is ..."."""
        if len(rows := np.flatnonzero(is_odd & self.is_kept)):
            message = f"The column {quote(name)} is {what} in {self.table.cite(name, rows)}. {cure}"
            self.warnings.append(self.table.places.notice(code, message, name, rows))
