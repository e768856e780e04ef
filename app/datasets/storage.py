"""Keeping a table's cells in the database."""

from collections.abc import Collection, Iterator

import numpy as np
import pyarrow as pa
import sqlalchemy as sa
from sqlalchemy.orm import Session

from app.common.errors import NotFoundError
from app.datasets.orm import ColumnRow, DatasetRow
from app.engine.arrays import narrow, slices
from app.runtime import memory
from app.tables.packing import pack, unpack
from app.tables.table import Column, Places, Table

_LINES = -1
_PART_BYTES = 64 << 20
_COLUMNS_PER_QUERY = 5_000


def encode_table(dataset_id: str, table: Table) -> list[dict[str, object]]:
    """The rows of `dataset_columns`."""
    return [
        {"dataset_id": dataset_id, "position": position, "part": part, "data": data[span]}
        for position, data in _packed(table)
        for part, span in enumerate(slices(len(data), _PART_BYTES))
    ]


def load_table(session: Session, dataset: DatasetRow, names: Collection[str]) -> Table:
    """The named columns."""
    position = {column["name"]: k for k, column in enumerate(dataset.columns)}
    wanted = sorted({_LINES, *(position[name] for name in names)})
    data: dict[int, bytes] = {}
    for some in slices(len(wanted), _COLUMNS_PER_QUERY):
        for number, part in session.connection().execute(
            sa.select(ColumnRow.position, ColumnRow.data)
            .where(ColumnRow.dataset_id == dataset.id, _among(wanted[some]))
            .order_by(ColumnRow.position, ColumnRow.part)
        ):
            memory.reserve(3 * len(part) + 16 * dataset.n_rows, "Use a smaller data set.")
            data[number] = data.get(number, b"") + part
    if not all(position[name] in data for name in names):
        raise NotFoundError("dataset_not_found", "The data set was deleted just now.")
    columns = {name: unpack(data[position[name]], dataset.n_rows) for name in names}
    if _LINES not in data:
        return Table(columns, dataset.n_rows, Places(None))
    lines = np.cumsum(unpack(data[_LINES], dataset.n_rows).codes, dtype=np.int64)
    members = [(each["name"], each["first_line"]) for each in dataset.detected.get("members", ())]
    return Table(columns, dataset.n_rows, Places(lines, members))


def _among(positions: list[int]) -> sa.ColumnElement[bool]:
    """Most of a wide table is asked for by what is left out, as each number slows the query."""
    first, last = positions[0], positions[-1]
    if last - first >= 2 * len(positions):
        return ColumnRow.position.in_(positions)
    others = sorted(set(range(first, last)).difference(positions))
    return ColumnRow.position.between(first, last) & ColumnRow.position.not_in(others)


def _packed(table: Table) -> Iterator[tuple[int, bytes]]:
    if table.places.lines is not None:
        steps = narrow(np.diff(table.places.lines, prepend=0))
        yield _LINES, pack(Column(pa.array([], pa.large_string()), steps))
    yield from enumerate(map(pack, table.columns.values()))
