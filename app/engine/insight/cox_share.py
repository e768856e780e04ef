"""What the Cox model of a blend adds to importance, partial dependence and explanations."""

import numpy as np

from ..base.arrays import Floats, Ints, slices, starts
from ..base.runner import Runner
from ..cox.model import Cox, relative
from ..data.outcomes import Outcomes
from .disturbed_walks import Method

_MOST_ROWS_AVERAGED = 10_000
_CELLS_AT_ONCE = 1_000_000
_LEAST_LOG_RISK = 1e-7  # below it, rounding would spoil the slope


def disturbed_risks(
    cox: Cox, x: Floats, outcomes: Outcomes, groups: list[list[int]], method: Method
) -> Floats:
    """Cross-validated risks [1 + group, row]: plain, then with each group disturbed.

    A forest averages over its trees' shuffles, so here a row gets its mean risk over the values
    of all rows in its fold. `anti` reverses the group's effect instead.
    """
    members = np.argsort(cox.basis.features)[[j for group in groups for j in group]]
    first = starts(np.array([len(group) for group in groups], np.intp))
    log_risks = np.empty((1 + len(groups), len(x)))
    for rows, terms in cox.terms(x, outcomes.folds):
        log_risks[0, rows] = terms.sum(axis=1)
        if groups:
            log_risks[1:, rows] = np.add.reduceat(terms.take(members, axis=1), first, axis=1).T
    fold, weight = outcomes.folds, outcomes.weight
    for effect in log_risks[1:]:
        if method == "anti":
            effect[:] = log_risks[0] - 2 * effect
        else:
            sums, sizes = np.bincount(fold, weight * relative(effect)), np.bincount(fold, weight)
            effect[:] = log_risks[0] - effect + np.log(sums[fold] / sizes[fold])
    return cox.risk(log_risks)


def dependence(
    cox: Cox, x: Floats, share: Floats, feature: int, values: Floats, bins: Ints, runner: Runner
) -> tuple[Floats, Floats]:
    """The mean risk [value] and survival [value, each of the bins] over rows of these shares."""
    column = cox.basis.features.tolist().index(feature)
    others = np.concatenate([terms.sum(axis=1) - terms[:, column] for _, terms in cox.terms(x)])
    asked = np.zeros((len(values), x.shape[1]))
    asked[:, feature] = values
    effects = [effect for _, terms in cox.terms(asked) for effect in terms[:, column].tolist()]
    if len(x) > _MOST_ROWS_AVERAGED:
        others, share = _merged(others, share)
    risk, survival = np.empty(len(values)), np.empty((len(values), len(bins)))
    for k, effect in enumerate(effects):
        runner.report("cox", k, len(effects))
        risk[k] = share @ cox.risk(others + effect)
        for some in slices(len(bins), _CELLS_AT_ONCE // len(share)):
            survival[k, some] = share @ cox.survival(others + effect, bins[some])
    return risk, survival


def parts(cox: Cox, x: Floats, passed: Ints | None) -> tuple[Floats, Floats]:
    """The risk at log risk 0, or the survival in the bin `passed` [1], and [row, feature] each
    row's difference from that, shared out in proportion to the terms of its log risk."""

    def output(log_risk: Floats) -> Floats:
        return cox.risk(log_risk) if passed is None else cox.survival(log_risk, passed)[:, 0]

    typical, shares = output(np.zeros(1)), np.empty(x.shape)
    for rows, terms in cox.terms(x):
        total = terms.sum(axis=1)
        total[np.abs(total) < _LEAST_LOG_RISK] = _LEAST_LOG_RISK
        shares[rows, cox.basis.features] = terms * ((output(total) - typical) / total)[:, None]
    return typical[0], shares


def _merged(log_risks: Floats, share: Floats) -> tuple[Floats, Floats]:
    """Rows whose log risks agree to 0.01 become one, with their mean hazard."""
    cell = np.unique(np.rint(log_risks * 100), return_inverse=True)[1]
    total, hazard = np.bincount(cell, share), np.bincount(cell, share * relative(log_risks))
    is_used = hazard > 0
    return np.log(hazard[is_used] / total[is_used]), total[is_used]
