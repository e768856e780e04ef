"""The log-rank test between labels, for every kind of outcome."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats, Ints, effective_size
from ..base.distributions import chi_square_tail
from ..outcomes.outcomes import Outcomes
from .influence import needs_robust
from .inspections import InIntervals
from .residuals import AtKnownTimes, Residuals

_MOST_SKEW = 0.08


@dataclass(frozen=True)
class LogRankTest:
    """A test of whether the labels of `by` share one hazard, or one rate of recurrences."""

    statistic: float
    """The chi-square."""
    df: int
    """Its degrees of freedom."""
    p_value: float
    """The chance of so large a statistic if the labels did not differ."""
    robust: bool
    """Whether its variance comes from the differences between subjects or groups. It does with
    weights, groups, recurrent events or `time_lower`."""


def log_rank(rows: Outcomes, label: Ints) -> LogRankTest | None:
    """The rows all have weight, and their labels [row] count from 0.

    None if no two labels can be compared. A terminal event only ends its subject's follow-up.
    """
    if rows.is_recurrent:
        rows = replace(rows, event=rows.event & ~rows.ends_curve, cause=None, n_causes=0)
    if not rows.event.any():
        return None
    residuals = (AtKnownTimes if rows.lower is None else InIntervals)(rows, label)
    if isinstance(residuals, AtKnownTimes) and not needs_robust(rows):
        is_robust, (statistic, df) = False, _plain(rows, label, residuals)
    else:
        is_robust, (statistic, df) = True, _robust(rows, label, residuals)
    return LogRankTest(statistic, df, chi_square_tail(statistic, df), is_robust) if df else None


def _plain(rows: Outcomes, label: Ints, residuals: AtKnownTimes) -> tuple[float, int]:
    line, share = rows.life_table, residuals.share
    excess = np.bincount(label, rows.event) - share @ line.events
    ties = line.events * (line.at_risk - line.events) / np.maximum(line.at_risk - 1, 1)
    return _chi_square(rows, excess, np.diag(share @ ties) - (share * ties) @ share.T)


def _robust(rows: Outcomes, label: Ints, residuals: Residuals) -> tuple[float, int]:
    """A small label that has few events by chance also seems to vary little, and would stand out.

    Where that can happen, the labels must also differ by the variance that all of them show.
    """
    unit, n_units = rows.units
    influence = np.empty((label.max() + 1, n_units))
    for k in range(len(influence)):
        influence[k] = np.bincount(unit, rows.weight * residuals.of_label(k))
    # The scores sum to 0 over the labels, and must still do so where one is left out.
    is_tested = influence.any(axis=1)
    influence -= np.outer(is_tested, influence.sum(axis=0) / max(is_tested.sum(), 1))
    excess = influence.sum(axis=1)
    statistic, df = _chi_square(rows, excess, influence @ influence.T)
    expected = np.bincount(label, rows.weight * residuals.expected)
    share = expected / expected.sum()
    n_telling = effective_size(rows.weight[rows.event], unit[rows.event])
    if df and _skew(share, n_telling) > _MOST_SKEW * np.sqrt(df):
        pooled = _pooled_covariance(rows, label, residuals.expected, share)
        statistic = min(statistic, _chi_square(rows, excess, pooled)[0])
    return statistic, df


def _skew(share: Floats, n_units: float) -> float:
    """The summed squares of the skewness of the labels' scores, from so many equal units."""
    spread = share * (1 - share)
    return float(((1 - 4 * spread[spread > 0]) / spread[spread > 0]).sum() / n_units)


def _pooled_covariance(rows: Outcomes, label: Ints, expected: Floats, share: Floats) -> Floats:
    """[label, label] if all counts vary by one multiple of their means, as quasi-Poisson ones."""
    _, piece = np.unique(rows.units[0] * len(share) + label, return_inverse=True)
    surplus = np.bincount(piece, rows.weight * (rows.event - expected))
    poisson = np.bincount(label, rows.weight**2 * expected)
    centring = np.eye(len(share)) - share[:, None]
    covariance: Floats = surplus @ surplus / poisson.sum() * (centring * poisson) @ centring.T
    return covariance


def _chi_square(rows: Outcomes, excess: Floats, covariance: Floats) -> tuple[float, int]:
    """With its degrees of freedom: the directions in which the excess [label] can vary."""
    spread, axes = np.linalg.eigh(covariance)
    is_informative = spread > 1e-10 * max(spread.max(), rows.life_table.events.max() ** 2 * 1e-6)
    statistic = ((excess @ axes[:, is_informative]) ** 2 / spread[is_informative]).sum()
    return float(statistic), int(is_informative.sum())
