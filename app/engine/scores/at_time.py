"""The scores at one time: Brier, AUC and calibration.

They judge the chance of being spared: survival, or 1 less the incidence of a cause.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats
from ..data.life_table import Timeline
from .calibration import Calibration, Calibrator
from .censoring import Censoring


@dataclass(frozen=True)
class Judge:
    """Predictions are [model, subject], and are NaN for the same subjects in every model."""

    censoring: Censoring  # of subjects
    reference: Timeline
    cause: int | None
    calibrator: Calibrator

    def is_spared(self, time: float) -> Bools:
        outcomes = self.censoring.outcomes
        return (outcomes.time > time) | ~outcomes.is_case(self.cause)

    def squared_errors(self, time: float, predicted: Floats) -> Floats:
        """[model + 1, subject] The last is the reference."""
        entry = self.censoring.outcomes.entry
        if entry is None:
            reference = self.reference.spared(np.array([time]), self.cause).repeat(len(predicted.T))
        else:
            reference = self.reference.spared_since(entry, time, self.cause)
        errors: Floats = (self.is_spared(time) - np.vstack((predicted, reference))) ** 2
        return errors

    def score(self, time: float, predicted: Floats) -> tuple[Floats, Floats, Calibration]:
        """The Brier scores [model + 1], the AUCs [model], and the first model's calibration."""
        censoring, at, is_spared = self.censoring, np.array([time]), self.is_spared(time)
        brier = censoring.mean(self.squared_errors(time, predicted)[..., None], at)[:, 0]
        weight = censoring.weights(at)[1][:, 0]
        rows = censoring.is_judged(at)[:, 0] & ~np.isnan(predicted[0])
        auc = np.array([_auc(each[rows], is_spared[rows], weight[rows]) for each in predicted])
        rows |= censoring.outcomes.entry is None  # a curve that has reached 0 is known at any time
        own = censoring.outcomes.take(rows), predicted[0, rows], is_spared[rows], weight[rows]
        return brier, auc, self.calibrator.at(time, *own)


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
