"""Predicted against observed outcomes, in groups of like risk."""

from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np

from ..base.arrays import Bools, Floats, Ints, effective_size, quantiles
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import Target
from .time_dependent import AtTime

_HAIR = 1e-12


@dataclass(frozen=True)
class CalibrationCurve:
    """The observed outcome as a smooth function of the predicted one.

    Arrays have the shape [point].
    """

    predicted: Floats
    """The predicted survival, or the incidence of a cause, beginning with the highest risk."""
    observed: Floats
    """The smoothed observed counterpart."""
    lower: Floats
    """The lower confidence limit of `observed`, or NaN without `bootstrap`."""
    upper: Floats
    """The upper confidence limit of `observed`, or NaN without `bootstrap`."""


@dataclass(frozen=True)
class Calibration:
    """The predicted and the observed outcome at one time, in groups of rows by predicted risk.

    Arrays have the shape [group], and begin with the highest risk.
    """

    n_rows: Ints
    """The number of rows in each group."""
    predicted: Floats
    """The mean predicted survival, or the mean predicted incidence of a cause."""
    observed: Floats
    """The observed counterpart, or NaN if the group is not followed so long."""
    lower: Floats = field(default_factory=lambda: np.zeros(0))
    """The lower confidence limit of `observed`."""
    upper: Floats = field(default_factory=lambda: np.zeros(0))
    """The upper confidence limit of `observed`."""
    curve: CalibrationCurve | None = None
    """The same comparison as a smooth curve."""


@dataclass(frozen=True)
class CalibrationTable:
    n_groups: int
    level: float

    def of(self, at: AtTime) -> Calibration:
        """The first model's groups, of about equal weight. Equal predictions stay together."""
        # A life table knows for itself how far it reaches.
        kept = at.is_counted if at.censoring.is_common else at.weights.scored[0] > 0
        outcomes, predicted = at.censoring.outcomes.take(kept), at.event_free[0, kept]
        is_event_free, weight = ~at.is_case[kept], at.weights.known[0, kept]
        shares, found = np.arange(1, self.n_groups) / self.n_groups, []
        edges = quantiles(predicted, shares, outcomes.weight) if len(predicted) else shares
        group = np.searchsorted(edges, predicted)
        for rows in (np.flatnonzero(group == each) for each in np.unique(group)):
            own = outcomes.take(rows)
            if at.censoring.is_common:
                observed, influence = _from_life_table(own, at.time, at.target)
            else:  # no one curve holds for rows whose entry or censoring differs
                observed, influence = _from_weights(is_event_free[rows], weight[rows])
            ends = self._interval(observed, _worth(observed, influence, own, weight[rows] > 0))
            found.append(
                (len(rows), np.average(predicted[rows], weights=own.weight), observed, *ends)
            )
        table = np.array(found).reshape(-1, 5).T
        mean, seen, *limits = at.target.reported(table[1:])
        return Calibration(table[0].astype(int), mean, seen, *np.sort(limits, axis=0))

    def _interval(self, share: float, n_rows: float) -> tuple[float, float]:
        """Wilson's, which keeps a width at 0 and at 1."""
        pull = NormalDist().inv_cdf((1 - self.level) / 2) ** 2 / n_rows
        half = np.sqrt(pull * max(share * (1 - share), 0) + pull**2 / 4)
        lower, upper = np.clip((share + pull / 2 + np.array([-half, half])) / (1 + pull), 0, 1)
        return min(lower, share), max(upper, share)


def _from_life_table(own: Outcomes, time: float, target: Target) -> tuple[float, Floats]:
    """The event-free share, and each row's pull on it. The squares sum to Greenwood's variance."""
    line, at = own.life_table, np.array([time])
    if time > line.last_time and line.survival(at)[0] > 0:
        return np.nan, np.zeros(len(own.time))
    count, curve = int(line.passed(at)[0]), target.event_free(line.curves(), line.grid.knots)[0]
    event_free, is_case = float(curve[count]), target.is_case(own)
    times, at_risk = line.times[:count], line.at_risk[:count]
    of_any = line.events[:count] / at_risk
    of_cause = (
        np.bincount(line.passed(own.time), own.weight * is_case, count + 1)[1 : count + 1] / at_risk
    )
    # A case adds its own step, and any event lowers all later steps.
    adds = np.append(1, line.survival(times))[:count] / at_risk
    lowers = (curve[1 : count + 1] - event_free) / np.maximum(1 - of_any, _HAIR) / at_risk
    expected = np.append(0, np.cumsum(adds * of_cause - lowers * of_any))
    step = line.passed(np.minimum(own.time, time))
    seen = is_case * np.append(0, adds)[step] - own.event * np.append(0, lowers)[step]
    return event_free, own.weight * (seen * (own.time <= time) - expected[step])


def _from_weights(is_event_free: Bools, weight: Floats) -> tuple[float, Floats]:
    if not weight.any():
        return np.nan, weight
    share = float(np.average(is_event_free, weights=weight))
    return share, weight * (is_event_free - share) / weight.sum()


def _worth(share: float, influence: Floats, own: Outcomes, is_known: Bools) -> float:
    """How many independent rows with a known outcome would give this share as precisely."""
    if np.isnan(share) or not is_known.any():
        return np.nan
    unit, count = own.units
    variance = float((np.bincount(unit, influence) ** 2).sum())
    if count == 1 or not (_HAIR < share < 1 - _HAIR and variance > _HAIR**2):
        return effective_size(np.bincount(unit, own.weight * is_known))
    return share * (1 - share) / variance * (1 if own.group is None else 1 - 1 / count)
