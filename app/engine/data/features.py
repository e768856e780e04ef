"""Features, and the matrix of numbers that stands for their values.

A feature matrix is float64 [row, feature]. NaN is a missing value. A factor's value is the
position of its label in `Feature.labels`, or UNSEEN for any other label.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array, Floats, Ints
from ..base.errors import InvalidInputError, require
from .labels import UNSEEN, Labels, format_number

Columns = Mapping[str, ArrayLike]


@dataclass(frozen=True)
class Feature:
    """A numeric feature, or a factor if it has `labels`.

    A numeric feature that is split as a factor (the paper's granularity) has both `labels` and
    `cut_points`: label k holds the values above cut point k - 1, up to and including cut point k.
    """

    name: str
    labels: tuple[str, ...] | None = None
    cut_points: tuple[float, ...] | None = None
    has_missing: bool = False  # in training
    # A numeric feature's least and greatest value in training. Format 1 does not hold them.
    min: float | None = field(default=None, compare=False)
    max: float | None = field(default=None, compare=False)

    @property
    def kind(self) -> Literal["numeric", "factor"]:
        return "factor" if self.labels is not None and self.cut_points is None else "numeric"


def describe(name: str, values: ArrayLike) -> Feature:
    """A column of numbers is numeric. A column with any text is a factor, its labels sorted."""
    cells = _cells(values)
    if cells.dtype != object or not any(isinstance(cell, str) for cell in cells):
        return Feature(name)
    return Feature(name, tuple(sorted({str(cell) for cell in cells if not _is_missing(cell)})))


def number_groups(values: ArrayLike) -> Ints:
    """Equal values get equal numbers, in the order met. Each missing one is a group of its own."""
    numbers: dict[object, int] = {}
    keys = (object() if _is_missing(cell) else cell for cell in _cells(values).tolist())
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.intp)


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
        """The matrix of columns given by name. A matrix is only checked."""
        features = self._features
        if hasattr(rows, "keys"):
            columns: Any = rows
            absent = [feature.name for feature in features if feature.name not in columns]
            require(not absent, f"These features are absent: {', '.join(absent)}.")
            encoded = [_encode_column(feature, columns[feature.name]) for feature in features]
            require(len({len(column) for column in encoded}) == 1, "The columns differ in length.")
            rows = np.column_stack(encoded)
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
    if source.kind == "numeric":
        return _encode_column(target, values)
    codes = np.append(_encode_column(target, list(source.labels or ())), [np.nan, UNSEEN])
    return codes.take(np.nan_to_num(values, nan=-2).astype(np.intp))


def discretise(feature: Feature, values: Floats, most: int) -> Feature:
    """A numeric feature as at most `most` labels: its own values, or intervals at quantiles."""
    present = values[~np.isnan(values)]
    distinct = np.unique(present)
    if feature.kind == "factor" or not len(distinct):
        return feature
    if len(distinct) <= most:
        middle = distinct[:-1] / 2 + distinct[1:] / 2
        cuts = np.where(middle < distinct[1:], middle, distinct[:-1])
        labels = [format_number(value) for value in distinct]
    else:
        quantiles = np.quantile(present, np.arange(1, most) / most, method="inverted_cdf")
        # A cut at the largest value would leave the last label empty.
        cuts = np.unique(np.minimum(quantiles, distinct[-2]))
        edges = ["-inf", *map(format_number, cuts)]
        labels = [f"({low}, {high}]" for low, high in pairwise(edges)] + [f"({edges[-1]}, inf)"]
    return replace(feature, labels=tuple(labels), cut_points=tuple(cuts.tolist()))


def _cells(values: ArrayLike) -> Array:
    cells = np.asarray(values)
    require(cells.ndim == 1, "A column must be one-dimensional.")
    return cells if cells.dtype.kind in "biuf" else np.asarray(values, dtype=object)


def _is_missing(cell: object) -> bool:
    return cell is None or (isinstance(cell, float) and np.isnan(cell))


def _encode_column(feature: Feature, values: ArrayLike) -> Floats:
    cells = _cells(values)
    if feature.kind == "numeric":
        try:
            return cells.astype(np.float64)
        except (TypeError, ValueError) as error:
            raise InvalidInputError(f"{feature.name} must hold numbers: {error}.") from error
    position = Labels(feature.labels or ()).position_as_written
    return np.array([np.nan if _is_missing(c) else position(c) for c in cells.tolist()], np.float64)
