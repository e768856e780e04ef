"""Putting the samples of many trials into bins. A trial is one variable that is tried in one node.

A code's bin is the top bits of code × scale + shift, in 32 bits. That one formula serves all:

- A number's range in the node is spread over the bins 1 to cuts + 1, with a random phase. Missing
  values have bin 0. A factor with two labels is treated in the same way.
- A factor with few labels has a bin for each.
- A larger factor gets a random scale, which hashes its labels into those bins.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Ints
from ..splitting.coding import Coded
from ..splitting.nodes import Nodes
from .positions import MOST_POSITIONS

LABEL_BITS = 4
LABEL_BINS = 1 << LABEL_BITS
_MOST_CUTS = (1 << 12) - 2


@dataclass(frozen=True)
class Scales:
    """Arrays are uint32, with one value for each trial."""

    scale: Ints
    shift: Ints


class Bins:
    def __init__(self, data: Coded, nsplit: int) -> None:
        self._data = data
        self.n_cuts = min(nsplit, data.n_rows, _MOST_CUTS)
        bits = max(LABEL_BITS, (self.n_cuts + 1).bit_length())
        self.count, self._low_bits = 1 << bits, 32 - bits
        self.has_subsets: Bools = data.n_labels > 2  # [feature]

    def draw(self, feature: Ints, lowest: Ints, highest: Ints, rng: np.random.Generator) -> Scales:
        """For trials whose codes lie from `lowest` to `highest`, apart from missing values."""
        width = 1 << self._low_bits
        span = np.maximum(highest.astype(np.float64) - lowest, 1)
        scale = (self.n_cuts * width / span).astype(np.uint32)
        phase = (rng.random(feature.shape) * (width - MOST_POSITIONS)).astype(np.uint32)
        shift = phase + np.uint32((self.n_cuts + 1) * width) - scale * highest
        if (is_factor := self.has_subsets[feature]).any():
            is_hashed = self._data.n_labels[feature[is_factor]] >= LABEL_BINS
            drawn = rng.integers(1 << 32, size=(2, len(is_hashed)), dtype=np.uint32)
            scale[is_factor] = np.where(is_hashed, drawn[0] | 1, 1 << (32 - LABEL_BITS))
            shift[is_factor] = drawn[1] * is_hashed
        return Scales(scale, shift)

    def cells(self, codes: Ints, scales: Scales, nodes: Nodes, has_missing: bool) -> Ints:
        """[..., sample] the place of each code in a table [bin, node]."""
        cell = nodes.per_sample(scales.scale)
        cell *= codes
        cell += nodes.per_sample(scales.shift)
        cell >>= self._low_bits
        if has_missing:
            cell *= codes > 0
        cell *= len(nodes.size)
        cell += nodes.owner
        return cell.astype(np.intp)


def code_ranges(codes: Ints, nodes: Nodes, has_missing: bool) -> tuple[Ints, Ints, Bools]:
    """[..., node] the lowest and the highest code that is not missing, and whether codes differ."""
    lowest, highest = nodes.smallest(codes), nodes.largest(codes)
    varies = lowest < highest
    if has_missing:  # codes are unsigned, so less 1 a missing value wraps round to the top
        lowest = nodes.smallest(codes - 1) + 1
    return lowest, highest, varies
