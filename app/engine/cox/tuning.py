"""Fitting the Cox model, with the ridge penalty that cross-validation prefers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Bools, Floats, Ints, effective_size
from ..base.errors import InvalidInputError
from ..base.lbfgs import minimise
from ..base.runner import Runner, Task
from ..data.features import Feature
from ..outcomes.outcomes import FOLDS, Outcomes
from .design import Design
from .likelihood import Likelihood
from .model import LARGEST, Cox, relative
from .strata import MOST_STRATA, Strata, least_proportional, places

PENALTIES = 100 * 10 ** (-np.arange(10) / 2)  # times the columns' summed variance
_LEAST_EVENTS = 5
_TOLERANCE, _ROUGH_TOLERANCE = 1e-4, 1e-2  # of the log likelihood


class NoCoxError(InvalidInputError):
    """No Cox model can be fitted to these rows."""


@dataclass(frozen=True)
class Problem:
    """All fits at once: that of all rows, and then one without each fold."""

    design: Design
    fits: Likelihood
    whole: Likelihood

    def solve(self, penalty: float, start: Floats, tolerance: float = _TOLERANCE) -> Floats:
        def loss(coefficients: Floats) -> tuple[float, Floats]:
            value, slopes = self.fits.with_slopes(self.design.log_risks(coefficients))
            cost = penalty / 2 * np.vdot(coefficients, coefficients) - value.sum()
            return cost, penalty * coefficients - self.design.gradient(slopes)

        with np.errstate(over="ignore", invalid="ignore"):  # a step too long is halved
            return minimise(loss, start, self.design.curvature + penalty, tolerance)

    def tried(self, penalty: float, start: Floats) -> tuple[Floats, float]:
        """With what each fold adds to the likelihood of the fit without it, summed."""
        found = self.solve(penalty, start)
        log_risks = self.design.log_risks(found)
        return found, (self.whole.value(log_risks) - self.fits.value(log_risks))[1:].sum()


class CoxFit:
    """A fitted model, with what it takes to give it strata, or to refit it on some rows."""

    def __init__(
        self,
        features: Sequence[Feature],
        x: Floats,
        outcomes: Outcomes,
        runner: Runner,
        folds: Ints | None = None,
    ) -> None:
        folds = outcomes.folds if folds is None else folds
        if np.count_nonzero(outcomes.event) < _LEAST_EVENTS:
            raise NoCoxError(f"there are fewer than {_LEAST_EVENTS} events")
        if len(np.unique(folds[outcomes.event])) < 2:
            raise NoCoxError("all events are in one group, so it cannot be cross-validated")
        runner.report("cox", 0, len(PENALTIES))
        rows = np.flatnonzero(outcomes.weight > 0)
        self._rows = rows = rows[np.argsort(-outcomes.time[rows], kind="stable")]
        own = outcomes.take(rows)
        # The events carry the information, so their weights sum to their effective number.
        weight = own.weight / own.weight[own.event].sum() * effective_size(own.weight[own.event])
        self._design = design = Design(features, x, rows, weight * own.expected_events())
        if not design.variance > 1e-9:
            raise NoCoxError("no feature varies among the rows at risk")
        self._x, self._own, self._runner = x, replace(own, weight=weight), runner
        is_kept = folds[rows] != np.arange(-1, FOLDS)[:, None]
        problem = Problem(design, Likelihood(own, weight * is_kept), Likelihood(own, weight[None]))
        self._penalty, self._coefficients = _best(problem, len(is_kept), runner)
        cox = _centred(
            Cox(design.basis, design.effects(self._coefficients), np.zeros(0)), x, outcomes
        )
        # New rows are like rows that were left out, whose risks are not overfitted.
        with np.errstate(over="ignore", invalid="ignore"):
            self._log_risk = cox.log_risk(x, folds)[rows]
            (hazard,) = problem.whole.baseline(self._log_risk[None])
        if not (np.abs(cox.effects).max() < LARGEST and hazard[-1] < LARGEST):
            raise NoCoxError("its coefficients grew without bound")
        self.cox = _with_unseen(replace(cox, hazard=hazard), x, outcomes)

    def stratified(self) -> Cox:
        """With strata if some feature clearly needs them. The effects stay."""
        cox, own, basis = self.cox, self._own, self.cox.basis
        has_few = (basis.knots[:, 1:] > basis.knots[:, :-1]).sum(axis=1) < MOST_STRATA
        candidates = [*basis.factors.tolist(), *basis.numbers[has_few].tolist()]
        x, ratios = self._x.take(candidates, axis=1)[self._rows], relative(self._log_risk)
        found = candidates and least_proportional(x, candidates, own, ratios, cox.hazard)
        if not found:
            return cox
        feature, values = found
        stratum, hazards = places(values, self._x[self._rows, feature]), []
        for is_own in stratum == np.arange(1, len(values) + 1)[:, None]:
            (hazard,) = Likelihood(own, (own.weight * is_own)[None]).baseline(self._log_risk[None])
            # Where a stratum has nobody at risk, the hazards are taken as proportional after all.
            entered = np.sort(np.broadcast_to(own.entry.times, is_own.shape)[is_own])
            times = own.life_table.times
            is_seen = entered.searchsorted(times) > own.time[is_own][::-1].searchsorted(times)
            steps = np.where(is_seen, np.diff(hazard), np.diff(cox.hazard))
            hazards.append(np.append(0, steps.cumsum()))
        is_sound = np.max(hazards) < LARGEST
        return replace(cox, strata=Strata(feature, values, np.array(hazards))) if is_sound else cox

    def refits(self, is_kept: Bools) -> Floats:
        """[refit, slot] the effects from the rows [refit, row] that each keeps, at this penalty."""
        own, design, first = self._own, self._design, self._coefficients[:1]
        fits = Likelihood(own, own.weight * is_kept[:, self._rows])
        start = first.repeat(len(is_kept), axis=0)
        task = Task((Problem(design, fits, fits), self._penalty, start, _ROUGH_TOLERANCE))
        (found,) = self._runner.map("cox", Problem.solve, [task])
        # As changes to the effects, so that those of values that training never saw stay.
        changes: Floats = self.cox.effects[0] + design.effects(found - first)
        return changes


def _best(problem: Problem, n_fits: int, runner: Runner) -> tuple[float, Floats]:
    """The penalty falls for as long as that helps."""
    penalties, score = (PENALTIES * problem.design.variance).tolist(), -np.inf
    best = penalties[0], np.zeros((n_fits, len(problem.design.curvature)))
    with runner.share(problem) as shared:
        for done, penalty in enumerate(penalties):
            step = runner.within("cox", done, len(penalties))
            ((found, gain),) = step.map("cox", Problem.tried, [Task((shared, penalty, best[1]))])
            if not gain > score:
                break
            best, score = (penalty, found), gain
    return best


def _centred(cox: Cox, x: Floats, outcomes: Outcomes) -> Cox:
    """Each feature's mean effect becomes 0 in every fit, so that they can share a baseline."""
    basis, shares = cox.basis, np.zeros(cox.basis.count + 1)
    weight = outcomes.weight[:, None] / outcomes.weight.sum()
    for rows in cox.parts(x):
        (slot, share), labels = basis.between(x[rows]), basis.of_labels(x[rows])
        for slots, part in ((slot, 1 - share), (slot + 1, share), (labels, np.ones(labels.shape))):
            shares += np.bincount(slots.ravel(), (part * weight[rows]).ravel(), len(shares))
    means = np.add.reduceat(cox.effects * shares[:-1], basis.first, axis=1)
    return replace(cox, effects=cox.effects - means.repeat(basis.sizes, axis=1))


def _with_unseen(cox: Cox, x: Floats, outcomes: Outcomes) -> Cox:
    """What training never saw gets the effect that, given to all rows, expects as many events."""
    basis, passed = cox.basis, outcomes.life_table.passed
    exposure = cox.hazard[passed(outcomes.time)] - cox.hazard[passed(outcomes.entry.times)]
    exposure *= outcomes.weight
    expected, without = 0.0, np.zeros(len(basis.features))
    is_complete = np.ones(x.shape[1], bool)
    for rows, terms in cox.terms(x):
        total = terms.sum(axis=1, keepdims=True)
        expected += exposure[rows] @ relative(total[:, 0])
        without += exposure[rows] @ relative(total - terms)
        is_complete &= ~np.isnan(x[rows][outcomes.weight[rows] > 0]).any(axis=0)
    shared, effects, count = np.log(expected / without), cox.effects.copy(), len(basis.numbers)
    missing = np.append(basis.first[:count] + basis.knots.shape[1], basis.first[count:])
    is_complete = is_complete[basis.features]
    effects[:, missing[is_complete]] = shared[is_complete]
    effects[:, basis.first[count:] + 1] = shared[count:]
    return replace(cox, effects=effects)
