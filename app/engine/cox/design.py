"""The columns of the Cox model, and the way from their coefficients back to effects.

A number gives its standard score, the normal score of its rank, and the size of that score: a
line, a line that outliers cannot bend, and a U. A label gives an indicator.
"""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from ..base.arrays import Bools, Floats, Ints, slices
from ..data.features import Feature
from .indicators import Indicators
from .spline_basis import SplineBasis

_SCALES = (0.7, 0.7, 0.5)
_MOST_NUMBERS_WITH_SHAPES = 150  # more get their normal scores alone
_KNOTS, _KNOTS_OF_MANY, _OUTER_KNOT = 17, 7, 2.5
_MOST_COLUMNS_TURNED = 1000
_CELLS_AT_ONCE = 50_000


class Design:
    """Coefficients are [fit, column]: those of the numbers' columns, and then of the labels."""

    def __init__(self, features: Sequence[Feature], x: Floats, rows: Ints, weight: Floats) -> None:
        """Of the given rows of `x`. `weight` [row] is each one's share of the information."""
        numbers = [j for j, feature in enumerate(features) if feature.kind == "numeric"]
        is_wide = len(numbers) > _MOST_NUMBERS_WITH_SHAPES
        knots, self._shapes = _shapes(x, rows, numbers, is_wide)
        self.basis = basis = SplineBasis(features, knots)
        self._is_used = np.ptp(self._shapes, axis=1) > 0  # [number, shape]
        self._dense = np.empty((len(rows), np.count_nonzero(self._is_used)))
        labels = np.empty((len(basis.factors), len(rows)), np.intp)
        for part in slices(len(rows), _CELLS_AT_ONCE // x.shape[1]):
            self._dense[part] = self._columns(x[rows[part]])
            labels[:, part] = basis.of_labels(x[rows[part]]).T - basis.of_numbers
        self._labels = Indicators(labels, basis.count - basis.of_numbers)
        self._dense -= weight @ self._dense / weight.sum()
        self._turn, dense_curvature = self._decorrelate(weight)
        of_labels = self._labels.sums(weight[None])[0]
        self.curvature = np.append(dense_curvature, of_labels)  # of the likelihood, roughly
        # The columns' variances, summed. A factor's indicators add up to 1 at most.
        self.variance = float(
            self.curvature.sum() / weight.sum() - ((of_labels / weight.sum()) ** 2).sum()
        )

    def log_risks(self, coefficients: Floats) -> Floats:
        """[fit, row]"""
        dense, of_labels = np.hsplit(coefficients, [self._dense.shape[1]])
        total: Floats = dense @ self._dense.T
        self._labels.add_effects(total, of_labels)
        return total

    def gradient(self, slopes: Floats) -> Floats:
        """By coefficient, from that by log risk [fit, row]."""
        return np.concatenate((slopes @ self._dense, self._labels.sums(slopes)), axis=1)

    def effects(self, coefficients: Floats) -> Floats:
        """[fit, slot]"""
        dense, of_labels = np.hsplit(coefficients, [self._dense.shape[1]])
        by_shape = np.zeros((len(dense), *self._is_used.shape))
        by_shape[:, self._is_used] = dense if self._turn is None else dense @ self._turn.T
        of_numbers = np.einsum("nks,fns->fnk", self._shapes, by_shape)
        return np.hstack((of_numbers.reshape(len(dense), -1), of_labels))

    def _columns(self, x: Floats) -> Floats:
        slot, share = self.basis.between(x)
        shapes = self._shapes.reshape(-1, self._shapes.shape[2])
        low, high = shapes.take(slot, axis=0), shapes.take(slot + 1, axis=0, mode="clip")
        columns: Floats = (low + share[..., None] * (high - low))[:, self._is_used]
        return columns

    def _decorrelate(self, weight: Floats) -> tuple[Floats | None, Floats]:
        """Turn the columns to their principal axes, of which there are no more than rows.

        The penalty is the same along any axes, and the solver takes far fewer steps along these.
        """
        dense, parts = self._dense, slices(len(weight), _CELLS_AT_ONCE)
        if min(dense.shape) > _MOST_COLUMNS_TURNED:
            return None, np.einsum("r,rc,rc->c", weight, dense, dense)
        if dense.shape[1] <= len(dense):
            sizes, turn = np.linalg.eigh(sum(dense[k].T * weight[k] @ dense[k] for k in parts))
            for part in parts:
                dense[part] = dense[part] @ turn
            return turn, np.maximum(sizes, 0)
        weighted = dense * np.sqrt(weight)[:, None]
        sizes, of_rows = np.linalg.eigh(weighted @ weighted.T)
        is_real = sizes > 1e-10 * sizes[-1]
        turn = weighted.T @ (of_rows[:, is_real] / np.sqrt(sizes[is_real]))
        self._dense = dense @ turn
        return turn, sizes[is_real]


def _shapes(x: Floats, rows: Ints, numbers: list[int], is_wide: bool) -> tuple[Floats, Floats]:
    """The knots [number, knot], and each column's value in each slot [number, slot, shape]."""
    n_knots = _KNOTS_OF_MANY if is_wide else _KNOTS
    inner = np.linspace(-_OUTER_KNOT, _OUTER_KNOT, n_knots)[1:-1]
    shares = np.array([0, *map(NormalDist().cdf, inner), 1])
    knots = np.empty((len(numbers), n_knots))
    basis = np.zeros((len(numbers), n_knots + 1, 1 + (1 if is_wide else len(_SCALES))))
    for part in slices(len(numbers), 20 * _CELLS_AT_ONCE // len(rows)):
        values = np.sort(x[:, numbers[part]].T.take(rows, axis=1))  # missing values come last
        is_present = ~np.isnan(values)
        count = np.maximum(is_present.sum(axis=1, keepdims=True), 1)
        ranks = np.rint(shares * (count - 1)).astype(np.intp)
        knots[part] = found = np.nan_to_num(np.take_along_axis(values, ranks, axis=1))
        normal = _normal_scores(values, found, count)
        if is_wide:
            basis[part, :-1, 1] = normal
        else:
            shapes = (_standard_scores(values, found, is_present), normal, np.abs(normal))
            basis[part, :-1, 1:] = np.stack(shapes, axis=2) * _SCALES
        basis[part, -1, 0] = ~is_present[:, -1]
    return knots, basis


def _normal_scores(values: Floats, knots: Floats, count: Ints) -> Floats:
    doubled_ranks = [
        row.searchsorted(own) + row.searchsorted(own, "right")
        for row, own in zip(values, knots, strict=True)
    ]
    distinct, place = np.unique(np.maximum(doubled_ranks, 1) / (2 * count), return_inverse=True)
    scores = np.array(list(map(NormalDist().inv_cdf, distinct.tolist())))
    return scores.take(place).reshape(knots.shape)


def _standard_scores(values: Floats, knots: Floats, is_present: Bools) -> Floats:
    size = np.abs(knots).max(axis=1, keepdims=True) + np.finfo(float).tiny  # so no square overflows
    scaled = np.where(is_present, values / size, 0)
    count = np.maximum(is_present.sum(axis=1, keepdims=True), 1)
    mean = scaled.sum(axis=1, keepdims=True) / count
    spread = np.sqrt((is_present * (scaled - mean) ** 2).sum(axis=1, keepdims=True) / count)
    scores: Floats = (knots / size - mean) / np.where(spread > 0, spread, np.inf)
    return scores
