"""Contributions to a chance that is given survival so far, or that lies in a tail."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats
from ..base.runner import Runner
from ..forest.forest import Forest
from ..model.contributions import passed_through
from ..model.estimates import Demand
from ..model.rows import Rows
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
    runner: Runner

    def contributions(
        self, x: Floats, value: Floats, elapsed: Floats | None, is_in_tail: Bools
    ) -> tuple[float, Floats]:
        """[row, feature] and with `elapsed` one more column. `value` [row] is the prediction."""
        rows = np.arange(len(x))[~is_in_tail] if elapsed is None else np.arange(min(len(x), 1))
        parts = np.zeros(x.shape)
        baseline, parts[rows] = self.forest.model.contributions(
            x[rows], self.target, self.time, self.runner
        )
        if self.tail and self.time > self.tail.end:
            baseline = self._typical(self.tail, np.zeros((len(self.tail.scales), 1)), None)
        lasted = np.zeros(len(x)) if elapsed is None else elapsed
        for since in np.unique(lasted[~is_in_tail]).tolist() if elapsed is not None else ():
            alike = (lasted == since) & ~is_in_tail
            parts[alike] = self._given(x[alike], value[alike], since)
        if self.tail and is_in_tail.any():
            own = None if elapsed is None else elapsed[is_in_tail]
            parts[is_in_tail] = self._in_tail(
                self.tail, x[is_in_tail], value[is_in_tail], own, baseline
            )
        if elapsed is None:
            return baseline, parts
        return baseline, np.column_stack((parts, value - baseline - parts.sum(axis=1)))

    def _given(self, x: Floats, value: Floats, since: float) -> Floats:
        """The value is a ratio A / B of two outputs, each of which has its own contributions.

        Between the average subject and the row, ΔA = mean(A / B) ΔB + mean(B) Δ(A / B).
        """
        model, target, start = self.forest.model, self.target, since * NUDGE
        usual, parts = model.contributions(x, target, (since + self.time) * NUDGE, self.runner)
        if target.cause is not None:
            before, earlier = model.contributions(x, target, start, self.runner)
            usual, parts = usual - before, parts - earlier
        alive, of_alive = model.contributions(x, ANY_EVENT, start, self.runner)
        mean_ratio = (value + (usual / alive if alive > 1e-9 else value)) / 2
        mean_alive = np.maximum(alive + of_alive.sum(axis=1) / 2, 1e-9)
        found: Floats = (parts - mean_ratio[:, None] * of_alive) / mean_alive[:, None]
        return found

    def _in_tail(
        self, tail: Tail, x: Floats, value: Floats, elapsed: Floats | None, baseline: float
    ) -> Floats:
        """A tail knows the features through the risk and one shift, which add on the log hazard."""
        model, k = self.forest.model, self.target.cause
        causes = range(len(tail.scales)) if k is None else [k]
        tails = tail.of(model.predictor(Demand(len(x), np.zeros(0)))(Rows(x)), x)
        usual, parts = model.contributions(x, self.target, None, self.runner)
        gap = parts.sum(axis=1) / (usual or 1)
        change = np.log1p(gap.clip(-0.98))  # of the log risk
        parts *= (np.where(np.abs(gap) > 1e-9, change / (gap + 1e-300), 1) / (usual or 1))[:, None]
        parts *= tail.coefficients[causes, 2].mean() + 1e-9
        z, shifts = tails.z.copy(), np.pad(tail.strata[:, 1], ((0, 0), (1, 0)))
        for cause in causes:
            z[cause] -= change
            parts[:, tail.feature[cause]] += shifts[cause, tails.stratum[cause]] / len(causes)
        typical = np.full(len(x), baseline)
        if elapsed is not None:
            typical[:] = [self._typical(tail, z[:, [j]], elapsed[[j]]) for j in range(len(x))]
        slope = self.target.slope((typical + value) / 2)
        return passed_through(-parts if k is None else parts, value - typical, slope, 3)

    def _typical(self, tail: Tail, z: Floats, elapsed: Floats | None) -> float:
        """The output of the pooled curve, with the tail of this `z` [cause, 1]."""
        pooled = self.forest.process.curves(self.forest.timeline.curves())
        outlook = outlook_of(slice(1), pooled, tail.typical(z), elapsed)
        times = outlook.clock(np.array([self.time]))
        return float(self.target.reported(self.target.event_free(outlook.curves, times)).item())
