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
    """Cuts at the values of randomly drawn samples. One at the highest value moves below it.

    Missing values go left and right by turns, and a coin decides each trial's first side.
    """
    layout, count = trials.tiles.layout, np.minimum(trials.tiles.n_rows, nsplit)
    has_missing = trials.lowest == 0
    coin = rng.random(len(count)) < 0.5
    # [turn, trial] Codes are unsigned, so less 1 a missing value wraps round to the top.
    shift = np.stack((coin, ~coin)[: 1 + int(has_missing.any())]) & has_missing

    def draw(numbers: Ints) -> Ints:
        sample = rng.random((len(numbers), len(count))) * layout.size
        cut: Ints = layout.pick(trials.codes, sample.astype(np.intp)) - shift[numbers % len(shift)]
        np.minimum(cut, trials.highest - 1, out=cut)
        return cut

    if count.max() > _MOST_CUTS_WITHOUT_SCAN:
        numbers = np.arange(count.max())
        is_drawn, is_shifted = numbers[:, None] < count, shift[numbers % len(shift)]
        return scan_cuts(
            trials, rng, Drawn(draw(numbers), is_drawn & ~is_shifted, is_drawn & is_shifted)
        )

    shifted = (
        [trials.codes - each for each in layout.per_tile(shift)]
        if has_missing.any()
        else [trials.codes]
    )

    def sides(numbers: Ints) -> Bools:
        cut = layout.per_tile(draw(numbers))
        left = np.empty((layout.height, *cut.shape), bool)
        for turn, codes in enumerate(shifted):
            own = slice((turn - numbers[0]) % len(shift), None, len(shift))
            np.less_equal(codes[:, None], cut[own], out=left[:, own])
        return left

    return score_in_rounds(trials.tiles, count, sides)


def every_cut(trials: Trials, rng: np.random.Generator) -> Iterator[Candidates]:
    layout = trials.tiles.layout
    if layout.size.max() > _MOST_CUTS_WITHOUT_SCAN:
        return scan_cuts(trials, rng)
    has_missing = trials.lowest == 0

    def sides(numbers: Ints) -> Bools:
        second_pass, sample = np.divmod(numbers[:, None], layout.size)
        cut = layout.pick(trials.codes, sample)
        left: Bools = trials.codes[:, None] <= layout.per_tile(cut)
        if has_missing.any():
            left ^= (trials.codes == 0)[:, None] & layout.per_tile(second_pass > 0)
        return left

    return score_in_rounds(trials.tiles, layout.size * (1 + has_missing), sides)
