"""A Cox model for each cause, or one for any event, on the event times of all."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.runner import Runner
from ..data.features import Feature
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import OneCause
from .model import Cox
from .tuning import CoxFit, NoCoxError


@dataclass(frozen=True)
class OfCause:
    cox: Cox
    fit: CoxFit | None  # None if it has too few events. It then gets its pooled hazard.

    def refits(self, is_kept: Bools) -> Floats:
        """[refit, slot] the effects from the rows [refit, row] that each keeps."""
        if self.fit is None:
            return np.zeros((len(is_kept), self.cox.basis.count))
        return self.fit.refits(is_kept)


def of_cause(outcomes: Outcomes, cause: int) -> Outcomes:
    """With the other causes as censoring."""
    if not outcomes.n_causes:
        return outcomes
    return replace(outcomes, event=OneCause(cause).is_case(outcomes), cause=None, n_causes=0)


def fit_each(
    features: Sequence[Feature],
    x: Floats,
    outcomes: Outcomes,
    runner: Runner,
    folds: Sequence[Ints] | None = None,
    needed: int | None = None,
) -> list[OfCause]:
    """It raises if the `needed` cause has no Cox model, or if none has.

    With their own `folds` [cause, row] they are baselines, and have no strata.
    """
    count, knots = outcomes.n_causes or 1, outcomes.life_table.grid.knots
    fits: dict[int, CoxFit] = {}
    for k in range(count):
        try:
            own = outcomes.folds if folds is None else folds[k]
            fits[k] = CoxFit(features, x, of_cause(outcomes, k), runner, own)
        except NoCoxError:
            if k == needed or (k == count - 1 and not fits):
                raise
    found, some = [], next(iter(fits.values())).cox
    for k in range(count):
        line = of_cause(outcomes, k).life_table
        if fit := fits.get(k):
            cox = (fit.stratified() if folds is None else fit.cox).on_bins(line.passed(knots))
        else:
            cox = Cox(some.basis, np.zeros(some.effects.shape), line.hazard(knots))
        found.append(OfCause(cox, fit))
    return found
