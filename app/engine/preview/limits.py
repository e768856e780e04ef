"""Pointwise confidence limits of the Kaplan-Meier curve and of the mean cumulative count."""

from statistics import NormalDist

import numpy as np

from ..base.arrays import Floats, ratio
from ..model.counting import as_counts
from ..outcomes.outcomes import Outcomes
from .influence import needs_robust, robust_variance, steps_at_risk

_REACH = NormalDist().inv_cdf(0.975)
_LEAST_UNITS = 10
_ROUNDING = 1e-6  # of a count, in its standard error


def survival_limits(rows: Outcomes, times: Floats) -> tuple[Floats, Floats]:
    """Greenwood's, on the log-log scale. They are NaN where the curve has reached 0."""
    line = rows.life_table
    per_event = _per_survivor(line.at_risk, line.events)
    variance = _so_far(per_event * line.events / line.at_risk)
    if needs_robust(rows):
        variance = _log_survival_variance(rows, variance, np.append(0, per_event))
    survival, deviation = line.survival(times), np.sqrt(variance)[line.passed(times)]
    hazard = -np.log(np.where(survival > 0, survival, np.nan))
    factor = np.exp(np.nan_to_num(ratio(_REACH * deviation, hazard)).clip(0, 100))
    return np.exp(-hazard * factor), np.exp(-hazard / factor)


def _log_survival_variance(rows: Outcomes, greenwood: Floats, per_event: Floats) -> Floats:
    """Arrays are [1 + event time]."""
    (enters, ends), one = steps_at_risk(rows), np.ones(len(rows.time))
    on_entry = np.array([-greenwood[enters], one])
    at_end = np.array([greenwood[ends] - rows.event * per_event[ends], -one])
    return robust_variance(rows, np.array([np.ones(len(greenwood)), greenwood]), on_entry, at_end)


def count_with_limits(rows: Outcomes, times: Floats) -> tuple[Floats, Floats, Floats]:
    """The limits are on the log scale, and come from the differences between the units.

    They are NaN where those cannot tell the error: with few units, and until two of them differ.
    """
    count, variance = (each[rows.life_table.passed(times)] for each in _count_and_variance(rows))
    spread = ratio(np.sqrt(variance), count)
    is_known = (spread > _ROUNDING) & (rows.units[1] >= _LEAST_UNITS)
    factor = np.exp(_REACH * np.where(is_known, spread, np.nan))
    return count, count / factor, count * factor


def _count_and_variance(rows: Outcomes) -> tuple[Floats, Floats]:
    """[1 + event time] A recurrence adds to the count. A terminal event takes a share of what is
    added later, so its influence at t has one term in the count at t, and one that is constant.
    """
    line = rows.life_table
    rate, ending = line.hazards[0], line.hazards[1:].sum(axis=0)
    curves = as_counts(line.curves())
    count = np.append(0, curves.incidence(line.times, 0))
    per_recurrence = np.append(1, curves.survival(line.times))[:-1] / line.at_risk
    per_end = _per_survivor(line.at_risk, ending * line.at_risk)
    # What a row is expected to add to the constant term, and to take from the term in the count
    added = _so_far(per_recurrence * rate + count[1:] * per_end * ending)
    taken = _so_far(per_end * ending)

    (enters, ends), one = steps_at_risk(rows), np.ones(len(rows.time))
    ended = rows.ends_curve * np.append(0, per_end)[ends]
    recurred = (rows.event & ~rows.ends_curve) * np.append(0, per_recurrence)[ends]
    terms = np.array([np.ones(len(count)), count, count * taken - added])
    on_entry = np.array([added[enters], -taken[enters], one])
    at_end = np.array([recurred + count[ends] * ended - added[ends], taken[ends] - ended, -one])
    return count, robust_variance(rows, terms, on_entry, at_end)


def _per_survivor(at_risk: Floats, events: Floats) -> Floats:
    """[event time] 1 over the rows that are left, or 0 with none."""
    left = at_risk - events
    found: Floats = np.divide(1, left, out=np.zeros(len(left)), where=left > 1e-12 * at_risk)
    return found


def _so_far(steps: Floats) -> Floats:
    return np.append(0, steps.cumsum())
