"""Tables of text as feature matrices, read by the model's kinds and never guessed afresh."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.engine.arrays import Bools, Floats, Ints
from app.engine.values import CellReader, CellWarning, Labels
from app.models.loaded import Loaded
from app.predictions.row_warnings import CellWarnings
from app.tables import durations, numbers, units
from app.tables.number_column import OWN_TEXT, NumberColumn
from app.tables.numbers import Decimal
from app.tables.stored_numbers import stored_numbers
from app.tables.table import Column, Table, flags

_CELLS_QUOTED = 100


@dataclass(frozen=True)
class Encoded:
    x: Floats  # [row, feature]
    warning_bits: Ints  # [row] bit k is on if a cell has the CellWarning k


@dataclass(frozen=True)
class TableReading:
    model: Loaded
    columns: Sequence[str]  # [feature]
    missing: Sequence[str]  # with the blank
    decimal: Decimal | None  # None for a stored data set, whose numbers are plain already

    def encode(
        self, table: Table, cell_warnings: CellWarnings | None = None, is_used: Bools | bool = True
    ) -> Encoded:
        x = np.empty((table.n_rows, len(self.columns)))
        warning_bits = np.zeros(table.n_rows, np.uint16)
        for j in range(len(self.columns)):
            x[:, j], bits = self.encode_feature(j, table, cell_warnings, is_used)
            warning_bits |= bits
        return Encoded(x, warning_bits)

    def encode_feature(
        self, j: int, table: Table, cell_warnings: CellWarnings | None, is_used: Bools | bool
    ) -> tuple[Floats, Ints]:
        """[row] its values, and its bits of `Encoded.warning_bits`."""
        column, bits = table.columns[name := self.columns[j]], np.zeros(table.n_rows, np.uint16)
        values, odd = self._read(j, column)
        for cell_warning in map(CellWarning, np.unique(odd[odd > 0]).tolist()):
            rows = np.flatnonzero((odd == cell_warning).take(column.codes) & is_used)
            bits[rows] = 1 << cell_warning
            if cell_warnings and len(rows):
                cell_warnings.members = table.places.members
                places = rows if table.places.lines is None else table.places.lines[rows]
                cell_warnings.add(
                    cell_warning, name, places.tolist(), column.cells(rows[:_CELLS_QUOTED])
                )
        return values.take(column.codes), bits

    def _read(self, feature: int, column: Column) -> tuple[Floats, Ints]:
        """[text] its value and its cell_warning."""
        reader = self.model.readers[feature]
        if reader.labels is None:
            values, odd, is_missing = self._read_numbers(reader, column)
        else:
            is_missing = self._find_missing(column, reader.labels.are_numbers)
            if reader.codes:
                decoded = list(map(reader.codes.label, column.texts.to_pylist()))
                column = Column(pa.array(decoded, pa.large_string()), column.codes)
                is_missing |= column.is_among(self.missing)
            values, odd = self._read_labels(reader, reader.labels, column)
        values[is_missing], odd[is_missing] = np.nan, reader.if_missing
        return values, odd

    def _find_missing(self, column: Column, holds_numbers: bool) -> Bools:
        if self.decimal and holds_numbers:
            return numbers.find_missing(column, self.missing, self.decimal)
        return column.is_among(self.missing)

    def _read_numbers(self, reader: CellReader, column: Column) -> tuple[Floats, Ints, Bools]:
        """[text] its value, its cell_warning, and whether it is missing."""
        has_unit, odd = np.zeros(column.n_texts, bool), np.zeros(column.n_texts, np.uint8)
        if reader.is_duration:
            bare = Column(durations.in_days(column, self.decimal or "."), column.codes)
        elif reader.unit and self.decimal:
            texts, has_unit = units.without(column.texts, reader.unit)
            bare = Column(texts, column.codes)
        else:
            bare = column
        is_missing = self._find_missing(bare, holds_numbers=True)
        if self.decimal:
            values = numbers.parse(bare.texts, is_missing, self.decimal)
        else:
            values = stored_numbers(bare, is_missing)
            if isinstance(bare, NumberColumn) and len(bare.own_texts):
                is_own = bare.forms == OWN_TEXT
                has_unit[is_own], is_foreign = _judge_units(reader, bare.own_texts)
                values[np.flatnonzero(is_own)[is_foreign]] = np.nan
        if reader.fractions_below:
            odd[(values > 0) & (values < reader.fractions_below) & ~has_unit] = CellWarning.FRACTION
        if len(others := np.flatnonzero(np.isnan(values) & ~is_missing)):
            found = list(map(reader.read_text, bare.texts.take(others).to_pylist()))
            values[others], odd[others] = np.transpose(found)
        return values, odd, is_missing

    def _read_labels(
        self, reader: CellReader, labels: Labels, column: Column
    ) -> tuple[Floats, Ints]:
        texts = column.texts
        if self.decimal and labels.are_numbers:  # as an upload would have rewritten them
            is_label = column.is_among(labels)
            plain = numbers.in_plain_form(texts, self.decimal)
            texts = plain if self.decimal == "," else pc.if_else(is_label, texts, plain)
        found = np.array(list(map(reader.read_label, texts.to_pylist())), np.float64)
        return found[:, 0], found[:, 1].astype(np.uint8)


def _judge_units(reader: CellReader, texts: pa.Array) -> tuple[Bools, Bools]:
    """[text] whether a stored number has a unit, and whether that is not the feature's."""
    _, found = units.split(texts)
    has_unit = flags(pc.not_equal(found, ""))
    if reader.unit:
        return has_unit, (has_unit | durations.is_duration(texts)) & ~units.are_like(
            found, reader.unit
        )
    return has_unit, has_unit & ~durations.is_duration(texts)
