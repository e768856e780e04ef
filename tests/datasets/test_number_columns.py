import numpy as np
import pyarrow as pa
import pytest

from app.tables.number_column import NumberColumn
from app.tables.packing import pack, unpack
from app.tables.stored_numbers import stored_numbers
from app.tables.table import Column

ODD = ["007", "1e3", "+5", ".5", "5.", "", "NA", ">90", "9007199254740993", "0.10000000000000001"]
PLAIN = ["0", "-0", "-0.0", "1.50", "1.5", "100", "0.000001", "999999999999999", "-99", "-99.00"]


def stored(cells):
    column = Column.of(pa.array(cells))
    values = stored_numbers(column, column.is_among(["", "NA"]))
    return unpack(pack(NumberColumn.of_values(column, values)), len(cells))


@pytest.mark.parametrize("seed", range(3))
def test_every_text_comes_back_as_it_was(seed):
    rng = np.random.default_rng(seed)
    numbers = (rng.normal(size=2000) * 10.0 ** rng.integers(-8, 18, 2000)).tolist()
    cells = [f"{x:.{rng.integers(20)}f}" for x in numbers] + list(map(repr, numbers)) + ODD + PLAIN
    cells = rng.permutation(cells + [repr(2.0**k) for k in range(-60, 60)]).tolist()
    column, is_kept = stored(cells), rng.random(len(cells)) < 0.5
    assert column.texts.take(column.codes).to_pylist() == column.cells(slice(None)) == cells
    assert column.keep(is_kept).cells(slice(None)) == np.array(cells)[is_kept].tolist()
    tokens = ["", "-99", "1.5", "007"]
    assert column.is_among(tokens).take(column.codes).tolist() == [c in tokens for c in cells]


def test_only_texts_that_a_number_would_lose_are_kept():
    floats = list(map(repr, np.random.default_rng(0).uniform(1, 100, 1000).tolist()))
    assert stored(floats + PLAIN + ODD).own_texts.to_pylist() == ODD
    assert len(pack(stored(floats))) < len(pack(Column.of(pa.array(floats)))) / 2
