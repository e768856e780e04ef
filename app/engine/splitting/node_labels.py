"""The labels that are present in each trial. A level is one label, or missing, in one trial."""

import numpy as np

from ..base.arrays import Array, Floats, Ints, opens_run, starts
from .candidates import Trials

_TABLE_CELLS_PER_ENTRY = 8  # a table of all labels beats sorting up to about here


class Levels:
    def __init__(self, trials: Trials) -> None:
        layout = trials.tiles.layout
        stride = int(trials.highest.max()) + 1
        key = layout.node_of_tile() * stride + trials.codes
        table_size = len(layout.size) * stride
        if table_size <= _TABLE_CELLS_PER_ENTRY * key.size:
            present, level = _number_by_table(key, table_size)
        else:
            present, level = _number_by_sorting(key)
        self.of_cell: Ints = level  # [position, tile]
        self.trial: Ints = present // stride  # [level], rising
        self.count: Ints = np.bincount(self.trial)  # [trial]
        self.first = starts(self.count)  # [trial]

    @property
    def rank(self) -> Ints:
        """Each level's place within its trial."""
        return np.arange(len(self.trial)) - self.first[self.trial]

    def total(self, cells: Array) -> Floats:
        return np.bincount(self.of_cell.ravel(), cells.ravel(), len(self.trial))

    def rank_by(self, key: Array, rng: np.random.Generator) -> Ints:
        """Each level's place within its trial by rising key, with ties in random order."""
        rank = np.empty(len(key), np.intp)
        rank[np.lexsort((rng.random(len(key)), key, self.trial))] = self.rank
        return rank


def _number_by_table(key: Ints, table_size: int) -> tuple[Ints, Ints]:
    seen = np.zeros(table_size, bool)
    seen[key] = True
    present = np.flatnonzero(seen)
    number = np.empty(table_size, np.intp)
    number[present] = np.arange(len(present))
    return present, number.take(key)


def _number_by_sorting(key: Ints) -> tuple[Ints, Ints]:
    # Sorting keys with their place in the low bits is faster than an argsort.
    bits = key.size.bit_length()
    packed = np.sort((key.ravel() << bits) | np.arange(key.size))
    rising = packed >> bits
    opens = opens_run(rising)
    level = np.empty(key.size, np.intp)
    level[packed & ((1 << bits) - 1)] = np.cumsum(opens) - 1
    return rising[opens], level.reshape(key.shape)
