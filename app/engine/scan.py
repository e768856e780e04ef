"""Every cut of a large node in O(n log n).

V is a sum over the pairs of one left and one right entry, each pair weighing the `spread` from
the later of the two onwards. Moving entries to the left in the order of their values therefore
changes V by sums over earlier entries, which `sum_earlier_smaller` gives for all at once.
"""

from collections.abc import Iterator

import numpy as np

from app.engine.arrays import Floats, Ints, opens_run, owners, running, starts, sum_earlier_smaller
from app.engine.tiles import Tiles, statistic
from app.engine.trials import Candidates, Trials, jitter


def scan_cuts(trials: Trials, rng: np.random.Generator) -> Iterator[Candidates]:
    """Each trial's best cut with missing values on the left, and then on the right."""
    tiles, layout = trials.tiles, trials.tiles.layout
    orders = [trials.codes]
    if not trials.lowest.all():
        orders.append(trials.codes - 1)  # unsigned, so 0 wraps round to the top
    for codes in orders:
        cut = _best_cut(tiles, layout.flatten(codes), rng)
        left = (codes <= layout.per_tile(cut))[:, None]
        yield Candidates(left, tiles.score(left))


def _best_cut(tiles: Tiles, codes: Ints, rng: np.random.Generator) -> Ints:
    layout, size = tiles.layout, tiles.layout.size
    trial, start = owners(size), starts(size)
    order = np.argsort((trial << 32) | codes.astype(np.int64))
    codes = codes[order]
    weight, is_event = (layout.flatten(cells)[order] for cells in tiles.counts)
    excess = layout.flatten(tiles.terms[0])[order].astype(np.float64)

    allowed = tiles.limits.allow(
        running(weight, size),
        running(weight * is_event, size),
        tiles.n_rows[trial],
        tiles.n_events[trial],
    )
    allowed[:-1] &= opens_run(codes)[1:]
    score = statistic(running(weight * excess, size), _variances(tiles, order), allowed)
    score = jitter(score, rng.random(len(score)))
    best = np.flatnonzero(score == np.maximum.reduceat(score, start)[trial])
    return codes[best[opens_run(trial[best])]]


def _variances(tiles: Tiles, order: Ints) -> Floats:
    """V as the entries move to the left one by one, in the given order."""
    layout, size = tiles.layout, tiles.layout.size
    trial = owners(size)
    weight = layout.flatten(tiles.counts[0]).astype(np.float64)
    spread, at_risk = (layout.flatten(cells).astype(np.float64) for cells in tiles.terms[1:])
    onwards, exposure = running(np.stack((spread, spread * at_risk))[:, ::-1], size[::-1])[:, ::-1]
    with_all_others = (exposure - weight * onwards)[order]

    weight, onwards = weight[order], onwards[order]
    values = np.stack((weight, weight * onwards))
    rows_above, spread_above = sum_earlier_smaller(order - starts(size)[trial], values, trial)
    spread_below = running(values[1], size) - values[1] - spread_above
    with_the_left = rows_above * onwards + spread_below
    return running(weight * (with_all_others - 2 * with_the_left), size)
