"""The scores at one time: Brier, AUC and calibration.

They score the chance of being event-free: survival, or 1 less the incidence of a cause.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats
from ..outcomes.target import Target
from .calibration import Calibration, CalibrationTable
from .censoring import CensoringWeights


@dataclass(frozen=True)
class TimeDependentMetrics:
    """Predictions are [model + 1, subject] with the reference last."""

    censoring: CensoringWeights  # of subjects
    target: Target
    calibrator: CalibrationTable

    def is_event_free(self, time: float) -> Bools:
        outcomes = self.censoring.outcomes
        return (outcomes.time > time) | ~self.target.is_case(outcomes)

    def squared_errors(self, time: float, predicted: Floats) -> Floats:
        errors: Floats = (self.is_event_free(time) - predicted) ** 2
        return errors

    def score(self, time: float, predicted: Floats) -> tuple[Floats, Floats, Calibration]:
        """The Brier scores [model + 1], the AUCs [model], and the first model's calibration."""
        censoring, at, is_event_free = self.censoring, np.array([time]), self.is_event_free(time)
        brier = censoring.mean(self.squared_errors(time, predicted)[..., None], at)[:, 0]
        weight = censoring.weights(at)[1][:, 0]
        rows = censoring.is_scored(at)[:, 0] & ~np.isnan(predicted[0])
        auc = np.array(
            [_auc(each[rows], is_event_free[rows], weight[rows]) for each in predicted[:-1]]
        )
        rows |= (
            not censoring.outcomes.entry.is_delayed
        )  # a curve that has reached 0 is known at any time
        own = censoring.outcomes.take(rows), predicted[0, rows], is_event_free[rows], weight[rows]
        return brier, auc, self.calibrator.at(time, *own)


def _auc(predicted: Floats, is_event_free: Bools, weight: Floats) -> float:
    """The chance that a case up to the time is predicted less likely to be event-free than one
    who is."""
    order, event_weight = np.argsort(predicted[is_event_free]), weight[~is_event_free]
    if not (len(order) and event_weight.any()):
        return np.nan
    survivors, so_far = (
        predicted[is_event_free][order],
        np.append(0, np.cumsum(weight[is_event_free][order])),
    )
    below = so_far[np.searchsorted(survivors, predicted[~is_event_free], side="left")]
    up_to = so_far[np.searchsorted(survivors, predicted[~is_event_free], side="right")]
    return float(1 - np.average(below + up_to, weights=event_weight) / (2 * so_far[-1]))
