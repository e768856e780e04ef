"""A Cox model's log risks of its training rows, with groups of features perturbed."""

import numpy as np

from ..base.arrays import Floats, starts
from ..model.questions import Perturbation
from ..model.rows import Rows
from .model import Cox, relative


def perturbed_log_risks(cox: Cox, rows: Rows, question: Perturbation) -> Floats:
    """[1 + group, row] each against its own stratum's baseline.

    A forest averages over its trees' shuffles, so here a row gets its mean risk over the values of
    all rows in its fold. `anti` reverses the group's effect instead.
    """
    groups, fold, weight = question.groups, question.outcomes.folds, question.outcomes.weight
    members = np.argsort(cox.basis.features)[[j for group in groups for j in group]]
    first = starts(np.array([len(group) for group in groups], np.intp))
    log_risks = np.empty((1 + len(groups), len(rows)))
    for some, terms in cox.terms(rows.x, fold):
        log_risks[0, some] = terms.sum(axis=1)
        if groups:
            log_risks[1:, some] = np.add.reduceat(terms.take(members, axis=1), first, axis=1).T
    for effect, group in zip(log_risks[1:], groups, strict=True):
        if cox.strata and cox.strata.feature in group:  # its baseline is part of its effect
            effect += np.log(cox.summed_hazards / cox.summed_hazards[0])[cox.strata.of(rows.x)]
        if question.method == "anti":
            effect[:] = log_risks[0] - 2 * effect
        else:
            sums, sizes = np.bincount(fold, weight * relative(effect)), np.bincount(fold, weight)
            effect[:] = log_risks[0] - effect + np.log(sums[fold] / sizes[fold])
    return log_risks
