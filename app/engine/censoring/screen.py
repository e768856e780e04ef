"""A quick test, for each covariate, of whether the hazard of censoring differs along it.

It is a log-rank test between the covariate's labels, or between bins of its values.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, Ints, effective_size, slices
from ..base.distributions import chi_square_tail
from ..outcomes.outcomes import Outcomes
from ..scores.censoring import FollowUp
from .covariates import Covariates

_MOST_SUBJECTS, _CELLS_AT_ONCE = 10_000, 1 << 20
_BINS, _LEAST_PER_BIN = 9, 25
_FALSE_ALARMS = 1e-3  # the chance of any, where censoring is independent
_LEAST_EFFECT = 0.01  # about the variance of the log hazard of censoring
_HINT, _FAINT_HINT = 0.01, 0.05


@dataclass(frozen=True)
class Dependence:
    """Arrays are [covariate]."""

    p_value: Floats
    effect: Floats  # the statistic's excess for each censored subject

    def clear(self, n_cohorts: int) -> Ints:
        """Those beyond chance among all the tests and large enough to matter, the largest first."""
        is_sure = self.p_value < _FALSE_ALARMS / (n_cohorts * len(self.p_value))
        found = np.flatnonzero(is_sure & (self.effect >= _LEAST_EFFECT))
        return found[np.argsort(-self.effect[found])]

    def suspects(self) -> Ints:
        """Those worth a place in a model of censoring. Noise there would bias the weights."""
        hinted = np.flatnonzero(self.p_value < _HINT / np.sqrt(len(self.p_value)))
        return hinted if len(hinted) else np.flatnonzero(self.p_value < _FAINT_HINT)


def censored_by(outcomes: Outcomes, time: float) -> tuple[Floats, Bools]:
    """The durations, and whether each ends in a censoring that a score at the time may miss."""
    follow_up = FollowUp(outcomes)
    is_early = follow_up.duration < follow_up.until(time).max(initial=0)
    return follow_up.duration, ~outcomes.event & is_early


def some_of(count: int, most: int) -> Ints:
    """All places, or always the same random ones."""
    if count <= most:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, most, replace=False))


def screen(outcomes: Outcomes, covariates: Covariates, time: float) -> Dependence:
    """Of the censoring before this time."""
    count, rows = len(covariates.columns), some_of(len(outcomes.time), _MOST_SUBJECTS)
    own, p_value, effect = outcomes.take(rows), np.ones(count), np.zeros(count)
    duration, is_censored = censored_by(own, time)
    if not is_censored.any():
        return Dependence(p_value, effect)
    residual, variance = _residuals(own, duration, is_censored)
    by_unit = np.bincount(own.units[0], residual)
    design_effect = max(float(by_unit @ by_unit) / (float(residual @ residual) or 1.0), 1.0)
    for part in slices(count, _CELLS_AT_ONCE // len(rows)):
        places = np.arange(part.start, part.stop)
        statistic, df = _statistics(covariates.pick(places), rows, residual, variance)
        statistic /= design_effect
        effect[part] = (statistic - df) * design_effect / effective_size(own.weight[is_censored])
        for j in np.flatnonzero((statistic > df) & (df > 0)):
            p_value[places[j]] = chi_square_tail(statistic[j], df[j])
    return Dependence(p_value, effect)


def _residuals(own: Outcomes, duration: Floats, is_censored: Bools) -> tuple[Floats, Floats]:
    """Each subject's censoring less that expected of it, and the variance of that, weighted."""
    _, place = np.unique(duration, return_inverse=True)
    place = 2 * place + ~own.event  # events come first
    at_risk = np.bincount(place, own.weight)[::-1].cumsum()[::-1]
    hazard = np.bincount(place, own.weight * is_censored) / at_risk
    expected, variance = hazard.cumsum()[place], (hazard * (1 - hazard)).cumsum()[place]
    return own.weight * (is_censored - expected), own.weight**2 * variance


def _statistics(
    covariates: Covariates, rows: Ints, residual: Floats, variance: Floats
) -> tuple[Floats, Ints]:
    """[covariate] the chi-square statistic, and its degrees of freedom."""
    group = _groups(covariates, rows)
    size = group.max(axis=0) + 1
    cell, owner = (group + (size.cumsum() - size)).ravel(), np.arange(len(size)).repeat(size)

    def sums(values: Floats) -> Floats:
        return np.bincount(cell, values.repeat(len(size)), size.sum())

    # Either variance alone raises false alarms in a group where few are expected to be censored.
    spread = np.maximum(sums(variance), sums(residual**2))
    is_informative = spread > 1e-12 * spread.max()
    terms = sums(residual) ** 2 / np.where(is_informative, spread, np.inf)
    return np.bincount(owner, terms), np.bincount(owner, is_informative).astype(np.intp) - 1


def _groups(covariates: Covariates, rows: Ints) -> Ints:
    """[row, covariate] 0 if missing, and else by its label or bin."""
    x, n_bins = covariates.matrix(rows), int(np.clip(len(rows) // _LEAST_PER_BIN, 2, _BINS))
    rising, n_known = np.sort(x, axis=0), (~np.isnan(x)).sum(axis=0)
    ranks = np.arange(1, n_bins + 1)[:, None] * (n_known - 1) // n_bins
    *edges, highest = np.take_along_axis(rising, ranks, axis=0)
    group = np.ones(x.shape, np.intp)
    for edge in edges:
        group += np.where(edge < highest, x > edge, x >= edge)
    is_factor = np.array([each.kind == "factor" for each in covariates.features])
    group[:, is_factor] = np.nan_to_num(x[:, is_factor] + 2).clip(0)  # an unseen label is -1
    return group * ~np.isnan(x)
