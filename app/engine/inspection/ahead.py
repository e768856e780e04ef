"""Contributions to a chance that is given survival so far, or that lies in a tail."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats
from ..forest.forest import Forest
from ..model.contributions import passed_through
from ..outcomes.target import ANY_EVENT, Target
from ..prediction.outlooks import NUDGE, outlook_of
from ..tails.tail import Tail


@dataclass(frozen=True)
class Ahead:
    """The elapsed time gets what it changes for an average subject. The features share the rest."""

    forest: Forest
    target: Target
    time: float
    tail: Tail | None

    def contributions(
        self, x: Floats, value: Floats, elapsed: Floats | None, is_in_tail: Bools
    ) -> tuple[float, Floats]:
        """[row, feature] and with `elapsed` one more column. `value` [row] is the prediction."""
        rows = np.arange(len(x))[~is_in_tail] if elapsed is None else np.arange(min(len(x), 1))
        parts = np.zeros(x.shape)
        baseline, parts[rows] = self.forest.model.contributions(x[rows], self.target, self.time)
        if self.tail and self.time > self.tail.end:
            baseline = self._typical(self.tail, None)
        lasted = np.zeros(len(x)) if elapsed is None else elapsed
        for since in np.unique(lasted[~is_in_tail]).tolist() if elapsed is not None else ():
            alike = (lasted == since) & ~is_in_tail
            parts[alike] = self._given(x[alike], value[alike], since)
        if self.tail and is_in_tail.any():
            typical = np.full(np.count_nonzero(is_in_tail), baseline)
            if elapsed is not None:
                typical[:] = [self._typical(self.tail, each) for each in elapsed[is_in_tail, None]]
            parts[is_in_tail] = self._by_risk(x[is_in_tail], value[is_in_tail], typical)
        if elapsed is None:
            return baseline, parts
        return baseline, np.column_stack((parts, value - baseline - parts.sum(axis=1)))

    def _given(self, x: Floats, value: Floats, since: float) -> Floats:
        """The value is a ratio A / B of two outputs, each of which has its own contributions.

        Between the average subject and the row, ΔA = mean(A / B) ΔB + mean(B) Δ(A / B).
        """
        model, target, start = self.forest.model, self.target, since * NUDGE
        usual, parts = model.contributions(x, target, (since + self.time) * NUDGE)
        if target.cause is not None:
            before, earlier = model.contributions(x, target, start)
            usual, parts = usual - before, parts - earlier
        alive, of_alive = model.contributions(x, ANY_EVENT, start)
        mean_ratio = (value + (usual / alive if alive > 1e-9 else value)) / 2
        mean_alive = np.maximum(alive + of_alive.sum(axis=1) / 2, 1e-9)
        found: Floats = (parts - mean_ratio[:, None] * of_alive) / mean_alive[:, None]
        return found

    def _by_risk(self, x: Floats, value: Floats, typical: Floats) -> Floats:
        """A tail knows the features only through the risk."""
        risk, parts = self.forest.model.contributions(x, self.target, None)
        slope = typical * (1 - typical) / (risk or 1) + 1e-12
        return passed_through(
            -parts if self.target.cause is None else parts, value - typical, slope
        )

    def _typical(self, tail: Tail, elapsed: Floats | None) -> float:
        """The output of the pooled curve, with the tail of an average risk."""
        outlook = outlook_of(slice(1), self.forest.timeline.curves(), tail.typical(), elapsed)
        times = outlook.clock(np.array([self.time]))
        return float(self.target.reported(self.target.event_free(outlook.curves, times)).item())
