"""The scores at one time: Brier, AUC and calibration.

They judge the chance of being spared: survival, or 1 less the incidence of a cause.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, Ints, quantiles
from ..data.life_table import Timeline
from ..data.outcomes import Outcomes
from .censoring import Censoring


@dataclass(frozen=True)
class Calibration:
    """Groups of rows at one time, from the highest risk. Arrays are [group]."""

    n_rows: Ints
    predicted: Floats  # the mean survival, or the mean incidence of a cause
    observed: Floats  # NaN if the group is not followed so long


@dataclass(frozen=True)
class Judge:
    censoring: Censoring  # of subjects
    reference: Timeline
    cause: int | None
    n_groups: int

    def score(self, time: float, predicted: Floats) -> tuple[list[float], Calibration]:
        """The Brier score, that of the reference, the AUC, and the calibration."""
        outcomes, at = self.censoring.outcomes, np.array([time])
        outlives, weight = (each[:, 0] for each in self.censoring.weights(at))
        is_spared = outlives | ~outcomes.is_case(self.cause)
        if outcomes.entry is None:
            reference = np.repeat(self.reference.spared(at, self.cause), len(weight))
        else:
            reference = self.reference.spared_since(outcomes.entry, time, self.cause)
        rows, scores = self.censoring.is_judged(time) & ~np.isnan(predicted), [np.nan] * 3
        if rows.any():
            share = outcomes.weight[rows].sum() / outcomes.weight.sum()
            scores = [
                float(weight[rows] @ (is_spared - each)[rows] ** 2 / share)
                for each in (predicted, reference)
            ]
            scores.append(_auc(predicted[rows], is_spared[rows], weight[rows]))
        rows |= outcomes.entry is None  # a curve that has reached 0 is known at any time
        return scores, self._calibrate(time, np.flatnonzero(rows), predicted, is_spared, weight)

    def _calibrate(
        self, time: float, rows: Ints, predicted: Floats, is_spared: Bools, weight: Floats
    ) -> Calibration:
        """Groups of about equal weight, in which equal predictions stay together."""
        outcomes, found = self.censoring.outcomes, []
        shares = np.arange(1, self.n_groups) / self.n_groups
        edges = quantiles(predicted[rows], shares, outcomes.weight[rows]) if len(rows) else shares
        group = np.searchsorted(edges, predicted[rows])
        for members in (rows[group == each] for each in np.unique(group)):
            own = outcomes.take(members)
            observed = self._observed(time, own, is_spared[members], weight[members])
            found.append(
                (len(members), np.average(predicted[members], weights=own.weight), observed)
            )
        n_rows, *spared = np.array(found).reshape(-1, 3).T
        return Calibration(
            n_rows.astype(int), *(each if self.cause is None else 1 - each for each in spared)
        )

    def _observed(self, time: float, own: Outcomes, is_spared: Bools, weight: Floats) -> float:
        if own.entry is not None:  # no one curve holds for rows that enter at different times
            return float(np.average(is_spared, weights=weight)) if weight.any() else np.nan
        line, at = own.timeline, np.array([time])
        is_known = time <= line.last_time or line.survival(at)[0] == 0
        return float(line.spared(at, self.cause)[0]) if is_known else np.nan


def _auc(predicted: Floats, is_spared: Bools, weight: Floats) -> float:
    """The chance that a case up to the time is predicted less likely to be spared than one
    who is."""
    order, event_weight = np.argsort(predicted[is_spared]), weight[~is_spared]
    if not (len(order) and event_weight.any()):
        return np.nan
    survivors, so_far = (
        predicted[is_spared][order],
        np.append(0, np.cumsum(weight[is_spared][order])),
    )
    below = so_far[np.searchsorted(survivors, predicted[~is_spared], side="left")]
    up_to = so_far[np.searchsorted(survivors, predicted[~is_spared], side="right")]
    return float(1 - np.average(below + up_to, weights=event_weight) / (2 * so_far[-1]))
