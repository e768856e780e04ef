"""What the cause of an event says about where in its interval the event fell.

Each cause has proportional hazards of its own, by the likelihood F_k(upper) − F_k(lower) over
S(entry). Each interval is cut into a few parts, within which the causes' shares are taken as level.
The hazards start as Weibull regressions, and then take steps of EM on a fine grid.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, Ints, time_within
from ..base.lbfgs import minimise
from .hazard_fit import PENALTY, bounded, newton_step, ratios_of, updated
from .outcomes import Outcomes
from .weibull import MOST_LOG_HAZARD, SHAPE_PRIOR, TOLERANCE, Weibull, over_growth

PARTS = 8
_TURNS, _LEAST_RISE = 10, 1e-14


@dataclass(frozen=True)
class Shares:
    within: Floats  # [row, part] how the chance of its event is shared out
    likelihoods: Floats  # [row] the chance of its outcome, given its entry

    @classmethod
    def of(cls, rows: Outcomes, scores: Floats, knots: Floats, edges: Floats) -> "Shares":
        """`edges` [row, 1 + part] cut the intervals, and `knots` are shares of the last time."""
        assert rows.cause is not None
        counts, is_cause = rows.weight > 0, rows.cause == np.arange(rows.n_causes)[:, None]
        own = Weibull.of(rows.take(counts))
        cases = np.flatnonzero(own.of_events)
        lower, upper = own.lower[cases, None], own.upper[cases, None]
        cuts = (edges[counts][cases] / own.end).clip(lower, upper)
        cuts = np.where(upper - lower > 1e-6, cuts, np.linspace(lower, upper, PARTS + 1)[..., 0].T)
        sample = _Sample(own, scores[:, counts], cases, is_cause[:, counts][:, cases], cuts)
        steps, slopes = sample.improved(knots, *sample.start(knots))
        times = np.column_stack((np.broadcast_to(rows.entry.times, len(edges)), edges)) / own.end
        rises = np.diff(_hazards(knots, steps, ratios_of(slopes, scores), times))
        chances = _chances(np.maximum(rises[..., 1:], _LEAST_RISE), is_cause) + 1e-300
        whole, reached = chances.sum(axis=1), np.exp(-rises[..., 0].sum(axis=0))
        return cls(chances / whole[:, None], reached * np.where(rows.event, whole, 1))


@dataclass(frozen=True)
class _Sample:
    """The rows with weight. The cases are those with an event."""

    own: Weibull
    scores: Floats  # [score, row]
    cases: Ints
    is_cause: Bools  # [cause, case]
    cuts: Floats  # [case, 1 + part]

    def start(self, knots: Floats) -> tuple[Floats, Floats]:
        """The hazards [cause, cell] and the slopes [cause, score] of Weibull regressions."""
        own, weight = self.own, self.is_cause * self.own.of_events[self.cases]
        events = weight.sum(axis=1, keepdims=True) + 1
        penalties = np.full((len(events), len(self.scores)), PENALTY)
        prior = np.hstack((0 * events + 1e-3, SHAPE_PRIOR * events, penalties))
        curvature = np.hstack((events, events, weight @ self.scores.T[self.cases] ** 2)) + prior
        fits = np.zeros(prior.shape)
        fits[:, :1] = np.log(events / own.exposure)

        def loss(flat: Floats) -> tuple[float, Floats]:
            fits = flat.reshape(prior.shape)
            log, slopes = self._log_likelihood(fits)
            return (prior * fits**2).sum() / 2 - log, (prior * fits - slopes).reshape(1, -1)

        with np.errstate(all="ignore"):  # a step too long is halved
            found = minimise(loss, fits.reshape(1, -1), curvature.ravel(), TOLERANCE)
        fits = found.reshape(prior.shape)
        return bounded(np.diff(own.hazard(fits, knots[1:]), prepend=0), knots), fits[:, 2:]

    def _log_likelihood(self, fits: Floats) -> tuple[float, Floats]:
        """With its slopes by the `fits` [cause, parameter], which are as `Weibull` has them."""
        own, cases, log_risks = self.own, self.cases, fits[:, 2:] @ self.scores

        def between(times: Floats, log_risks: Floats) -> tuple[Floats, Floats]:
            """[cause, row, span] the hazards, and their slopes by the log of the shape."""
            powers = np.exp(fits[:, 1:2, None]) * own.clock(times.clip(1e-300))
            logs = (fits[:, :1] + log_risks)[..., None] + powers
            hazards = np.exp(logs.clip(-MOST_LOG_HAZARD, MOST_LOG_HAZARD)) * (times > 0)
            return np.diff(hazards), np.diff(hazards * powers)

        lived, lived_by_shape = between(np.column_stack((own.entry, own.lower)), log_risks)
        rises, rises_by_shape = between(self.cuts, log_risks[:, cases])
        rises, weight = np.maximum(rises, _LEAST_RISE), own.of_events[cases]
        whole, within, met = self._posterior(rises)
        by_rise = weight[:, None] * (self.is_cause[..., None] * within / rises - met)
        by_level = -own.weight * lived[..., 0]
        by_level[:, cases] += (by_rise * rises).sum(axis=2)
        by_shape = (by_rise * rises_by_shape).sum(axis=(1, 2)) - lived_by_shape[..., 0] @ own.weight
        log = weight @ np.log(whole) - (lived[..., 0] @ own.weight).sum()
        return log, np.column_stack((by_level.sum(axis=1), by_shape, by_level @ self.scores.T))

    def _posterior(self, rises: Floats) -> tuple[Floats, Floats, Floats]:
        """From the hazards [cause, case, part]: each case's chance, given its interval's start.

        Then [case, part] the chance that it fell in each part, and the share that it lived through.
        """
        chances, total = _chances(rises, self.is_cause) + 1e-300, rises.sum(axis=0)
        whole = chances.sum(axis=1)
        within = chances / whole[:, None]
        lived = np.where(total > 1e-6, (1 - over_growth(total)) / total, 0.5)
        return whole, within, (1 - within.cumsum(axis=1)).clip(0) + within * lived

    def improved(self, knots: Floats, first: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        own, cases, cuts, scores = self.own, self.cases, self.cuts, self.scores
        steps, slopes, weight = first.copy(), slopes.copy(), own.of_events[cases, None]

        def between(times: Floats, weight: Floats) -> Floats:
            """[cell] the time in the spans between `times` [row, 1 + span], by their weights."""
            ends, starts = times[:, 1:].ravel(), times[:, :-1].ravel()
            return time_within(knots, ends, weight.ravel()) - time_within(
                knots, starts, weight.ravel()
            )

        watched = np.column_stack((own.entry, own.lower))
        for _ in range(_TURNS):
            ratios = ratios_of(slopes, scores)
            rises = np.diff(_hazards(knots, steps, ratios[:, cases], cuts)).clip(_LEAST_RISE)
            _, within, met = self._posterior(rises)
            expected = own.weight * np.diff(_hazards(knots, steps, ratios, watched))[..., 0]
            expected[:, cases] += (weight * met * rises).sum(axis=2)
            for k, is_own in enumerate(self.is_cause):
                at_risk = weight * ratios[k, cases, None]
                seen = between(cuts[is_own], (at_risk * within / rises[k])[is_own])
                exposed = between(watched, own.weight * ratios[k]) + between(cuts, at_risk * met)
                steps[k] = updated(own, knots, steps[k] * seen, exposed, first[k])
                residuals = -expected[k]
                residuals[cases] += weight[:, 0] * is_own
                slopes[k] += newton_step(scores, slopes[k], residuals, expected[k])
        return steps, slopes


def _hazards(knots: Floats, steps: Floats, ratios: Floats, times: Floats) -> Floats:
    """[cause, row, k] cumulative, at these `times` [row, k]."""
    baselines = np.array([np.interp(times, knots, np.append(0, k.cumsum())) for k in steps])
    found: Floats = ratios[..., None] * baselines
    return found


def _chances(rises: Floats, is_cause: Bools) -> Floats:
    """[row, part] of its own cause, given its interval's start. `rises` is [cause, row, part]."""
    total, own = rises.sum(axis=0), (rises * is_cause[..., None]).sum(axis=0)
    found: Floats = np.exp(total - total.cumsum(axis=1)) * -np.expm1(-total) * own / total
    return found
