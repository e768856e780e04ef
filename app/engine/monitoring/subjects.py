"""How many independent subjects some rows are worth."""

import numpy as np

from ..base.arrays import Bools, Floats, Ints

_LARGEST_AMOUNT = 1e50  # whose powers stay finite


def is_amount(values: Floats) -> Bools:
    """Whether each can serve as a weight or a count."""
    return (values >= 0) & (values <= _LARGEST_AMOUNT)


class Subjects:
    """Kish's effective sample size, (Σ W)² / Σ W², where W is a subject's total weight.

    It takes a subject's rows to be alike, which is the worst case for a test. Rows may come in
    batches.
    """

    def __init__(self, n_keys: int = 0) -> None:
        self._of_key = np.zeros(n_keys)
        self._total = self._squares = 0.0

    def add(self, weight: Floats, key: Ints | None = None, count: Floats | None = None) -> None:
        """All are [row]. Rows that share a `key` of 0 or more are one subject.

        Any other row stands for `count` subjects, each of this `weight`.
        """
        whole = weight if count is None else weight * count
        self._total += float(whole.sum())
        if key is not None:
            has_key = key >= 0
            np.add.at(self._of_key, key[has_key], whole[has_key])
            whole, weight = whole[~has_key], weight[~has_key]
        self._squares += float(whole @ weight)

    @property
    def effective(self) -> float:
        squares = self._squares + float(self._of_key @ self._of_key)
        return self._total**2 / squares if squares else 0.0
