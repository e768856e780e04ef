"""A Cox model as a member of a model."""

from functools import partial

import numpy as np

from ..base.arrays import Floats, slices, starts
from ..base.runner import Runner
from ..curves.curves import Curves
from ..curves.hazards import Hazards
from ..curves.time_grid import TimeGrid
from ..model.estimates import Demand, Estimates, Predictor
from ..model.model import Model
from ..model.questions import Means, Perturbation, Profile
from ..model.rows import Rows
from ..outcomes.target import Target
from .model import Cox, relative

_MOST_ROWS_AVERAGED = 10_000
_CELLS_AT_ONCE = 1_000_000
_LEAST_LOG_RISK = 1e-7  # below it, rounding would spoil the slope


class CoxCurves(Curves):
    """S(t) = exp(−r H₀(t)), for a row's relative hazard r and the baseline CHF H₀ (Cox, 1972)."""

    is_whole, restarts = False, True

    def __init__(self, grid: TimeGrid, baseline: Floats, log_risk: Floats) -> None:
        self.grid, self._baseline, self._ratio = grid, baseline, relative(log_risk)[:, None]

    def survival(self, times: Floats) -> Floats:
        return np.exp(-self.chf(times))

    def chf(self, times: Floats, cause: int | None = None) -> Floats:
        is_whole = times is self.grid.knots
        chf: Floats = self._ratio * (
            self._baseline if is_whole else self._baseline.take(self.grid.bins(times))
        )
        return chf

    def incidence(self, times: Floats, cause: int) -> Floats:
        return 1 - self.survival(times)

    def hazards(self) -> Hazards:
        increments = (self._ratio * np.diff(self._baseline, prepend=0))[None]
        return Hazards(self.grid, -np.expm1(-increments), increments)


class CoxMember(Model):
    """Of any event. A training row is answered by the fit that left its fold out."""

    def __init__(self, cox: Cox, grid: TimeGrid) -> None:
        self.grid, self.cox = grid, cox

    def predictor(self, demand: Demand) -> Predictor:
        return partial(_CoxEstimates, self, demand.cost(len(self.grid)))

    def curves(self, log_risk: Floats) -> Curves:
        return CoxCurves(self.grid, self.cox.hazard, log_risk)

    def perturbed_risks(self, rows: Rows, question: Perturbation, runner: Runner) -> Floats:
        """A forest averages over its trees' shuffles, so here a row gets its mean risk over the
        values of all rows in its fold. `anti` reverses the group's effect instead."""
        runner.report("cox", 0, 1)
        cox, groups, outcomes = self.cox, question.groups, question.outcomes
        members = np.argsort(cox.basis.features)[[j for group in groups for j in group]]
        first = starts(np.array([len(group) for group in groups], np.intp))
        log_risks, fold, weight = (
            np.empty((1 + len(groups), len(rows))),
            outcomes.folds,
            outcomes.weight,
        )
        for some, terms in cox.terms(rows.x, fold):
            log_risks[0, some] = terms.sum(axis=1)
            if groups:
                log_risks[1:, some] = np.add.reduceat(terms.take(members, axis=1), first, axis=1).T
        for effect in log_risks[1:]:
            if question.method == "anti":
                effect[:] = log_risks[0] - 2 * effect
            else:
                sums, sizes = (
                    np.bincount(fold, weight * relative(effect)),
                    np.bincount(fold, weight),
                )
                effect[:] = log_risks[0] - effect + np.log(sums[fold] / sizes[fold])
        return cox.risk(log_risks)

    def dependence(self, profile: Profile, runner: Runner) -> Means:
        cox, x, share, times = self.cox, profile.x, profile.share, profile.times
        column = cox.basis.features.tolist().index(profile.feature)
        others = np.concatenate([terms.sum(axis=1) - terms[:, column] for _, terms in cox.terms(x)])
        asked = np.zeros((len(profile.values), x.shape[1]))
        asked[:, profile.feature] = profile.values
        effects = [effect for _, terms in cox.terms(asked) for effect in terms[:, column].tolist()]
        if len(x) > _MOST_ROWS_AVERAGED:
            others, share = _merged(others, share)
        risk, survival = np.empty(len(effects)), np.empty((len(effects), len(times)))
        for k, effect in enumerate(effects):
            runner.report("cox", k, len(effects))
            risk[k], curves = share @ cox.risk(others + effect), self.curves(others + effect)
            for some in slices(len(times), _CELLS_AT_ONCE // len(share)):
                survival[k, some] = share @ curves.survival(times[some])
        return Means(risk, np.zeros(len(risk)), survival, survival)

    def contributions(self, x: Floats, target: Target, time: float | None) -> tuple[float, Floats]:
        """The baseline is the output at log risk 0. A row's difference from it is shared out in
        proportion to the terms of its log risk."""

        def output(log_risk: Floats) -> Floats:
            if time is None:
                return self.cox.risk(log_risk)
            return self.curves(log_risk).survival(np.array([time]))[:, 0]

        typical, shares = output(np.zeros(1)), np.empty(x.shape)
        for rows, terms in self.cox.terms(x):
            total = terms.sum(axis=1)
            total[np.abs(total) < _LEAST_LOG_RISK] = _LEAST_LOG_RISK
            slope = (output(total) - typical) / total
            shares[rows, self.cox.basis.features] = terms * slope[:, None]
        return float(typical[0]), shares


class _CoxEstimates(Estimates):
    def __init__(self, member: CoxMember, cost: int, rows: Rows) -> None:
        self.n_rows, self._member, self._cost = len(rows), member, cost
        self._log_risk = member.cox.log_risk(rows.x, rows.fold)

    def curves(self, rows: slice) -> Curves:
        return self._member.curves(self._log_risk[rows])

    def cost(self) -> int:
        return self._cost

    def risk(self, target: Target) -> Floats:
        return self._member.cox.risk(self._log_risk)


def _merged(log_risks: Floats, share: Floats) -> tuple[Floats, Floats]:
    """Rows whose log risks agree to 0.01 become one, with their mean hazard."""
    cell = np.unique(np.rint(log_risks * 100), return_inverse=True)[1]
    total, hazard = np.bincount(cell, share), np.bincount(cell, share * relative(log_risks))
    is_used = hazard > 0
    return np.log(hazard[is_used] / total[is_used]), total[is_used]
