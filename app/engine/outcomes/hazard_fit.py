"""Proportional hazards that are constant between knots, by the likelihood of intervals."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, time_within
from .weibull import Weibull, over_growth

_TURNS = 40
PENALTY, _MOST_LOG_RATIO, _MOST_STEP = 1.0, 15, 1e3
_PRIOR_ROWS = 10.0


@dataclass(frozen=True)
class _Scores:
    values: Floats  # [score, row]
    curvature: Floats

    def log_risks(self, coefficients: Floats) -> Floats:
        return coefficients @ self.values

    def gradient(self, slopes: Floats) -> Floats:
        return slopes @ self.values.T


@dataclass(frozen=True)
class HazardFit:
    """`scores` are [score, row] and centred. `knots` are shares of the Weibull's last time."""

    steps: Floats  # [cell] the hazard between two knots
    slopes: Floats  # [score]

    @classmethod
    def start(cls, own: Weibull, scores: Floats, knots: Floats) -> "HazardFit":
        """A Weibull regression."""
        columns = _Scores(scores, scores**2 @ own.of_events)
        fit = own.solve(columns, PENALTY, own.start(columns), np.ones(1))
        steps = np.diff(np.append(0, own.hazard(fit, knots[1:])))
        return cls(bounded(steps, knots), fit[0, 2:])

    def improved(self, own: Weibull, scores: Floats, knots: Floats) -> "HazardFit":
        """The hazard in each cell takes steps of EM, and the scores' slopes take Newton's."""
        steps, slopes = self.steps, self.slopes
        for _ in range(_TURNS):
            ratios, hazard = ratios_of(slopes, scores), np.append(0, steps.cumsum())
            bounds = [own.entry, own.lower, own.upper]
            unseen, before, after = ratios * np.interp(bounds, knots, hazard)
            within = np.maximum(after - before, 1e-14)
            share = own.of_events * ratios / -np.expm1(-within)
            seen = time_within(knots, own.upper, share) - time_within(knots, own.lower, share)
            exposed = time_within(knots, own.upper, own.weight * ratios)
            exposed -= time_within(knots, own.entry, own.weight * ratios)
            steps = updated(own, knots, steps * seen, exposed, self.steps)
            lived, failed = own.weight * (before - unseen), over_growth(within)
            bend = lived + own.of_events * failed * (within + failed - 1)
            slopes = slopes + newton_step(scores, slopes, own.of_events * failed - lived, bend)
        return HazardFit(steps, slopes)


def ratios_of(slopes: Floats, scores: Floats) -> Floats:
    found: Floats = np.exp((slopes @ scores).clip(-_MOST_LOG_RATIO, _MOST_LOG_RATIO))
    return found


def updated(own: Weibull, knots: Floats, seen: Floats, exposed: Floats, usual: Floats) -> Floats:
    """[cell] the hazards, from the events `seen` times the cell's width, and the time at risk.

    With delayed entry, a few rows with the `usual` hazards join each risk set. Otherwise the event
    of the first row to enter would be put before the second enters, and end the curve there.
    """
    prior = _PRIOR_ROWS * own.entry.any() * np.diff(knots)
    return bounded((seen + prior * usual) / np.maximum(exposed + prior, 1e-300), knots)


def newton_step(scores: Floats, slopes: Floats, residuals: Floats, bend: Floats) -> Floats:
    """It is at most half a step, as the hazards move at the same time."""
    step = np.linalg.solve(
        scores * bend @ scores.T + PENALTY * np.eye(len(slopes)),
        scores @ residuals - PENALTY * slopes,
    )
    damped: Floats = step / max(2, 4 * np.abs(step).sum())
    return damped


def bounded(steps: Floats, knots: Floats) -> Floats:
    return steps.clip(1e-6 * np.diff(knots), _MOST_STEP)
