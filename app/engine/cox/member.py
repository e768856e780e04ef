"""The Cox model as a member of a model."""

from functools import partial

import numpy as np

from ..base.arrays import Floats, Ints, slices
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
from .perturbing import perturbed_log_risks
from .sharing import shared_out

_MOST_ROWS_AVERAGED = 5000
_CELLS_AT_ONCE = 1_000_000


class CoxCurves(Curves):
    """S(t) = exp(−r H₀(t)), for a row's relative hazard r and the baseline CHF H₀ (Cox, 1972)."""

    is_whole, restarts = False, True

    def __init__(self, grid: TimeGrid, baselines: Floats, log_risk: Floats, strata: Ints) -> None:
        """`baselines` is [stratum, bin], and `strata` [row]."""
        self.grid, self._baselines, self._ratio = grid, baselines, relative(log_risk)[:, None]
        self._strata = strata if len(baselines) > 1 else None

    def survival(self, times: Floats) -> Floats:
        return np.exp(-self.chf(times))

    def chf(self, times: Floats, cause: int | None = None) -> Floats:
        if times is self.grid.knots:
            baseline = self._baselines if self._strata is None else self._baselines[self._strata]
        elif self._strata is None:
            baseline = self._baselines.take(self.grid.bins(times))
        else:
            baseline = self._baselines[self._strata[:, None], self.grid.bins(times)]
        chf: Floats = self._ratio * baseline
        return chf

    def incidence(self, times: Floats, cause: int) -> Floats:
        return 1 - self.survival(times)

    def hazards(self) -> Hazards:
        steps = np.diff(self._baselines, prepend=0)
        increments = (self._ratio * (steps if self._strata is None else steps[self._strata]))[None]
        return Hazards(self.grid, -np.expm1(-increments), increments)


class CoxMember(Model):
    """Of any event. A training row is answered by the fit that left its fold out."""

    def __init__(self, cox: Cox, grid: TimeGrid) -> None:
        self.grid, self.cox = grid, cox

    def predictor(self, demand: Demand) -> Predictor:
        return partial(_CoxEstimates, self, demand.cost(len(self.grid)))

    def curves(self, log_risk: Floats, strata: Ints) -> Curves:
        return CoxCurves(self.grid, self.cox.hazards, log_risk, strata)

    def perturbed_risks(self, rows: Rows, question: Perturbation, runner: Runner) -> Floats:
        runner.report("cox", 0, 1)
        log_risks = perturbed_log_risks(self.cox, rows, question)
        return self.cox.risk(log_risks, self.cox.strata_of(rows.x))

    def dependence(self, profile: Profile, runner: Runner) -> Means:
        cox, x, share, times = self.cox, profile.x, profile.share, profile.times
        column = cox.basis.features.tolist().index(profile.feature)
        others = np.concatenate([terms.sum(axis=1) - terms[:, column] for _, terms in cox.terms(x)])
        asked, strata = np.zeros((len(profile.values), x.shape[1])), cox.strata_of(x)
        asked[:, profile.feature] = profile.values
        effects = [effect for _, terms in cox.terms(asked) for effect in terms[:, column].tolist()]
        if len(x) > _MOST_ROWS_AVERAGED:
            others, strata, share = _merged(others, strata, share)
        risk, survival = np.empty(len(effects)), np.empty((len(effects), len(times)))
        for k, effect in enumerate(effects):
            runner.report("cox", k, len(effects))
            if cox.strata and cox.strata.feature == profile.feature:
                strata = cox.strata.of(asked[k : k + 1]).repeat(len(share))
            risk[k] = share @ cox.risk(others + effect, strata)
            curves = self.curves(others + effect, strata)
            for some in slices(len(times), _CELLS_AT_ONCE // len(share)):
                survival[k, some] = share @ curves.survival(times[some])
        return Means(risk, np.zeros(len(risk)), survival, survival)

    def contributions(
        self, x: Floats, target: Target, time: float | None, runner: Runner
    ) -> tuple[float, Floats]:
        def output(log_risks: Floats, strata: Ints) -> Floats:
            if time is None:
                return self.cox.risk(log_risks[0], strata[0])
            return self.curves(log_risks[0], strata[0]).survival(np.array([time]))[:, 0]

        return shared_out([self.cox], x, output, len(x))


class _CoxEstimates(Estimates):
    def __init__(self, member: CoxMember, cost: int, rows: Rows) -> None:
        self.n_rows, self._member, self._cost = len(rows), member, cost
        self._log_risk = member.cox.log_risk(rows.x, rows.fold)
        self._strata = member.cox.strata_of(rows.x)

    def curves(self, rows: slice) -> Curves:
        return self._member.curves(self._log_risk[rows], self._strata[rows])

    def cost(self) -> int:
        return self._cost

    def risk(self, target: Target) -> Floats:
        return self._member.cox.risk(self._log_risk, self._strata)


def _merged(log_risks: Floats, strata: Ints, share: Floats) -> tuple[Floats, Ints, Floats]:
    """Rows of a stratum whose log risks agree to 0.01 become one, with their mean hazard."""
    key = np.rint(log_risks * 100) * (strata.max() + 1) + strata
    _, first, cell = np.unique(key, return_index=True, return_inverse=True)
    total, hazard = np.bincount(cell, share), np.bincount(cell, share * relative(log_risks))
    is_used = hazard > 0
    return np.log(hazard[is_used] / total[is_used]), strata[first][is_used], total[is_used]
