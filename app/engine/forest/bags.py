"""Which rows each tree drew. `in_bag` is [tree, byte], one bit per row, the lowest bit first."""

import numpy as np

from ..base.arrays import Bools, Ints


def out_of_bag_mask(in_bag: Ints, n_rows: int) -> Bools:
    """[tree, row]"""
    left_out: Bools = np.unpackbits(in_bag, axis=1, count=n_rows, bitorder="little") == 0
    return left_out
