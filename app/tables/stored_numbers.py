"""The numbers of a stored table, whose cells are in plain form already."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.engine.arrays import Bools, Floats, batches, starts
from app.tables import numbers
from app.tables.number_column import NumberColumn
from app.tables.table import Column, flags

_TEXTS_PARSED_AT_ONCE = 100_000


def stored_numbers(column: Column, is_missing: Bools) -> Floats:
    """[text] of a stored column. NaN where a text is missing or no number."""
    if isinstance(column, NumberColumn):
        return np.where(is_missing, np.nan, column.values)
    values = numbers.parse_if_plain(column.texts, is_missing)
    if values is None:
        # What is still written with a comma was not a number in its file.
        has_comma = flags(pc.match_substring(column.texts, ","))
        values = numbers.parse(column.texts, is_missing | has_comma, ".")
    return values


def stored_cells(columns: Sequence[Column], tokens: Sequence[str]) -> Iterator[Floats]:
    """[row] of each numeric column of a data set, whose own tokens are given."""
    parsed = _parsed([each for each in columns if not isinstance(each, NumberColumn)], tokens)
    for column in columns:
        values = column.values if isinstance(column, NumberColumn) else next(parsed)
        yield values.take(column.codes)


def _parsed(columns: Sequence[Column], tokens: Sequence[str]) -> Iterator[Floats]:
    """[text] of each column of format 1. Short ones are parsed together, to save calls."""
    sizes = np.array([column.n_texts for column in columns])
    for part in batches(sizes, _TEXTS_PARSED_AT_ONCE):
        joined = Column(
            pa.concat_arrays([column.texts for column in columns[part]]), np.zeros(0, int)
        )
        values = stored_numbers(joined, joined.is_among(tokens))
        yield from (values[first:] for first in starts(sizes[part]).tolist())
