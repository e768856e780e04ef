"""The rows that a model is asked about."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class HeldOut:
    """Marks rows as training rows, so that only the parts of a model that left them out answer."""

    in_bag: Ints  # [tree, byte] one bit per training row, the lowest bit first
    folds: Ints  # [training row] of cross-validation
    index: Ints  # [row] its place among the training rows

    @property
    def fold(self) -> Ints:
        """[row]"""
        return self.folds[self.index]

    def out_of_bag(self) -> Bools:
        """[row, tree]"""
        shift = (self.index & 7).astype(np.uint8)[:, None]
        own = np.ascontiguousarray(self.in_bag.take(self.index >> 3, axis=1).T)
        left_out: Bools = own >> shift & 1 == 0
        return left_out


class Rows:
    def __init__(self, x: Floats, held_out: HeldOut | None = None) -> None:
        self.x = x  # [row, feature] as the trees read it
        self.held_out = held_out  # None for new rows

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: Ints | slice) -> "Rows":
        own = self.held_out
        return Rows(self.x[rows], own and HeldOut(own.in_bag, own.folds, own.index[rows]))

    @property
    def fold(self) -> Ints | None:
        return None if self.held_out is None else self.held_out.fold


def out_of_bag_mask(in_bag: Ints, n_rows: int) -> Bools:
    """[tree, training row]"""
    left_out: Bools = np.unpackbits(in_bag, axis=1, count=n_rows, bitorder="little") == 0
    return left_out
