"""Tables of text as feature matrices, read by the model's kinds and never guessed afresh."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from app.engine.arrays import Bools, Floats, Ints
from app.engine.values import CellReader, CellWarning, Labels
from app.models.loaded import Loaded
from app.predictions.row_warnings import CellWarnings
from app.tables import durations, numbers
from app.tables.numbers import Decimal
from app.tables.stored_numbers import stored_numbers
from app.tables.table import Column, Table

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
        warning_bits = np.zeros(table.n_rows, np.uint8)
        for j in range(len(self.columns)):
            x[:, j], bits = self.encode_feature(j, table, cell_warnings, is_used)
            warning_bits |= bits
        return Encoded(x, warning_bits)

    def encode_feature(
        self, j: int, table: Table, cell_warnings: CellWarnings | None, is_used: Bools | bool
    ) -> tuple[Floats, Ints]:
        """[row] its values, and its bits of `Encoded.warning_bits`."""
        column, bits = table.columns[name := self.columns[j]], np.zeros(table.n_rows, np.uint8)
        values, odd = self._read(j, column)
        for cell_warning in map(CellWarning, np.unique(odd[odd > 0]).tolist()):
            rows = np.flatnonzero((odd == cell_warning).take(column.codes) & is_used)
            bits[rows] = 1 << cell_warning
            if cell_warnings and len(rows):
                places = rows if table.places.lines is None else table.places.lines[rows]
                cell_warnings.add(
                    cell_warning, name, places.tolist(), column.cells(rows[:_CELLS_QUOTED])
                )
        return values.take(column.codes), bits

    def _read(self, feature: int, column: Column) -> tuple[Floats, Ints]:
        """[text] its value and its cell_warning."""
        reader = self.model.readers[feature]
        labels = reader.labels
        if reader.is_duration:
            column = Column(durations.in_days(column, self.decimal or "."), column.codes)
        if self.decimal and (labels is None or labels.are_numbers):
            is_missing = numbers.find_missing(column, self.missing, self.decimal)
        else:
            is_missing = column.is_among(self.missing)
        if labels is not None:
            values, odd = self._read_labels(reader, labels, column)
            values[is_missing] = np.nan
        else:
            if self.decimal is None:
                values = stored_numbers(column, is_missing)
            else:
                values = numbers.parse(column.texts, is_missing, self.decimal)
            odd = np.isnan(values) * np.uint8(CellWarning.NO_NUMBER)
            if reader.is_flag and len(others := np.flatnonzero(odd * ~is_missing)):
                found = list(map(reader.read_truth, column.texts.take(others).to_pylist()))
                values[others], odd[others] = np.transpose(found)
        odd[is_missing] = reader.if_missing
        return values, odd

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
