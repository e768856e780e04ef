"""Reading how long each row has already lasted."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from app.common.errors import InvalidError, quote
from app.common.schemas import Fault
from app.engine.arrays import Bools, Floats
from app.engine.values import as_text, days, parse_one
from app.models.loaded import Loaded
from app.tables import durations, numbers
from app.tables.names import Names
from app.tables.numbers import Decimal
from app.tables.stored_numbers import stored_numbers
from app.tables.table import Column, Table

FIELD = "elapsed_column"
_WHAT = "missing, negative or no number"


def of_rows(model: Loaded, rows: Sequence[Mapping[str, object]], name: str) -> Floats:
    found = np.empty(len(rows))
    for number, row in enumerate(rows):
        key = name if name in row else Names(row).find(name)
        found[number] = math.nan if key is None else _value(model, row[key])
        if not found[number] >= 0:
            message = f"{quote(name)} is {_WHAT} in row {number}. "
            message += _cure(model) if key else Names(row).hint(name) or "The row has no such key."
            fault = Fault(message=message, column=name, row=number, field=FIELD)
            raise InvalidError("invalid_elapsed", message, [fault])
    return found


def of_table(
    model: Loaded, table: Table, name: str, missing: Sequence[str], decimal: Decimal | None
) -> Floats:
    """NaN where a cell cannot be used. `decimal` is None for a stored data set."""
    column = table.columns[name]
    if decimal is None:
        values = stored_numbers(column, column.is_among(missing))
    else:
        if _counts_days(model):
            column = Column(durations.in_days(column, decimal), column.codes)
        values = numbers.parse(
            column.texts, numbers.find_missing(column, missing, decimal), decimal
        )
    return np.where(values >= 0, values, np.nan).take(column.codes)


def refuse(model: Loaded, table: Table, name: str, is_bad: Bools) -> None:
    table.refuse("invalid_elapsed", name, is_bad, _WHAT, _cure(model), FIELD)


def _value(model: Loaded, cell: object) -> float:
    if isinstance(cell, bool) or not isinstance(cell, str | float | int):
        return math.nan
    if (text := as_text(cell)) in model.missing:
        return math.nan
    value = parse_one(text)
    if value is None and _counts_days(model):
        value = days(text)
    return math.nan if value is None else value


def _counts_days(model: Loaded) -> bool:
    time = model.card.roles.time
    return not isinstance(time, str) or time in model.precedent.detected.durations


def _cure(model: Loaded) -> str:
    unit = "days" if _counts_days(model) else f"the unit of {quote(model.card.roles.end)}"
    return f"Give how long the row has lasted so far, in {unit}, or 0 if it is new."
