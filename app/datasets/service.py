"""Creating, finding and deleting data sets."""

import os
import re
from collections.abc import Iterable
from typing import BinaryIO

import sqlalchemy as sa
from sqlalchemy.orm import Session, defer

from app.common.errors import ConflictError, NotFoundError, quote
from app.common.schemas import Notice, Page
from app.database import audit
from app.database.idempotency import Once
from app.database.orm import ID_PATTERN, in_utc, new_id, now, page, text_size
from app.datasets import records, storage
from app.datasets.orm import ColumnRow, DatasetRow
from app.datasets.profile import profile
from app.datasets.schemas import Dataset, DatasetSummary, RecordsUpload
from app.files.reading.reader import Whole, open_file
from app.files.schemas import Detected, ReadOptions
from app.jobs import queue
from app.runtime import memory
from app.runtime.context import Context
from app.tables.missing import missing_tokens

_BYTES_PER_JSON_CELL, _BYTES_PER_FILE_BYTE = 100, 8


def create_from_file(
    context: Context, name: str, file: BinaryIO, options: ReadOptions, once: Once
) -> Dataset:
    def create() -> str:
        memory.expect(_BYTES_PER_FILE_BYTE * file.seek(0, os.SEEK_END))
        file.seek(0)
        with open_file(file, options, context.settings) as reader:
            whole = reader.read_whole()
        return store(context, name, whole, options, once)

    return get(context, once.run(context.database, create))


def create_from_records(context: Context, upload: RecordsUpload, once: Once) -> Dataset:
    def create() -> str:
        memory.reserve(_BYTES_PER_JSON_CELL * sum(map(len, upload.rows)))
        table = records.table_of(upload.rows, upload.decimal, context.settings)
        options = ReadOptions(decimal=upload.decimal, missing=upload.missing)
        return store(context, upload.name, Whole(table, Detected(format="records")), options, once)

    return get(context, once.run(context.database, create))


def hold(session: Session, dataset_id: str) -> None:
    """Keep a data set from being deleted before the transaction ends."""
    query = sa.select(DatasetRow.id).where(DatasetRow.id == dataset_id)
    if not session.scalar(query.with_for_update(read=True)):
        raise NotFoundError("dataset_not_found", "The data set was deleted just now.")


def existing(context: Context, ids: Iterable[str | None]) -> set[str]:
    with context.database.read() as session:
        return set(session.scalars(sa.select(DatasetRow.id).where(DatasetRow.id.in_(list(ids)))))


def find(session: Session, dataset_id: str) -> DatasetRow:
    row = session.get(DatasetRow, dataset_id) if re.fullmatch(ID_PATTERN, dataset_id) else None
    if row is None:
        detail = (
            f"There is no data set with the id {quote(dataset_id)}. GET /v1/datasets lists them."
        )
        raise NotFoundError("dataset_not_found", detail)
    return row


def get(context: Context, dataset_id: str) -> Dataset:
    with context.database.read() as session:
        row = find(session, dataset_id)
    return Dataset.model_validate(_fields(row) | {"first_rows": row.first_rows})


def list_all(context: Context, limit: int, cursor: str | None) -> Page[DatasetSummary]:
    with context.database.read() as session:
        query = sa.select(DatasetRow.id, text_size(DatasetRow.columns, DatasetRow.warnings))
        sizes, next_cursor = page(session, query, limit, cursor)
        memory.reserve_json(sum(sizes.values()))
        chosen = (
            sa.select(DatasetRow).where(DatasetRow.id.in_(sizes)).order_by(DatasetRow.id.desc())
        )
        rows = session.scalars(chosen.options(defer(DatasetRow.first_rows))).all()
    items = [DatasetSummary.model_validate(_fields(row)) for row in rows]
    return Page(items=items, next_cursor=next_cursor)


def delete(context: Context, dataset_id: str) -> None:
    with context.database.erase() as session:
        session.delete(find(session, dataset_id))
        session.flush()
        if job_id := queue.job_that_needs(session, dataset_id):
            detail = f"The job {job_id} still needs this data set. Wait for it, or cancel it."
            raise ConflictError("dataset_in_use", detail)
        audit.record(session, "dataset.delete", dataset_id)
    context.forget(dataset_id)


def store(
    context: Context,
    name: str,
    whole: Whole,
    options: ReadOptions,
    once: Once,
    dataset_id: str | None = None,
) -> str:
    missing, detected = missing_tokens(options.missing), whole.detected
    judged = profile(whole, options)
    durations = detected.durations + judged.durations
    units = dict.fromkeys(durations, "days") | judged.units
    for column in judged.columns:
        column.is_row_name = column.name in whole.row_names
        column.unit = units.get(column.name)
        column.value_labels = detected.value_labels.get(column.name, {})
    warnings = [*whole.warnings, *judged.warnings]
    if judged.decimal == detected.delimiter and not options.decimal:
        message = (
            "Cells such as '1,5' are read as numbers with a decimal comma. If they are lists of "
            "codes, set the option `decimal` to '.'."
        )
        warnings.append(Notice(code="decimal_comma", message=message))
    found = {"decimal": judged.decimal, "missing": missing, "missing_found": judged.missing_found}
    row = DatasetRow(
        id=dataset_id or new_id(),
        name=name,
        n_rows=whole.table.n_rows,
        columns=[column.model_dump() for column in judged.columns],
        detected=detected.model_dump() | found | {"durations": durations, "units": judged.units},
        warnings=[notice.model_dump() for notice in warnings],
        first_rows=judged.first_rows,
        created_at=now(),
    )
    cells = storage.encode_table(row.id, judged.table)
    with context.database.write() as session:
        once.record(session, row.id)
        session.add(row)
        session.flush()
        session.execute(sa.insert(ColumnRow), cells)
        audit.record(session, "dataset.create", row.id)
    return row.id


def _fields(row: DatasetRow) -> dict[str, object]:
    names = ("id", "name", "n_rows", "columns", "detected", "warnings")
    return {name: getattr(row, name) for name in names} | {"created_at": in_utc(row.created_at)}
