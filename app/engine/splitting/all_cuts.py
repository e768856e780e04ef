"""Every cut of a large node in O(n log n).

V is a sum over the pairs of one left and one right sample, each pair weighing the variance
weights from the later of the two onwards. Moving samples to the left in the order of their values
therefore changes V by sums over earlier samples, which `sum_earlier_smaller` gives for all at once.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..base.arrays import (
    Bools,
    Floats,
    Ints,
    opens_run,
    owners,
    running,
    starts,
    sum_earlier_smaller,
)
from .candidates import Candidates, Trials, jitter
from .criterion import NOT_ALLOWED, Size
from .kernel import Tiles
from .nodes import as_rows


@dataclass(frozen=True)
class Drawn:
    """The only cuts that may win. Arrays are [candidate, trial]."""

    cut: Ints  # less 1 where missing values go right
    missing_left: Bools  # whether it was drawn with missing values on the left
    missing_right: Bools


def scan_cuts(
    trials: Trials, rng: np.random.Generator, drawn: Drawn | None = None
) -> Iterator[Candidates]:
    """Each trial's best cut with missing values on the left, and then on the right."""
    tiles, layout = trials.tiles, trials.tiles.layout
    for shift in range(1 if trials.lowest.all() else 2):
        codes, only = trials.codes - shift, None  # unsigned, so 0 wraps round to the top
        if drawn:
            is_drawn = drawn.missing_right if shift else drawn.missing_left
            only = is_drawn.nonzero()[1] << 32 | drawn.cut[is_drawn].astype(np.int64)
        cut, is_found = _best_cut(tiles, layout.flatten(codes), only, rng)
        left = (codes <= layout.per_tile(cut))[:, None]
        yield Candidates(left, np.where(is_found, tiles.score(left), NOT_ALLOWED))


def _best_cut(
    tiles: Tiles, codes: Ints, only: Ints | None, rng: np.random.Generator
) -> tuple[Ints, Bools]:
    """Each trial's best cut, and whether it is allowed. `only` holds trial << 32 | cut."""
    layout, size = tiles.layout, tiles.layout.size
    trial, start = owners(size), starts(size)
    key = (trial << 32) | codes.astype(np.int64)
    order = np.argsort(key)
    codes = codes[order]
    weight, is_event = (layout.flatten(cells)[order] for cells in tiles.counts)
    residual = layout.flatten(tiles.terms[0])[order].astype(np.float64)

    score = tiles.criterion.score(
        running(weight * residual, size),
        _variances(tiles, order),
        Size(running(as_rows(weight), size), running(weight * is_event, size)),
        Size(tiles.n_rows[trial], tiles.n_events[trial]),
    )
    allowed = score >= 0
    allowed[:-1] &= opens_run(codes)[1:]
    if only is not None:
        # The last sample at or below each cut. If that is in another trial, it is not allowed.
        allowed &= (
            np.bincount(key[order].searchsorted(only, "right"), minlength=len(key) + 1)[1:] > 0
        )
    score = jitter(np.where(allowed, score, NOT_ALLOWED), rng.random(len(score)))
    best = np.flatnonzero(score == np.maximum.reduceat(score, start)[trial])
    best = best[opens_run(trial[best])]
    return codes[best], allowed[best]


def _variances(tiles: Tiles, order: Ints) -> Floats:
    """V as the samples move to the left one by one, in the given order."""
    layout, size = tiles.layout, tiles.layout.size
    trial = owners(size)
    weight = layout.flatten(tiles.counts[0]).astype(np.float64)
    variance_weight, at_risk = (
        layout.flatten(cells).astype(np.float64) for cells in tiles.terms[1:]
    )
    onwards, exposure = running(
        np.stack((variance_weight, variance_weight * at_risk))[:, ::-1], size[::-1]
    )[:, ::-1]
    with_all_others = (exposure - weight * onwards)[order]

    weight, onwards = weight[order], onwards[order]
    values = np.stack((weight, weight * onwards))
    rows_above, weight_above = sum_earlier_smaller(order - starts(size)[trial], values, trial)
    weight_below = running(values[1], size) - values[1] - weight_above
    with_the_left = rows_above * onwards + weight_below
    return running(weight * (with_all_others - 2 * with_the_left), size)
