"""A file of rows to predict, read once and matched to a model."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from tempfile import TemporaryFile
from typing import BinaryIO

import pyarrow.compute as pc

from app.common.errors import InvalidError, quote
from app.common.schemas import Notice
from app.engine.arrays import Floats
from app.engine.values import spellings
from app.files.reading.reader import Reader, open_file
from app.files.reading.spool import Spool
from app.files.schemas import ReadOptions
from app.models.loaded import Loaded
from app.outcomes.schemas import OWN_TIME
from app.predictions import drift
from app.predictions.columns import TableReading
from app.predictions.elapsed import Source, source_of
from app.predictions.files.copied import Copied
from app.predictions.files.own_time import OwnTime
from app.predictions.matching import match_columns
from app.predictions.schemas import PredictQuery
from app.runtime.settings import Settings
from app.tables import odd_rows
from app.tables.missing import missing_tokens
from app.tables.names import Names
from app.tables.numbers import Decimal, DecimalVote, is_any_number
from app.tables.table import Table, flags


class UploadedRows:
    def __init__(
        self,
        settings: Settings,
        model: Loaded,
        file: BinaryIO,
        options: ReadOptions,
        cleanup: ExitStack,
        asked: PredictQuery,
    ) -> None:
        self._model = model
        self._source = source = source_of(model, asked)
        with open_file(file, options, settings, model.precedent) as reader:
            self._refuse_nested(reader)
            self._own_time = own_time = _own_time(model, asked, Names(reader.names))
            given = [*reader.names, *[OWN_TIME] * bool(own_time)]
            columns = match_columns(model, given, "The file")
            names, id_column = Names(given), model.card.roles.id_column
            self.copied = Copied.of(names, asked, id_column)
            self._elapsed = names.require(source.name, source.field) if source else None
            self._used = {*columns, *self.copied.names, *filter(None, [self._elapsed])}
            if own_time:
                self._used = (self._used | own_time.columns) - {OWN_TIME}
            of_layout = model.precedent.check_layout(reader.detected, reader.names, self._used)
            spooled = cleanup.enter_context(TemporaryFile())  # noqa: SIM115
            self._spool = Spool(reader, spooled, reader.detected.format == "parquet")
        missing = spellings(missing_tokens(options.missing, model.card.roles.missing))
        decimal = options.decimal or self._find_decimal(columns, missing, reader.detected.delimiter)
        self.reading = TableReading(model, columns, missing, decimal)
        concerned = {None, *self._used}
        self.of_every_row = of_layout + [
            each for each in reader.warnings if each.column in concerned
        ]
        if id_column and not self.copied.id_column:
            message = (
                f"The file has no column {quote(id_column)}, so `id` is blank. Give `id_column`."
            )
            self.of_every_row.append(Notice(code="no_id_column", message=message, column=id_column))
        (first,), (last,) = (
            self._spool.tables(set(reader.names), end) for end in (slice(1), slice(-1, None))
        )
        self.odd_rows = odd_rows.extra_header_rows(first, missing)
        self.odd_rows += odd_rows.total_row(last, missing, decimal)
        self.gaps, self.n_rows = self._spool.warnings, self._spool.n_rows
        if own_time:
            own_time.hear(partial(self._spool.tables, own_time.columns))
        if source and (name := self._elapsed) and name in self._used:
            source.hear(table.columns[name] for table in self._spool.tables({name}))
            with odd_rows.blaming(self.odd_rows):
                source.check(self._spool.tables({name}), name, partial(self._lasted, source, name))

    def start_tally(self) -> drift.Tally | None:
        """From now on, its tables also hold the columns that the tally reads."""
        roles, names = self._model.card.roles, Names(self._spool.names)
        design = drift.Design.of(roles, names)
        if not (design.subject or design.count):  # the copied id may be a row's, so it comes last
            design = drift.Design.of(roles, names, self.copied.id_column)
        if tally := drift.tally_for(self._model, design, self.n_rows):
            self._used |= design.columns
        return tally

    def tables(self) -> Iterator[Table]:
        """The columns that the model uses, in batches."""
        for table in self._spool.tables(self._used):
            gained = {OWN_TIME: self._own_time.of(table)} if self._own_time else {}
            yield replace(table, columns=table.columns | gained)

    def elapsed(self, table: Table) -> Floats | None:
        source, name = self._source, self._elapsed
        return self._lasted(source, name, table) if source and name else None

    def _lasted(self, source: Source, name: str, table: Table) -> Floats:
        return source.of_column(table.columns[name], self.reading.missing, self.reading.decimal)

    def _refuse_nested(self, reader: Reader) -> None:
        for notice in reader.warnings:
            is_left_out = notice.code in ("nested_column", "binary_column")
            if is_left_out and notice.column in self._model.precedent.names:
                raise InvalidError("unreadable_file", notice.message, column=notice.column)

    def _find_decimal(
        self, columns: list[str], missing: list[str], delimiter: str | None
    ) -> Decimal:
        """As in an upload, every column of numbers has a say. Only features can be in doubt."""
        pairs, names = zip(columns, self._model.readers, strict=True), set(self._spool.names)
        numeric = {name for name, r in pairs if r.labels is None or r.labels.are_numbers}
        if self._elapsed and self._source and self._source.holds_numbers:
            numeric.add(self._elapsed)
        vote = DecimalVote(delimiter, self._model.card.roles.decimal == ",")

        def has_comma(table: Table) -> bool:
            return any(
                flags(pc.match_substring(c.texts, ",")).any() for c in table.columns.values()
            )

        if not (vote.expects_comma or any(map(has_comma, self._spool.tables(names)))):
            return "."
        for table in self._spool.tables(names):
            for name, column in table.columns.items():
                if (
                    name in numeric
                    or (is_any_number(column.texts) | column.is_among(missing)).all()
                ):
                    vote.hear(table, name, may_doubt=name in numeric)
        return vote.result()


def _own_time(model: Loaded, asked: PredictQuery, names: Names) -> OwnTime | None:
    roles = model.card.roles
    is_needed = roles.layout == "landmarks" or asked.elapsed_column == OWN_TIME
    return (
        OwnTime(roles, names)
        if roles.gains_own_time and is_needed and not names.find(OWN_TIME)
        else None
    )
