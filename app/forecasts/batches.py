"""A population's features, in batches.

A data set is stored by column. So each column in turn is read and written to a temporary file,
from which rows are then taken. Memory never holds more than one column, or one batch.
"""

from collections.abc import Callable, Collection, Iterator
from typing import BinaryIO

import numpy as np

from app.common.schemas import Notice
from app.engine.arrays import Floats, slices
from app.engine.batches import Population
from app.forecasts.census import Census
from app.predictions.columns import TableReading
from app.predictions.row_warnings import CellWarnings
from app.runtime import memory
from app.tables.odd_rows import blaming
from app.tables.table import Table

NUMBERS_PER_BATCH, _MOST_ROWS = 1_000_000, 32_000


def read_features(
    reading: TableReading,
    load: Callable[[Collection[str]], Table],
    census: Census,
    keep: Callable[[memoryview], object],
) -> list[Notice]:
    """Checks each column, and gives its values in the counted rows to `keep`."""
    cell_warnings, is_counted = (
        CellWarnings(census.places.lines is not None, False),
        census.is_counted,
    )
    for j, name in enumerate(reading.columns):
        with memory.passing():
            values, _ = reading.encode_feature(j, load([name]), cell_warnings, is_counted)
            keep(values[is_counted].data)
    with blaming(census.warnings):
        return cell_warnings.warnings()


def batches(file: BinaryIO, n_features: int, census: Census) -> Iterator[Population]:
    """From a file that `read_features` has filled."""
    n_rows = len(census.count)
    for rows in slices(n_rows, min(NUMBERS_PER_BATCH // n_features, _MOST_ROWS)):
        x: Floats = np.empty((rows.stop - rows.start, n_features))
        for j in range(n_features):
            file.seek(x.itemsize * (j * n_rows + rows.start))
            x[:, j] = np.frombuffer(file.read(x.itemsize * len(x)))
        elapsed, value = (None if k is None else k[rows] for k in (census.elapsed, census.value))
        subgroup = census.subgroup[rows].astype(np.intp)
        yield Population(x, elapsed, census.count[rows], value, subgroup)
