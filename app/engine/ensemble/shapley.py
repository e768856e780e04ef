"""Exact Shapley values of a sum of trees, in the path-dependent form of Lundberg et al. (2020).

Where a feature is unknown, a row goes to each daughter by its share of the training rows. So each
feature on a leaf's path gives a factor: o if it is known, which is 1 if the row follows all of its
splits there and else 0, or else z, the product of their shares. Shapley's weights are beta
integrals, so the leaf gives feature j its value times

    ∫₀¹ (oⱼ − zⱼ) ∏ₖ≠ⱼ (zₖ + (oₖ − zₖ) t) dt.

That is a polynomial, which Gauss-Legendre points integrate exactly. One pass down the trees forms
the products, and one pass up sums the leaves below each node.
"""

from functools import cache
from itertools import pairwise

import numpy as np

from ..base.arrays import Floats, Ints, batches, slices
from ..base.runner import Runner
from ..trees.flat import Trees
from ..trees.walking import Walker

_NODES_AT_ONCE = 12_000
_CELLS_AT_ONCE = 500_000  # nodes x rows x points


def shapley_values(trees: Trees, values: Floats, x: Floats, runner: Runner) -> tuple[float, Floats]:
    """The mean output, and [row, feature] what each adds to it. `values` is [leaf]."""
    baseline, total, first_leaf = 0.0, np.zeros(x.shape), trees.bounds[:, 3]
    for part in batches(trees.n_nodes, _NODES_AT_ONCE):
        paths = _Paths(trees[part], values[first_leaf[part.start] : first_leaf[part.stop]])
        baseline += paths.baseline
        for rows in slices(len(x), _CELLS_AT_ONCE // paths.n_cells):
            runner.report("explaining", part.start, len(trees))
            total[rows] += paths.contributions(x[rows])
    return baseline, total


class _Paths:
    """Nodes lie level by level: the left daughters of the level above, and then the right."""

    def __init__(self, trees: Trees, values: Floats) -> None:
        self._walker = walker = Walker(trees)
        levels, mothers, first = [walker.roots], list[Ints](), 0
        while len(splitting := np.flatnonzero(~walker.is_leaf[levels[-1]])):
            mothers.append(first + splitting)
            first += len(levels[-1])
            left = walker.left[levels[-1][splitting]]
            levels.append(np.concatenate((left, left + 1)))
        node, n_roots = np.concatenate(levels), len(trees)
        edges = np.cumsum([len(level) for level in levels]).tolist()
        self._levels = list(zip((slice(*ends) for ends in pairwise(edges)), mothers, strict=True))
        self._n_roots, self._splits = n_roots, node[np.concatenate([np.zeros(0, int), *mothers])]

        is_leaf, leaf = walker.is_leaf[node], walker.leaf[node]
        size = np.where(is_leaf, np.maximum(trees.leaves.n_rows[leaf], 1), 0).astype(np.float64)
        for level, above in reversed(self._levels):
            size[above] = size[level].reshape(2, -1).sum(axis=0)
        mother, root = np.full(len(node), -1), np.arange(len(node))
        for level, above in self._levels:
            mother[level] = np.tile(above, 2)
            root[level] = root[mother[level]]
        self._value = np.where(is_leaf, values[leaf], 1)
        self.baseline = float((self._value * size / size[root])[is_leaf].sum())
        self._feature = walker.feature[node[mother]]  # [node] of the split above it
        self._earlier = _earlier_on_feature(mother, self._feature, n_roots)
        self._tabulate(size / size[mother], mother)

    def _tabulate(self, share: Floats, mother: Ints) -> None:
        """What the way into a node does, [node x case, point]. In case 0 the row has already left
        the path at a split on this feature, in case 1 it leaves now, and in case 2 it follows."""
        z, n_features, earlier = np.ones(len(share)), np.zeros(len(share), int), self._earlier
        for level, _ in self._levels:
            z[level] = share[level] * z[earlier[level]]
            n_features[level] = n_features[mother[level]] + (earlier[level] == 0)
        t, weight = _gauss_legendre(int(n_features.max() + 1) // 2 or 1)
        self.n_cells = len(z) * len(t)
        known = z[:, None] * (1 - t) + t  # the feature's factor if the row follows
        slope = (1 - z[:, None]) / known * weight  # (o − z) over that factor
        known_before, slope_before = known[earlier], slope[earlier]
        factor, credit = np.empty((2, len(z), 3, len(t)))
        factor[:, 0], credit[:, 0] = share[:, None], 0
        factor[:, 1], credit[:, 1] = (known - t) / known_before, -weight / (1 - t) - slope_before
        factor[:, 2], credit[:, 2] = known / known_before, slope - slope_before
        factor *= self._value[:, None, None]
        self._factor, self._credit = factor.reshape(-1, len(t)), credit.reshape(-1, len(t))

    def contributions(self, x: Floats) -> Floats:
        case, n_rows = self._cases(x), len(x)
        product = self._factor.take(case, axis=0)  # [node, row, point]
        product[: self._n_roots] = 1
        for level, above in self._levels:
            daughters = product[level].reshape(2, len(above), n_rows, -1)
            daughters *= product.take(above, axis=0)
        for level, above in reversed(self._levels):
            left, right = product[level].reshape(2, len(above), n_rows, -1)
            product[above] = left + right
        below = slice(self._n_roots, None)
        gains = np.einsum("nrp,nrp->nr", product[below], self._credit.take(case[below], axis=0))
        cells = self._feature[below, None] + x.shape[1] * np.arange(n_rows)
        return np.bincount(cells.ravel(), gains.ravel(), x.size).reshape(x.shape)

    def _cases(self, x: Floats) -> Ints:
        """[node, row] its place in the tables."""
        walker, splits, n_rows = self._walker, self._splits, len(x)
        value = x.T.take(walker.feature[splits], axis=0).ravel()
        goes_right = walker.goes_right(splits.repeat(n_rows), value, bool(np.isnan(x).any()))
        goes_right = goes_right.reshape(-1, n_rows)
        had_followed, follows = np.ones((2, len(self._value), n_rows), bool)
        for level, above in self._levels:
            first = (level.start - self._n_roots) // 2
            right = goes_right[first : first + len(above)]
            had_followed[level] = follows.take(self._earlier[level], axis=0)
            follows[level] = had_followed[level] & np.concatenate((~right, right))
        case: Ints = 3 * np.arange(len(follows))[:, None] + (had_followed.view("u1") + follows)
        return case


def _earlier_on_feature(mother: Ints, feature: Ints, n_roots: int) -> Ints:
    """[node] its nearest ancestor that a split on the same feature led to, or else the root 0."""
    earlier, node = np.zeros(len(mother), np.intp), np.arange(n_roots, len(mother))
    ancestor = mother[node]
    while (has_split := ancestor >= n_roots).any():
        node, ancestor = node[has_split], ancestor[has_split]
        is_found = feature[ancestor] == feature[node]
        earlier[node[is_found]] = ancestor[is_found]
        node, ancestor = node[~is_found], mother[ancestor[~is_found]]
    return earlier


@cache
def _gauss_legendre(count: int) -> tuple[Floats, Floats]:
    """Points in (0, 1) and their weights, exact for polynomials of a degree below 2 x count."""
    points, weights = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, weights / 2
