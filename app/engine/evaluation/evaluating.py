"""Judging a forest's curves against outcomes and other models."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Bools, Floats, Ints
from ..base.errors import require
from ..base.runner import Runner
from ..base.warnings import Caution
from ..censoring.cautions import dependent_censoring
from ..censoring.covariates import Covariates
from ..censoring.study import CensoringModel, Study
from ..cox.tuning import NoCoxError
from ..data.frames import Columns
from ..data.rows import SurvivalData
from ..forest.forest import Forest
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import Target
from ..prediction.extrapolation import beyond_follow_up
from ..prediction.outputs import checked_times
from ..scores.cohorts import Cohort, Landmark
from ..scores.intervals import OUT_OF_BAG_WIDENING, Percentiles
from ..scores.times import event_quantiles
from . import cautions, inspections
from .counts import CountJudge
from .drift import calendar_drift
from .entrants import Entrant, Rival
from .judge import Judge
from .options import checked_elapsed, checked_starts, checked_thresholds, labelled
from .results import Evaluation


def evaluate(
    forest: Forest,
    data: SurvivalData,
    times: ArrayLike | None = None,
    *,
    in_bag: Ints | None = None,
    n_groups: int = 5,
    runner: Runner | None = None,
    cause: str | None = None,
    bootstrap: int = 0,
    level: float = 0.95,
    seed: int = 0,
    baseline: SurvivalData | None = None,
    compare: Sequence[Rival] = (),
    censoring: CensoringModel = "auto",
    elapsed: ArrayLike | None = None,
    window: float | None = None,
    by: Columns | None = None,
    thresholds: ArrayLike | None = None,
    started: ArrayLike | None = None,
) -> Evaluation:
    """Score other rows, or with `in_bag` the training rows, each by the trees that left it out.

    `baseline` is the training rows. A Cox model of them is then the first comparison, "cox".
    `elapsed` [row] scores each row from that time on, and NaN leaves it out. `by` is one column
    with its name, whose labels make `subgroups`. `started` [row] is any number that rises with
    the date of a row's time 0, to check for drift. docs/judging.md defines each score and option.
    """
    require(bootstrap >= 0 and 0 < level < 1, "bootstrap must be >= 0, and level between 0 and 1.")
    require(window is None or 0 < window < np.inf, "window must be above 0, and finite.")
    require(window is None or elapsed is None, "Give window or elapsed, and not both.")
    runner, rivals = runner or Runner(), [Rival("", forest, in_bag), *compare]
    target = forest.target(cause)
    is_plain = data.time_lower is None and not data.recurrent
    require(
        is_plain or (elapsed is None and window is None and cause is None),
        "Intervals and recurrent events take no elapsed, window or cause.",
    )
    require(
        Target.named(data.causes, cause) == Target.named(forest.causes, cause),
        "The data and the forest must list their causes in one order.",
    )
    grid = None if times is None else checked_times(times)
    require(grid is None or len(grid), "times must not be empty.")
    entrants = [Entrant.of(rival, data, in_bag is not None) for rival in rivals]
    if data.subject is None and elapsed is None:
        data = data.without_idle_entry(min(each.forest.timeline.times[0] for each in rivals))
    has_weight = data.outcomes.weight > 0
    is_answered = np.all([has_weight, *(e.model.answers(e.rows) for e in entrants)], axis=0)
    scored, rows, whole = _scored(data.outcomes, is_answered, target, elapsed)

    factor, codes = (None, np.zeros(0)) if by is None else labelled(by, len(data.x))
    percentiles = Percentiles(level, 1.0 if in_bag is None else OUT_OF_BAG_WIDENING)
    last_time, warnings = forest.timeline.last_time, list[Caution]()
    if not is_plain:
        grid = _default_times(rows, target, last_time) if grid is None else grid
        warnings += beyond_follow_up(float(grid.max()), last_time)
    if not data.recurrent:
        tables = [(own.features, own.x) for own in (data, *(each.data for each in compare)) if own]
        covariates = Covariates.of(tables + ([((factor,), codes[:, None])] if factor else []))
        covariates = covariates if len(scored) == len(data.x) else covariates.take(scored)
        needs_weights = grid is None or not inspections.is_straddled(rows, grid).all()
        is_placed = needs_weights and rows.lower is not None
        whole = Cohort.of(inspections.for_weighting(rows)) if is_placed else whole
        censoring = "marginal" if censoring == "auto" and not needs_weights else censoring
        study = Study.of(rows, covariates, target, runner, grid, censoring, window, whole)
        grid, window = study.times, study.window
        warnings += dependent_censoring(study) if needs_weights else ()
        warnings += inspections.between_inspections(rows, grid)
        warnings += inspections.inspected_later(rows, last_time)
        warnings += cautions.beyond_training(whole, grid, last_time)
    assert grid is not None
    read_at = grid if elapsed is None and window is None else None
    try:
        entrants[1:1] = (
            [entrants[0].cox(forest, baseline, data, cause, read_at, runner)] if baseline else []
        )
    except NoCoxError as error:
        warnings.append(Caution("no_baseline", f"There is no Cox baseline, as {error}."))
    is_own = in_bag is not None and data.time_lower is None
    every = [*entrants, entrants[0].pooled(data.outcomes.life_table if is_own else forest.timeline)]
    judge: Judge | CountJudge
    if data.recurrent:
        judge = CountJudge.of(every, scored, rows, grid, n_groups, percentiles)
    else:
        wanted = None if thresholds is None else checked_thresholds(thresholds)
        judge = Judge.of(every, scored, rows, study, cause, n_groups, wanted, percentiles, runner)
        if started is not None and is_plain and cause is None and elapsed is None and not window:
            starts = checked_starts(started, len(data.x))[scored[whole.rows]]
            warnings += calendar_drift(judge.panels[0], starts)
    logs = [] if rows.lower is None else inspections.log_likelihoods(every, scored, rows)

    def among(is_kept: Bools) -> Evaluation:
        found, own = judge.among(is_kept, bootstrap, seed, runner), scored[is_kept]
        if logs:
            found = inspections.with_likelihoods(
                found, np.array(logs)[:, is_kept], rows.take(is_kept)
            )
        # A landmark may score several spells of one subject.
        count = data.outcomes.take(own).n_subjects
        cases = own[target.is_case(rows)[is_kept]]
        n_events = len(cases) if data.recurrent else data.outcomes.take(cases).n_subjects
        return replace(
            found, n_subjects=count, n_events=n_events, n_scored=min(found.n_scored, count)
        )

    found, subgroups = among(np.ones(len(scored), bool)), {}
    if factor:
        labels = [*(factor.labels or ()), None]
        place = np.nan_to_num(codes[scored], nan=len(labels) - 1).astype(np.intp)
        subgroups = {labels[k]: among(place == k) for k in np.unique(place)}
    return replace(
        found,
        n_unscored=int(has_weight.sum() - is_answered.sum()),
        subgroups=subgroups,
        warnings=(*warnings, *found.warnings),
    )


def _default_times(rows: Outcomes, target: Target, last_time: float) -> Floats:
    """For intervals and recurrent events: within the follow-up of training, if possible."""
    is_within = target.is_case(rows) & (rows.time <= last_time)
    early = replace(rows, event=is_within) if is_within.any() else rows
    if rows.is_recurrent:
        return event_quantiles(early, target)
    shared = inspections.shared_times(rows)
    if shared is None:  # no time has scores, so one will do
        every = event_quantiles(early, target)
        return every[len(every) // 2, None]
    return shared[shared <= last_time] if shared[0] <= last_time else shared


def _scored(
    outcomes: Outcomes, is_answered: Bools, target: Target, elapsed: ArrayLike | None
) -> tuple[Ints, Outcomes, Cohort]:
    """The places of the scored rows, their outcomes, and their subjects."""
    scored = np.flatnonzero(is_answered)
    rows = outcomes.take(scored)
    require(target.is_case(rows).any(), "No event can be scored. Use more trees, or other rows.")
    if elapsed is None:
        return scored, rows, Cohort.of(rows)
    found = Landmark.at(rows, checked_elapsed(elapsed, len(is_answered))[scored])
    require(len(found.rows), "No row is still at risk at its elapsed time, so none can be scored.")
    require(
        target.is_case(found.outcomes).any(),
        f"None of the {len(found.rows):,} rows at risk has the event after its elapsed time.",
    )
    return scored[found.rows], found.outcomes, replace(found, rows=np.arange(len(found.rows)))
