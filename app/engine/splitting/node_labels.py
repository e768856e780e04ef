"""The labels that are present in each trial. A level is one label, or missing, in one trial."""

import numpy as np

from ..base.arrays import Array, Floats, Ints, starts
from .candidates import Trials


class Levels:
    def __init__(self, trials: Trials) -> None:
        layout = trials.tiles.layout
        stride = int(trials.highest.max()) + 1
        key = layout.node_of_tile() * stride + trials.codes
        present, level = np.unique(key, return_inverse=True)
        self.of_cell: Ints = level.reshape(key.shape)  # [position, tile]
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
