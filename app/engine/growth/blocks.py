"""Growing a block of trees together, many nodes at a time."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Ints, keep_freed_memory
from ..data.params import Params
from ..splitting.coding import Coded
from ..splitting.nodes import Nodes
from ..trees.flat import Trees
from .sampling import draw_sample
from .searches import SEARCHES

_BUFFER_ELEMENTS = 1024  # numpy copies a broadcast operand whose rows are shorter than this


@dataclass(frozen=True)
class Block:
    trees: Trees
    in_bag: Ints  # [tree, byte] one bit per row of the caller's data, the lowest bit first


def grow_block(data: Coded, params: Params, number: int, n_trees: int) -> Block:
    """Grow trees that depend only on the data, the parameters and the block's number."""
    keep_freed_memory()
    rng = np.random.default_rng([params.seed or 0, number])
    sample = draw_sample(params, n_trees, data.outcomes, rng)
    in_bag = np.packbits(sample.in_bag, axis=1, bitorder="little")
    counts = sample.counts.take(data.order, axis=1)
    drawn = np.flatnonzero(counts > 0)
    first = np.arange(n_trees + 1) * data.n_rows
    size = np.diff(drawn.searchsorted(first))
    row = drawn - first[:-1].repeat(size)
    roots = Nodes(row, data.weights(row, counts.take(drawn)), size)
    del sample, counts, drawn
    with np.errstate():  # which also restores the buffer's size
        np.setbufsize(_BUFFER_ELEMENTS)
        return Block(SEARCHES[params.search_method].growth(data, params, rng, roots).grow(), in_bag)
