"""Which rows each tree drew. `in_bag` is [tree, byte], one bit per row, the lowest bit first."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Ints


def out_of_bag_mask(in_bag: Ints, n_rows: int) -> Bools:
    """[tree, row]"""
    left_out: Bools = np.unpackbits(in_bag, axis=1, count=n_rows, bitorder="little") == 0
    return left_out


@dataclass(frozen=True)
class Voters:
    """The parts of a model that did not see some training rows."""

    trees: Bools  # [row, tree] One of a row's trees must have weight.
    fold: Ints  # [row] of a blend's Cox model

    @classmethod
    def of(cls, in_bag: Ints, folds: Ints, rows: Ints) -> "Voters":
        bits = in_bag.take(rows >> 3, axis=1).T >> (rows & 7).astype(np.uint8)[:, None]
        return cls(bits & 1 == 0, folds[rows])
