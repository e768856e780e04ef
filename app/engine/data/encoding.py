"""From columns of values to a feature matrix."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array, Floats, Ints
from ..base.caching import cached
from ..base.errors import InvalidInputError, require
from ..base.warnings import Caution
from .cells import CellReader, CellWarning, conventions_of
from .features import Conventions, Feature
from .frames import (
    Columns,
    as_decimals,
    by_name,
    cells_of,
    distinct_cells,
    is_categorical,
    numbers_of,
)
from .labels import UNSEEN, as_text, in_label_order

_AVERAGED = "so the curve is averaged over this feature"
_WARNINGS = {
    CellWarning.MISSING: (
        "missing_not_in_training",
        f"is missing here but was never missing in training, {_AVERAGED}",
    ),
    CellWarning.SPREADSHEET_ERROR: (
        "spreadsheet_error",
        "holds a spreadsheet's error, which is read as missing",
    ),
    CellWarning.FRACTION: (
        "looks_like_fraction",
        "is below 1, but was a percentage in training. For 13.5%, give 13.5 and not 0.135",
    ),
    CellWarning.UNSEEN: ("unseen_label", f"has a label that training never saw, {_AVERAGED}"),
}
_REFUSALS = {
    CellWarning.AMBIGUOUS: "has several labels of the value {!r}. Give the label as text",
    CellWarning.NO_NUMBER: "must hold numbers, unlike {!r}",
    CellWarning.NO_SCALAR: "must hold single values, unlike {!r}",
    CellWarning.OTHER_UNIT: "was in {unit!r} in training, unlike {!r}. Convert the value",
}


def describe(name: str, values: Any, is_factor: bool) -> tuple[Feature, Floats]:
    """A training column's feature, and its column of the matrix."""
    cells = cells_of(values, name)
    has_text = cells.dtype == object and any(isinstance(cell, str) for cell in cells)
    if not (is_factor or has_text or is_categorical(values)):
        # A server reads a narrow float as its decimal. Both must fall on one side of a threshold.
        return Feature(name), np.maximum(
            *(numbers_of(c, name) for c in (cells, as_decimals(cells)))
        )
    distinct, place = distinct_cells(cells)
    texts = list(map(as_text, distinct))
    labels = (sorted if has_text else in_label_order)(set(texts) - {""})
    position = {label: float(k) for k, label in enumerate(labels)}
    codes = np.array([position.get(text, np.nan) for text in texts])
    return Feature(name, tuple(labels)), codes.take(place)


class Encoder:
    """Makes and checks the feature matrices of some features."""

    def __init__(self, features: Sequence[Feature]) -> None:
        self._features = features
        factors = {j: len(f.labels or ()) for j, f in enumerate(features) if f.kind == "factor"}
        self._factors, self._n_labels = np.array(list(factors)), np.array(list(factors.values()))
        self._cut_points = {
            j: np.array(f.cut_points) for j, f in enumerate(features) if f.cut_points is not None
        }

    def encode(self, rows: Columns | ArrayLike) -> Floats:
        return self.read(rows)[0]

    def read(self, rows: Columns | ArrayLike) -> tuple[Floats, tuple[Caution, ...]]:
        """The matrix of named columns, and what is odd in them. A matrix is only checked."""
        columns = by_name(rows)
        return (self._checked(rows), ()) if columns is None else self._read_columns(columns)

    def _read_columns(self, columns: Mapping[str, Any]) -> tuple[Floats, tuple[Caution, ...]]:
        names = [feature.name for feature in self._features]
        absent = [name for name in names if name not in columns]
        require(not absent, f"These features are absent: {', '.join(absent)}.")
        encoded, warnings = [], []
        for j, name in enumerate(names):
            cells = cells_of(columns[name], name, self._readers[j].is_duration)
            values, warning_bits = self._read_column(j, cells)
            encoded.append(values)
            for cell_warning, (code, what) in _WARNINGS.items():
                if rows := tuple(np.flatnonzero(warning_bits == cell_warning).tolist()):
                    warnings.append(Caution(code, f"{name!r} {what}.", name, rows))
        require(len({len(column) for column in encoded}) == 1, "The columns differ in length.")
        return self._checked(np.column_stack(encoded)), tuple(warnings)

    def _read_column(self, j: int, cells: Array) -> tuple[Floats, Ints]:
        """[row] its value and its cell_warning."""
        feature, reader = self._features[j], self._readers[j]
        if reader.labels is None and cells.dtype.kind in "iuf":
            values = (as_decimals(cells) if feature.conventions else cells).astype(np.float64)
            values[np.isin(values, self._conventions.missing_numbers)] = np.nan
            is_fraction = (values > 0) & (values < reader.fractions_below)
            return values, np.isnan(values) * reader.if_missing + is_fraction * CellWarning.FRACTION
        distinct, place = distinct_cells(cells)
        if reader.labels is None and feature.min is None:  # as in format 1: it may be a flag
            distinct = [int(cell) if isinstance(cell, bool) else cell for cell in distinct]
        found = list(map(reader.read, distinct))
        for cell, (_, cell_warning) in zip(distinct, found, strict=True):
            if cell_warning in _REFUSALS:
                what = _REFUSALS[cell_warning].format(cell, unit=reader.unit)
                raise InvalidInputError(f"{feature.name} {what:.200}.")
        values, warning_bits = np.array(found).reshape(-1, 2).T
        return values.take(place), warning_bits.take(place)

    @cached
    def _conventions(self) -> Conventions:
        return conventions_of(self._features)

    @cached
    def _readers(self) -> list[CellReader]:
        return [CellReader(feature, self._conventions) for feature in self._features]

    def _checked(self, rows: Any) -> Floats:
        features = self._features
        x = np.ascontiguousarray(rows, dtype=np.float64)
        if x.ndim != 2 or x.shape[1] != len(features):
            raise InvalidInputError(f"Expected {len(features)} columns, not the shape {x.shape}.")
        require(
            not np.count_nonzero(np.isinf(x)), "Feature values must be finite, or NaN if missing."
        )
        if len(self._factors):
            codes = x.take(self._factors, axis=1)
            wrong = (codes < UNSEEN) | (codes >= self._n_labels) | (codes > np.floor(codes))
            require(
                not np.count_nonzero(wrong),
                "A factor's value must be a label's position, -1 or NaN.",
            )
        return x

    def apply_cut_points(self, x: Floats) -> Floats:
        """The matrix that trees read: each discretised feature's number replaced by its label."""
        if self._cut_points:
            x = x.copy()
        for j, cut_points in self._cut_points.items():
            x[:, j] = np.where(np.isnan(x[:, j]), np.nan, np.searchsorted(cut_points, x[:, j]))
        return x


def recode(source: Feature, target: Feature, values: Floats) -> Floats:
    """A column of one feature matrix as it stands in another, whose labels or kind differ."""
    encoder = Encoder([target])
    if source.kind == "numeric":
        return encoder.encode({target.name: values})[:, 0]
    codes = encoder.encode({target.name: list(source.labels or ())})
    return np.append(codes, [np.nan, UNSEEN]).take(np.nan_to_num(values, nan=-2).astype(np.intp))
