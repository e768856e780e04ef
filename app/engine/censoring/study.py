"""The cohorts of some rows, with the times and the censoring weights by which to score them."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

from ..base.arrays import Floats, Ints
from ..base.errors import require
from ..base.runner import Runner
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import Target
from ..scores.censoring import Censoring, Marginal
from ..scores.cohorts import Cohort, Schedule, varies_over_time, windows
from ..scores.times import event_quantiles, supported, window_ends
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
    suspects: list[tuple[Covariates, float]]  # of `whole` and each window, with its last time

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
        usual: Floats | None = None,
    ) -> "Study":
        """All rows must have some weight. Covariates that change over time bring a window.

        Default times come from the `usual` ones, or else from the events of the `whole`.
        """
        allowed = get_args(CensoringModel)
        require(model in allowed, f"censoring must be one of {', '.join(allowed)}.")
        if window is None and rows.subject is not None:
            window = rows.median_spell if varies_over_time(rows, covariates.matrix()) else None
        whole = whole or Cohort.of(rows)
        if rows.is_recurrent:  # an event that repeats does not end the follow-up
            rows = rows.until_terminal()
            whole = replace(whole, outcomes=whole.outcomes.until_terminal())
        if (grid := usual if times is None else times) is None:
            grid = event_quantiles(whole.outcomes, target)
        grid = window_ends(grid, window) if window and times is None else grid
        asked = [(whole, grid), *(windows(rows, grid, window) if window else ())]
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
        suspects = [
            (own.pick(found.suspects()), end)
            for (_, own, end), found in zip(cohorts, screens, strict=True)
        ]
        censorings: list[Censoring] = [
            fit_conditional(cohort.outcomes, *own, runner)
            if is_conditional
            else Marginal(cohort.outcomes)
            for (cohort, _), own in zip(asked, suspects, strict=True)
        ]
        if not window:
            grid = supported(grid, censorings[0]) if times is None else grid
            asked, censorings = [(whole, grid)] * 2, censorings * 2
        of_whole, *others = censorings
        return cls(
            whole, of_whole, grid, window or None, asked[1:], others, [*depends_on], suspects
        )

    @property
    def at_times(self) -> list[tuple[Censoring, float]]:
        """For each of the `times`, its cohort's censoring and its time on that clock."""
        pairs = zip(self.schedule, self.censorings, strict=True)
        return [(own, t) for (cohort, at), own in pairs for t in cohort.own_times(at).tolist()]

    def among(self, subjects: Ints, runner: Runner, cohort: int | None = None) -> Censoring:
        """Fitted anew to some subjects of a cohort in the schedule, or of `whole`.

        A small subgroup may be followed quite otherwise than the rows that share its leaves.
        """
        own = (self.whole if cohort is None else self.schedule[cohort][0]).outcomes.take(subjects)
        if self.of_whole.kind == "marginal":
            return Marginal(own)
        covariates, end = self.suspects[1 + cohort if self.window and cohort is not None else 0]
        return fit_conditional(own, covariates.take(subjects), end, runner)
