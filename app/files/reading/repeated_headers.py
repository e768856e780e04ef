"""Lines that repeat the header, as they do where files were pasted together."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.common.schemas import Notice
from app.engine.arrays import Bools, Ints
from app.engine.values import SPACES
from app.files.source import Cells
from app.tables.table import Places, flags

_AROUND = f'{SPACES}"'  # a byte order mark keeps the quotes after it from being seen as such


def repeats_header(cells: Cells, names: Sequence[str]) -> Bools:
    """[row] With only one name, a cell that equals it may well be a label."""
    named = [(name, column) for name, column in zip(names, cells.columns, strict=True) if name]
    rows = np.arange(len(cells.lines) if len(named) > 1 else 0)
    for name, column in named:
        if not len(rows):
            break
        some = column if len(rows) == len(column) else column.take(rows)
        trimmed = pc.utf8_trim(some.cast(pa.large_string()).fill_null(""), characters=_AROUND)
        rows = rows[flags(pc.equal(trimmed, name.strip(_AROUND)))]
    found = np.zeros(len(cells.lines), bool)
    found[rows] = True
    return found


def notice(lines: Ints, members: Sequence[tuple[str, int]]) -> Notice:
    places, rows = Places(lines, members), np.arange(len(lines))
    what = "repeats the header, and is" if len(lines) == 1 else "repeat the header, and are"
    where = places.describe(rows)
    return places.notice("repeated_header", f"L{where[1:]} {what} left out.", None, rows)
