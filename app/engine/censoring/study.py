"""The cohorts of some rows, with the times and the censoring weights by which to score them."""

from dataclasses import dataclass
from typing import Literal, get_args

from ..base.arrays import Floats
from ..base.errors import require
from ..base.runner import Runner
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import Target
from ..scores.censoring import Censoring, Marginal
from ..scores.cohorts import Cohort, Schedule, schedule, varies_over_time
from ..scores.times import event_quantiles, supported
from .covariates import Covariates
from .forest import fit_conditional
from .screen import screen

CensoringModel = Literal["auto", "marginal", "conditional"]


@dataclass(frozen=True)
class Study:
    whole: Cohort  # all subjects, from their start
    of_whole: Censoring
    times: Floats
    window: float | None
    schedule: Schedule
    censorings: list[Censoring]  # [cohort] of the schedule
    depends_on: list[str]  # the covariates that clearly predict censoring, as a message names them

    @classmethod
    def of(
        cls,
        rows: Outcomes,
        covariates: Covariates,
        target: Target,
        runner: Runner,
        times: Floats | None = None,
        model: CensoringModel = "auto",
        window: float | None = None,
        whole: Cohort | None = None,
    ) -> "Study":
        """All rows must have some weight. Covariates that change over time bring a window."""
        allowed = get_args(CensoringModel)
        require(model in allowed, f"censoring must be one of {', '.join(allowed)}.")
        if window is None and rows.subject is not None:
            window = rows.median_spell if varies_over_time(rows, covariates.matrix()) else None
        whole = whole or Cohort.of(rows)
        grid = event_quantiles(whole.outcomes, target) if times is None else times
        asked = [(whole, grid), *(schedule(rows, whole, grid, window) if window else ())]
        cohorts = [
            (cohort.outcomes, covariates.at_start(cohort), float(cohort.own_times(own).max()))
            for cohort, own in asked
        ]
        screens = [screen(*each) for each in cohorts]
        depends_on = {
            own.named(j): None
            for (_, own, _), found in zip(cohorts, screens, strict=True)
            for j in found.clear(len(screens))
        }
        is_conditional = model == "conditional" or (model == "auto" and bool(depends_on))
        censorings: list[Censoring] = [
            fit_conditional(outcomes, own.pick(found.suspects()), end, runner)
            if is_conditional
            else Marginal(outcomes)
            for (outcomes, own, end), found in zip(cohorts, screens, strict=True)
        ]
        of_whole, *of_windows = censorings
        if window:
            return cls(whole, of_whole, grid, window, asked[1:], of_windows, list(depends_on))
        grid = supported(grid, of_whole) if times is None else grid
        return cls(whole, of_whole, grid, None, [(whole, grid)], [of_whole], list(depends_on))
