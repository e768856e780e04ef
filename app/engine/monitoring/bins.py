"""The few bins in which each feature's values are counted."""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Floats, Ints, slices
from ..data.features import Feature

VALUE_BINS = 10
UNSEEN_BIN, MISSING_BIN, N_BINS = VALUE_BINS, VALUE_BINS + 1, VALUE_BINS + 2
N_MARKS = VALUE_BINS - 1

_SUBJECTS_PER_BIN, _FEWEST_BINS = 15, 3
_COMMON_SHARE, _COMMON_SUBJECTS = 0.05, 20
_ROWS_SORTED, _CELLS_AT_ONCE = 2048, 1 << 16
_ROUNDING = 2e-7  # relative: a value stays in its bin if it passes through a 32-bit float


def quantile_edges(x: Floats, n_subjects: float) -> Floats:
    """[column, mark] deciles, or fewer quantiles for few subjects. Unused marks are infinite.

    A value that holds two quantiles gets a bin to itself, so a constant can drift either way.
    """
    ordered = x[:: -(-len(x) // _ROWS_SORTED)].T.copy()
    ordered.sort(axis=1)
    n_present = (~np.isnan(ordered)).sum(axis=1, keepdims=True)
    n_bins = n_subjects * n_present / ordered.shape[1] // _SUBJECTS_PER_BIN
    levels = np.arange(1, VALUE_BINS) / n_bins.clip(_FEWEST_BINS, VALUE_BINS)
    ranks = (np.ceil(levels.clip(0, 1) * n_present) - 1).clip(0).astype(np.intp)
    values = np.where(levels < 1, np.take_along_axis(ordered, ranks, axis=1), np.nan)
    is_repeat = np.zeros(values.shape, bool)
    is_repeat[:, 1:] = values[:, 1:] == values[:, :-1]
    with np.errstate(over="ignore", invalid="ignore"):
        margin = np.abs(values) * _ROUNDING + np.finfo(float).tiny
        edges = np.where(is_repeat, values - margin, values + margin)
    return np.sort(np.where(np.isnan(edges), np.inf, edges), axis=1)


def common_labels(shares: Floats, n_subjects: float) -> Floats:
    """[mark] the codes of the labels that get a bin each, from all labels' `shares`.

    A rare label would be chosen for its luck in training, and would then seem to decline.
    """
    largest = np.argsort(-shares, kind="stable")[:N_MARKS]
    codes = largest[shares[largest] >= max(_COMMON_SHARE, _COMMON_SUBJECTS / n_subjects)]
    return np.concatenate((np.sort(codes), np.full(N_MARKS - len(codes), np.inf)))


def bins_of_labels(n_labels: int, marks: Floats) -> Ints:
    """[label + 1] The other labels are dealt to the other bins in turn. The last is for UNSEEN."""
    is_common = np.zeros(n_labels, bool)
    is_common[marks[np.isfinite(marks)].astype(np.intp)] = True
    n_common = int(is_common.sum())
    dealt = n_common + (np.cumsum(~is_common) - 1) % (VALUE_BINS - n_common)
    own = np.where(is_common, np.cumsum(is_common) - 1, dealt)
    return np.append(own, UNSEEN_BIN).astype(np.uint8)


def label_bins(features: Sequence[Feature], marks: Floats) -> dict[int, Ints]:
    return {
        j: bins_of_labels(len(feature.labels or ()), marks[j])
        for j, feature in enumerate(features)
        if feature.kind == "factor"
    }


class Bins:
    def __init__(self, marks: Floats, of_labels: dict[int, Ints] | None = None) -> None:
        """`marks` [feature, mark] are edges, but for the factors that `of_labels` lists."""
        tables = of_labels or {}
        self._edges = np.ascontiguousarray(marks.T)
        self._first_bin = N_BINS * np.arange(len(marks))
        self._factors = np.array(list(tables), np.intp)
        # Each table is turned, so that UNSEEN, which is -1, lies just before the first label.
        turned = [np.roll(table, 1) for table in tables.values()]
        self._table = np.concatenate([np.zeros(0, np.uint8), *turned])
        self._first_label = np.cumsum([1, *map(len, turned)])[:-1]

    @classmethod
    def of(cls, features: Sequence[Feature], marks: Floats) -> "Bins":
        return cls(marks, label_bins(features, marks))

    def totals(self, x: Floats, weight: Floats | None = None) -> Floats:
        """[feature, bin] the weight of the rows in each bin."""
        n_features = len(self._first_bin)
        totals = np.zeros(n_features * N_BINS)
        for rows in slices(len(x), max(_CELLS_AT_ONCE // n_features, 64)):
            each = None if weight is None else weight[rows].repeat(n_features)
            places = self._of(x[rows]) + self._first_bin
            totals += np.bincount(places.ravel(), each, len(totals))
        return totals.reshape(n_features, N_BINS)

    def _of(self, x: Floats) -> Ints:
        bins = np.zeros(x.shape, np.uint8)
        for edges in self._edges:
            bins += (x > edges).view(np.uint8)
        if len(self._factors):
            codes = np.fmax(x[:, self._factors], -1).astype(np.intp)
            bins[:, self._factors] = self._table[codes + self._first_label]
        bins[np.isnan(x)] = MISSING_BIN
        return bins
