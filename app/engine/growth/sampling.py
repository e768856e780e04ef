"""Each tree's sample, held as counts on rows.

Units, which are rows or groups of rows, are drawn with equal chances, as the study drew them.
Weights then say how often a drawn row counts. So every row is out of bag equally often, and a
sample without replacement still stands for the weighted population.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, Ints, narrow
from ..data.params import Params
from ..outcomes.outcomes import Outcomes


@dataclass(frozen=True)
class Sample:
    counts: Ints  # [tree, row]
    in_bag: Bools  # [tree, row] whether its unit was drawn, though a light row may count 0 times


def draw_sample(
    params: Params, n_trees: int, outcomes: Outcomes, rng: np.random.Generator
) -> Sample:
    if params.sampling == "bootstrap":
        copies = outcomes.bootstrap(n_trees, rng)
    else:
        n_units = outcomes.units[1]
        size = max(1, round((params.sample_fraction or 1) * n_units))
        copies = outcomes.per_row(
            np.argpartition(rng.random((n_trees, n_units)), size - 1)[:, :size]
        )
    counts = _weighed(copies, outcomes.weight, rng) if outcomes.is_weighted else copies
    return Sample(narrow(counts), copies > 0)


def _weighed(copies: Ints, weight: Floats, rng: np.random.Generator) -> Ints:
    """Whole counts whose expectations go as copies times weight.

    They add up to about Kish's effective sample size, so heavy rows count about once and light ones
    are thinned. If heavy rows counted more often, splits would find false gaps between them.
    """
    drawn = weight * (copies > 0)
    drawn /= drawn.max(axis=1, keepdims=True)  # the scale is then at least 1, and no tree is empty
    scale = (copies * drawn).sum(axis=1) / (copies * drawn**2).sum(axis=1)
    counts: Ints = copies * (drawn * scale[:, None] + rng.random(copies.shape)).astype(np.intp)
    return counts
