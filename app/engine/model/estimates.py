"""What a model says about some rows, and what a caller means to read of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ..base.arrays import Floats, Ints, batches
from ..curves.curves import Curves
from ..outcomes.target import Target
from .rows import Rows

_CELLS_AT_ONCE = 64_000


class Demand(NamedTuple):
    """A model may prepare for it. It changes only the speed: any reading gives the same numbers."""

    n_rows: int
    times: Floats  # [k]
    per_row: bool = False  # each row is read at so many times of its own instead
    quantiles: bool = False
    whole: bool = False  # areas or hazards are read

    def cost(self, n_bins: int) -> int:
        """Of a row whose curves cost nothing until they are read.

        Conditioning may need the whole curves after all, so a batch must not grow too large.
        """
        return n_bins if self.whole else len(self.times) + self.per_row * n_bins // 32


class Footing(NamedTuple):
    """What a tail builds on."""

    risk: Floats  # [target, row] before any calibration
    seen: Floats  # [row] the share of the risk that is left, as curves stay level after follow-up
    until: Floats  # [row] when its follow-up thins out
    factor: Floats | float = 1.0  # [target, row] by which recalibrations multiply the hazards


class Estimates(ABC):
    n_rows: int

    @abstractmethod
    def curves(self, rows: slice) -> Curves: ...

    @abstractmethod
    def cost(self) -> Ints | int:
        """[row] about how many numbers its curves hold at once."""

    def risk(self, target: Target) -> Floats:
        """[row] what ranks the rows for this target."""
        return np.concatenate([target.risk(curves) for _, curves in self.batches()])

    def unfollowed(self, time: Floats | float, since: Floats | None = None) -> Floats:
        """[row] the share of its evidence whose follow-up ends before the time, or times [row, 1].

        Evidence in which all had the event by `since` [row, 1] says nothing of later times either.
        """
        return np.zeros(self.n_rows)

    def footing(self, targets: Sequence[Target], ended: float) -> Footing:
        """Follow-up has thinned out once this share of the evidence has `ended`."""
        risk = np.reshape([self.risk(each) for each in targets], (len(targets), self.n_rows))
        return Footing(risk, np.ones(self.n_rows), np.full(self.n_rows, np.inf))

    def batches(self, first: int = 0, extra_cost: int = 0) -> Iterator[tuple[slice, Curves]]:
        """The curves of a few rows at a time. The slices count from `first`."""
        if self.n_rows == 1:
            yield slice(first, first + 1), self.curves(slice(0, 1))
            return
        for rows in batches(np.broadcast_to(self.cost() + extra_cost, self.n_rows), _CELLS_AT_ONCE):
            yield slice(first + rows.start, first + rows.stop), self.curves(rows)


Predictor: TypeAlias = Callable[[Rows], Estimates]
"""It can be pickled, and several threads may call it at once."""
