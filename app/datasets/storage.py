"""Keeping a table's cells in the database."""

from collections.abc import Collection, Iterator
from itertools import groupby

import numpy as np
import pyarrow as pa
import sqlalchemy as sa
from sqlalchemy.orm import Session

from app.datasets.table import Column, Places, Table
from app.datasets.tables import ColumnRow, DatasetRow
from app.engine.arrays import narrow, slices
from app.errors import NotFoundError

_LINES = -1
_PART_BYTES = 64 << 20
_COLUMNS_PER_QUERY = 5_000


def encode_table(dataset_id: str, table: Table) -> list[dict[str, object]]:
    """The rows of `dataset_columns`."""
    return [
        {"dataset_id": dataset_id, "position": position, "part": part, "data": data[span]}
        for position, data in _streams(table)
        for part, span in enumerate(slices(len(data), _PART_BYTES))
    ]


def load_table(session: Session, dataset: DatasetRow, names: Collection[str]) -> Table:
    """The named columns."""
    position = {column["name"]: k for k, column in enumerate(dataset.columns)}
    wanted = sorted({_LINES, *(position[name] for name in names)})
    arrays = {}
    for some in slices(len(wanted), _COLUMNS_PER_QUERY):
        rows = session.execute(
            sa.select(ColumnRow.position, ColumnRow.data)
            .where(ColumnRow.dataset_id == dataset.id, ColumnRow.position.in_(wanted[some]))
            .order_by(ColumnRow.position, ColumnRow.part)
        )
        for number, parts in groupby(rows, lambda row: row.position):
            stream = pa.ipc.open_stream(b"".join(part.data for part in parts))
            arrays[number] = stream.read_next_batch().column(0)
    if not all(position[name] in arrays for name in names):
        raise NotFoundError("dataset_not_found", "The data set was deleted just now.")
    cells = {name: arrays[position[name]] for name in names}
    columns = {name: Column(a.dictionary, a.indices.to_numpy()) for name, a in cells.items()}
    lines = np.cumsum(arrays[_LINES].to_numpy(), dtype=np.int64) if _LINES in arrays else None
    return Table(columns, dataset.n_rows, Places(lines))


def _streams(table: Table) -> Iterator[tuple[int, bytes]]:
    if table.places.lines is not None:
        yield _LINES, _stream(pa.array(narrow(np.diff(table.places.lines, prepend=0))))
    for position, column in enumerate(table.columns.values()):
        yield (
            position,
            _stream(pa.DictionaryArray.from_arrays(column.codes, column.texts, safe=False)),
        )


def _stream(array: pa.Array) -> bytes:
    batch, sink = pa.record_batch([array], names=["cells"]), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as writer:
        writer.write_batch(batch)
    data: bytes = sink.getvalue().to_pybytes()
    return data
