"""Recognising the training rows, whose order the in-bag masks rely on."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints, slices

_CELLS_AT_ONCE = 100_000
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class Fingerprint(NamedTuple):
    """64-bit sums in hexadecimal. They reveal no row, and guard against slips, not forgeries."""

    features: str  # in their order
    outcomes: str  # in their order
    rows: str  # in any order

    @classmethod
    def of(cls, x: Floats, time: Floats, event: Bools) -> "Fingerprint":
        of_x, of_outcome = _hash_rows(x), _hash_rows(np.column_stack((time, event)))
        place = np.arange(len(x), dtype=np.uint64) * _GOLDEN
        parts = (of_x + place, of_outcome + place, _mixed(of_x) + of_outcome)
        return cls(*(f"{int(_mixed(part).sum()):016x}" for part in parts))

    def admits(self, other: "Fingerprint") -> bool:
        """Whether those are these rows in this order, perhaps with other features or outcomes.

        If just one of the two agrees and the rows are the same, then rows that tie in it have
        changed places.
        """
        n_same = (self.features == other.features) + (self.outcomes == other.outcomes)
        return n_same == 2 or (n_same == 1 and self.rows != other.rows)


def _hash_rows(x: Floats) -> Ints:
    hashes, column = np.empty(len(x), np.uint64), np.arange(x.shape[1], dtype=np.uint64) * _GOLDEN
    for rows in slices(len(x), _CELLS_AT_ONCE // x.shape[1]):
        cells = np.where(np.isnan(x[rows]), np.inf, x[rows] + 0.0)  # one NaN, and one zero
        hashes[rows] = _mixed(cells.view(np.uint64) + column).sum(axis=1)
    return hashes


def _mixed(values: Ints) -> Ints:
    """The finaliser of SplitMix64 (Steele, Lea and Flood, 2014)."""
    values = (values ^ values >> 30) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ values >> 27) * np.uint64(0x94D049BB133111EB)
    mixed: Ints = values ^ values >> 31
    return mixed
