"""Every categorical split of a factor with at most 32 labels.

For a 0/1 vector z over the labels, the score is (u·z)² / zᵀVz. With z in two halves, a block of
splits is a matrix product.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Ints, slices
from .candidates import Candidates, Trials
from .criterion import Criterion, Size
from .kernel import Layout, Tiles
from .node_labels import Levels
from .nodes import as_rows

MOST_LABELS = 32
_SUBSETS_AT_ONCE = 1 << 15
_CELLS_AT_ONCE = 1 << 19


@dataclass(frozen=True)
class _Forms:
    """What scores any split of trials with the same number of labels."""

    sums: Floats  # [trial, 3, label] residual, rows and events
    variance: Floats  # [trial, label, label]


def every_subset(trials: Trials, rng: np.random.Generator) -> Iterator[Candidates]:
    """Each trial's best split."""
    tiles, levels = trials.tiles, Levels(trials)
    # The first of equal splits wins, so the labels take a random order.
    label = levels.rank_by(np.zeros(len(levels.trial)), rng).take(levels.of_cell)
    best = np.zeros(len(levels.count), np.int64)
    for count in np.unique(levels.count).tolist():
        alike = np.flatnonzero(levels.count == count)
        forms = _forms(tiles.take(alike), label[:, tiles.layout.tiles_of(alike)], count)
        for part in slices(len(alike), _SUBSETS_AT_ONCE >> (count - 1)):
            some = _Forms(forms.sums[part], forms.variance[part])
            best[alike[part]] = _best_subset(some, tiles.criterion, rng)
    left = (tiles.layout.per_tile(best) >> label & 1).astype(bool)[:, None]
    yield Candidates(left, tiles.score(left))


def _forms(tiles: Tiles, label: Ints, count: int) -> _Forms:
    layout = tiles.layout
    weight, is_event = tiles.counts
    key = (layout.node_of_tile() * count + label).ravel()
    sums = [
        np.bincount(key, cells.ravel(), len(layout.size) * count).reshape(-1, count)
        for cells in (
            weight * tiles.terms[0].astype(np.float64),
            as_rows(weight),
            weight * is_event,
        )
    ]
    # V is the Laplacian of what each two labels add to the variance when they are apart.
    apart = _shared_risk(layout, label, weight, tiles.terms[1], count)
    variance = -apart
    variance[:, np.arange(count), np.arange(count)] += apart.sum(axis=2)
    return _Forms(np.stack(sums, axis=1), variance)


def _shared_risk(
    layout: Layout, label: Ints, weight: Ints, variance_weight: Floats, count: int
) -> Floats:
    """Σ variance_weight · (at risk with label a) · (at risk with label b), as [trial, a, b]."""
    tile = np.arange(layout.n_tiles)
    rows = np.bincount((label * layout.n_tiles + tile).ravel(), weight.ravel(), count * len(tile))
    before = layout.before(rows.reshape(count, -1)).T
    trial = layout.node_of_tile()
    shared = np.zeros((len(layout.size), count, count))
    for part in slices(len(tile), _CELLS_AT_ONCE // (count * max(count, layout.height))):
        own = label.T[part, :, None] == np.arange(count)  # [tile, position, label]
        at_risk = np.cumsum(own * weight.T[part, :, None], axis=1) + before[part, None]
        by_tile = (at_risk * variance_weight.T[part, :, None]).transpose(0, 2, 1) @ at_risk
        present, first = np.unique(trial[part], return_index=True)
        shared[present] += np.add.reduceat(by_tile, first)
    return shared


def _best_subset(forms: _Forms, criterion: Criterion, rng: np.random.Generator) -> Ints:
    """The best split's bits. The last label stays on the right, as a mirror image adds nothing."""
    n_trials, _, count = forms.sums.shape
    low, high = slice(0, count // 2), slice(count // 2, count - 1)
    low_half, high_half = _Half(forms, low, rng), _Half(forms, high, rng)
    cross = 2 * forms.variance[:, high, low] @ low_half.sides.T  # [trial, high label, low subset]
    node = Size(*forms.sums.sum(axis=2).T[1:, :, None, None].astype(np.float32))

    trial = np.arange(n_trials)
    best_score, best = np.full(n_trials, -1.0), np.zeros(n_trials, np.int64)
    width = len(low_half.bits)
    for part in slices(len(high_half.bits), _SUBSETS_AT_ONCE // (n_trials * width)):
        variance = high_half.sides[part] @ cross
        variance += high_half.variance[:, part, None]
        variance += low_half.variance[:, None]
        residual = high_half.residual[:, part, None] + low_half.residual[:, None]
        left = Size(*high_half.counts[:, :, part, None] + low_half.counts[:, :, None])
        score = criterion.score(residual, variance, left, node).reshape(n_trials, -1)
        winner = score.argmax(axis=1)
        better = score[trial, winner] > best_score
        best_score[better] = score[trial, winner][better]
        best[better] = (high_half.bits[part][winner // width] | low_half.bits[winner % width])[
            better
        ]
    return best


class _Half:
    """All subsets of some labels, in random order, with their own parts of U and V."""

    def __init__(self, forms: _Forms, labels: slice, rng: np.random.Generator) -> None:
        count = labels.stop - labels.start
        subset = rng.permutation(1 << count)
        self.bits = subset << labels.start  # [subset]
        self.sides = (subset[:, None] >> np.arange(count) & 1).astype(np.float64)  # [subset, label]
        sums = (forms.sums[:, :, labels] @ self.sides.T).transpose(1, 0, 2)
        self.residual, self.counts = sums[0], sums[1:].astype(np.float32)  # [..., trial, subset]
        self.variance = (self.sides @ forms.variance[:, labels, labels] * self.sides).sum(axis=2)
