"""Candidate splits of ordered values. Missing values, code 0, go to either side as one group."""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import Bools, Ints
from .all_cuts import Drawn, scan_cuts
from .candidates import Candidates, Trials, score_in_rounds

_MOST_CUTS_WITHOUT_SCAN = 150  # up to so many cuts of a node, the kernel beats the scan's n log n


def only_split(trials: Trials) -> Iterator[Candidates]:
    """The one split of a variable with two values."""
    left = (trials.codes == trials.tiles.layout.per_tile(trials.lowest))[:, None]
    yield Candidates(left, trials.tiles.score(left))


def random_cuts(trials: Trials, nsplit: int, rng: np.random.Generator) -> Iterator[Candidates]:
    """Cuts at the values of randomly drawn entries. One at the highest value moves below it."""
    count = np.minimum(trials.tiles.n_rows, nsplit)
    if count.max() > _MOST_CUTS_WITHOUT_SCAN:
        cut, missing_right = _draw_cuts(trials, count.max(), rng)
        is_drawn = np.arange(len(cut))[:, None] < count
        is_second = is_drawn & (False if missing_right is None else missing_right)
        return scan_cuts(trials, rng, Drawn(cut, is_drawn & ~is_second, is_second))

    def sides(numbers: Ints) -> Bools:
        return _sides(trials, *_draw_cuts(trials, len(numbers), rng))

    return score_in_rounds(trials.tiles, count, sides)


def _draw_cuts(trials: Trials, count: int, rng: np.random.Generator) -> tuple[Ints, Bools | None]:
    """[candidate, trial] the cut, and whether missing values go right."""
    layout, has_missing = trials.tiles.layout, trials.lowest == 0
    shape = (count, len(layout.size))
    cut = layout.pick(trials.codes, (rng.random(shape) * layout.size).astype(np.intp))
    if not has_missing.any():
        return np.minimum(cut, trials.highest - 1), None
    missing_right = rng.integers(2, size=shape, dtype=bool) & has_missing & (cut > 0)
    return np.minimum(cut, trials.highest - ~missing_right), missing_right


def every_cut(trials: Trials, rng: np.random.Generator) -> Iterator[Candidates]:
    layout = trials.tiles.layout
    if layout.size.max() > _MOST_CUTS_WITHOUT_SCAN:
        return scan_cuts(trials, rng)
    has_missing = trials.lowest == 0

    def sides(numbers: Ints) -> Bools:
        second_pass, entry = np.divmod(numbers[:, None], layout.size)
        cut = layout.pick(trials.codes, entry)
        return _sides(trials, cut, second_pass > 0 if has_missing.any() else None)

    return score_in_rounds(trials.tiles, layout.size * (1 + has_missing), sides)


def _sides(trials: Trials, cut: Ints, missing_right: Bools | None) -> Bools:
    """Which cells go left under cuts [candidate, trial]."""
    layout = trials.tiles.layout
    left: Bools = trials.codes[:, None] <= layout.per_tile(cut)
    if missing_right is not None:
        left ^= (trials.codes == 0)[:, None] & layout.per_tile(missing_right)
    return left
