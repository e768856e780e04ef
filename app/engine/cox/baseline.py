"""The Cox model with which an evaluation compares a forest."""

from collections.abc import Sequence

from ..base.arrays import Floats
from ..base.runner import Runner
from ..data.features import Feature
from ..model.model import Model
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import Target
from .cause_specific import CauseSpecificCox
from .member import CoxMember
from .tuning import fit_cox


def fit_baseline(
    features: Sequence[Feature],
    x: Floats,
    outcomes: Outcomes,
    target: Target,
    times: Floats | None,
    runner: Runner,
) -> Model:
    """For reading the target at these times, or at any."""
    if target.cause is None:
        return CoxMember(fit_cox(features, x, outcomes, runner), outcomes.life_table.grid)
    return CauseSpecificCox(features, x, outcomes, target, times, runner)
