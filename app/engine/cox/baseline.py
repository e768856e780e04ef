"""The Cox model with which an evaluation compares a forest. It has one baseline hazard."""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Floats
from ..base.runner import Runner
from ..curves.thinned import Steps
from ..curves.time_grid import TimeGrid
from ..data.features import Feature
from ..model.model import Model
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import Target
from .by_cause import fit_each, of_cause
from .cause_specific import CauseSpecificCox
from .member import CoxMember
from .tuning import CoxFit

_STEPS_OF_INCIDENCE = 200


def fit_baseline(
    features: Sequence[Feature],
    x: Floats,
    outcomes: Outcomes,
    target: Target,
    times: Floats | None,
    runner: Runner,
) -> Model:
    """For reading the target at these times, or at any."""
    table, is_delayed = outcomes.life_table, outcomes.entry.is_delayed
    if target.cause is None:
        return CoxMember(CoxFit(features, x, outcomes, runner).cox, table.grid)
    folds = [of_cause(outcomes, k).folds for k in range(outcomes.n_causes)]
    fits = fit_each(features, x, outcomes, runner, folds, needed=target.cause)
    grid = table.grid
    if times is not None and not is_delayed:
        some = table.times[::-1][:: -(-len(table.times) // _STEPS_OF_INCIDENCE)]
        grid = TimeGrid.of(np.union1d(some, times[times < table.times[-1]]))
    steps = Steps(grid, grid, grid.knots)
    return CauseSpecificCox([each.cox for each in fits], table, is_delayed, steps, folds)
