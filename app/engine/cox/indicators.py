"""The indicator columns of the factors' labels, which are never formed."""

import numpy as np

from ..base.arrays import Floats, Ints

_ROWS_PER_COMBINATION = 16


class Indicators:
    """Factors with few labels are joined, so that one pass over the rows serves several."""

    def __init__(self, columns: Ints, count: int) -> None:
        """`columns` [factor, row] is the one among `count` in which the row has its 1."""
        self._count, most = count, columns.shape[1] // _ROWS_PER_COMBINATION
        self._combination: list[Ints] = []  # [group][row]
        self._columns: list[Ints] = []  # [group][combination, factor]
        for own in columns:
            lowest, width = int(own.min()), int(np.ptp(own)) + 1
            if not self._columns or len(self._columns[-1]) * width > most:
                self._combination.append(np.zeros(len(own), np.intp))
                self._columns.append(np.zeros((1, 0), np.intp))
            joined = self._combination[-1] * width + (own - lowest)
            is_seen = np.bincount(joined) > 0
            earlier, label = np.divmod(np.flatnonzero(is_seen), width)
            self._combination[-1] = (is_seen.cumsum() - 1).take(joined)
            self._columns[-1] = np.column_stack((self._columns[-1][earlier], label + lowest))

    def add_effects(self, total: Floats, coefficients: Floats) -> None:
        """Add to `total` [fit, row] the `coefficients` [fit, column] of each row's labels."""
        for combination, columns in zip(self._combination, self._columns, strict=True):
            total += coefficients.take(columns.T, axis=1).sum(axis=1).take(combination, axis=1)

    def sums(self, values: Floats) -> Floats:
        """[fit, column] of `values` [fit, row]."""
        sums = np.zeros((len(values), self._count))
        for combination, columns in zip(self._combination, self._columns, strict=True):
            for total, own in zip(sums, values, strict=True):
                joined = np.bincount(combination, own).repeat(columns.shape[1])
                np.add.at(total, columns.ravel(), joined)
        return sums
