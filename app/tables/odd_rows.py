"""Rows that are no subjects: descriptions below the header, and a total at the end."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from app.common.errors import InvalidError, plural
from app.common.schemas import Notice
from app.engine.arrays import Floats
from app.tables import dates, numbers
from app.tables.numbers import Decimal
from app.tables.table import Column, Table

CODES = ("extra_header_rows", "total_row")
_ROWS_SEEN, _COLUMNS_SEEN = 200, 60
_MOST_DESCRIPTIONS, _MOST_FOOTERS, _LEAST_ROWS = 5, 4, 5
_TOTAL = re.compile(
    r"(grand |sub)?(totals?|sum|summe|gesamt|totaal|totale|total général|合计|合計|итого):?", re.I
)


def extra_header_rows(table: Table, tokens: Sequence[str]) -> list[Notice]:
    """Each has text above every number and date, and nothing that another row has."""
    n_rows = min(table.n_rows, _ROWS_SEEN)
    n_strays, n_alike = np.zeros((2, n_rows), int)
    n_typed = n_labelled = 0
    for column in _some_columns(table):
        top = _some_rows(column, slice(n_rows))
        is_present = ~top.is_among(tokens).take(top.codes)
        is_value = numbers.is_any_number(top.texts) | dates.looks_like_date(top.texts)
        has_value, repeats = is_value.take(top.codes), top.counts().take(top.codes) > 1
        is_typed = bool(2 * np.sum(has_value & is_present) > np.sum(is_present))
        n_strays += is_typed & is_present & ~has_value
        n_alike += is_present & ((is_typed & has_value) | repeats)
        n_typed += is_typed
        n_labelled += not is_typed and bool(2 * np.sum(repeats & is_present) > n_rows)
    # A row of descriptions may repeat one from the next, such as an empty "CDE_ID:".
    is_description = (
        (n_strays + n_labelled >= 2) & (2 * n_strays > n_typed) & (4 * n_alike <= n_strays)
    )
    count = int(np.argmin(is_description))
    if not 0 < count <= _MOST_DESCRIPTIONS:
        return []
    what = f"{plural(count, 'row')} below the header"
    return [_notice(table, CODES[0], range(count), f"There seem to be descriptions in {what}")]


def total_row(table: Table, tokens: Sequence[str], decimal: Decimal) -> list[Notice]:
    """It is called so, or holds the sums of two columns."""
    if table.n_rows < _LEAST_ROWS:
        return []
    n_sums, first = 0, table.n_rows
    for column in _some_columns(table):
        for row in range(max(1, table.n_rows - _MOST_FOOTERS), table.n_rows):
            code = column.codes[row]
            if _TOTAL.fullmatch(column.texts[code].as_py()) and column.counts()[code] == 1:
                first = min(first, row)
        if _is_sum(_some_rows(column, slice(-_ROWS_SEEN, None)), tokens, decimal, at_least=True):
            n_sums += _is_sum(column, tokens, decimal)
    if not (rows := range(min(first, table.n_rows - (n_sums >= 2)), table.n_rows)):
        return []
    what = (
        "The last row seems to be a total"
        if len(rows) == 1
        else "The last rows seem to be totals or notes"
    )
    return [_notice(table, CODES[1], rows, what)]


@contextmanager
def blaming(warnings: Iterable[Notice]) -> Iterator[None]:
    """Gives an error that such rows cause their cure, in place of one that would keep them."""
    try:
        yield
    except InvalidError as error:
        odd = [notice for notice in warnings if notice.code in CODES]
        lines = {line for notice in odd for line in notice.lines or ()}
        if not all(fault.line in lines for fault in error.faults):
            raise
        faults = [fault.model_copy(update={"field": "skip_lines"}) for fault in error.faults]
        detail = " ".join([faults[0].message, *(notice.message for notice in odd)])
        raise InvalidError(error.code, detail, faults) from error


def _is_sum(
    column: Column, tokens: Sequence[str], decimal: Decimal, at_least: bool = False
) -> bool:
    values: Floats = numbers.parse(column.texts, column.is_among(tokens), decimal).take(
        column.codes
    )
    with np.errstate(over="ignore", invalid="ignore"):
        total, above = values[-1], np.nansum(values[:-1])
    if np.count_nonzero(values[:-1] > 0) < _LEAST_ROWS - 1 or not total > 0:
        return False
    return bool(np.isclose(total, above, rtol=1e-3) or (at_least and total > above))


def _some_rows(column: Column, rows: slice) -> Column:
    used, codes = np.unique(column.codes[rows], return_inverse=True)
    return Column(column.texts.take(used), codes)


def _some_columns(table: Table) -> list[Column]:
    return list(table.columns.values())[:_COLUMNS_SEEN]


def _notice(table: Table, code: str, rows: Sequence[int], what: str) -> Notice:
    found, lines = np.array(rows), table.places.lines
    cure = "leave that out"
    if lines is not None:
        cure = (
            f"send the file with the option `skip_lines` set to {','.join(map(str, lines[found]))}"
        )
    message = f"{what} ({table.places.describe(found)}). If so, {cure}."
    return table.places.notice(code, message, None, found)
