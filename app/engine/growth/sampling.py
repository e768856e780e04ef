"""Each tree's sample, held as counts on rows."""

import numpy as np

from ..base.arrays import Floats, Ints, narrow
from ..data.params import Params


def draw_counts(
    params: Params, n_trees: int, n_rows: int, weight: Floats | None, rng: np.random.Generator
) -> Ints:
    """How often each tree draws each row: [tree, row]."""
    if params.sampling == "none":
        return np.ones((n_trees, n_rows), np.uint8)
    chance = None if weight is None else weight / weight.max()
    if params.sampling == "subsample":
        drawn = _without_replacement(params.sample_fraction or 1, (n_trees, n_rows), chance, rng)
    elif chance is None:
        drawn = rng.integers(n_rows, size=(n_trees, n_rows))
    else:
        drawn = rng.choice(n_rows, size=(n_trees, n_rows), p=chance / chance.sum())
    drawn = drawn + n_rows * np.arange(n_trees)[:, None]
    counts = np.bincount(drawn.ravel(), minlength=n_trees * n_rows)
    return narrow(counts).reshape(n_trees, n_rows)


def _without_replacement(
    fraction: float, shape: tuple[int, int], chance: Floats | None, rng: np.random.Generator
) -> Ints:
    """A race of exponential clocks: the first to ring are a weighted draw without replacement."""
    size = max(1, round(fraction * shape[1]))
    rings_at = rng.standard_exponential(shape)
    if chance is not None:
        size = min(size, int(np.count_nonzero(chance)))
        with np.errstate(divide="ignore"):
            rings_at = np.log(rings_at) - np.log(chance)
    return np.argpartition(rings_at, size - 1, axis=1)[:, :size]
