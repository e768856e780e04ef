"""Judging a forest's curves against outcomes and other models."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Bools, Ints
from ..base.errors import require
from ..base.runner import Runner
from ..base.warnings import Caution
from ..censoring.study import CensoringModel
from ..censoring.watch import Histories
from ..cox.tuning import NoCoxError
from ..data.frames import Columns
from ..data.rows import SurvivalData
from ..forest.forest import Forest
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import Recurrences, Target
from ..prediction.extrapolation import beyond_follow_up
from ..prediction.outputs import checked_times
from ..scores.cohorts import Cohort
from ..scores.intervals import OUT_OF_BAG_WIDENING, Percentiles
from .cautions import one_for_each_code
from .entrants import Entrant, Rival
from .kinds import Scored, Scoring
from .options import Options, checked_elapsed, checked_thresholds, labelled, with_subjects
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
    subject: ArrayLike | None = None,
) -> Evaluation:
    """Score a model's predictions against the outcomes of some rows.

    docs/methods/scores.md defines each score.

    Args:
        forest: The model.
        data: The rows to score: new rows, or with `in_bag` the training rows in their order.
        times: The times at which predictions are scored. By default they are chosen from the data.
        in_bag: `Fit.in_bag`. Each training row is then predicted by the trees that left it out.
        n_groups: The number of risk groups in each `Calibration`.
        runner: Where the work runs.
        cause: The name of the competing cause to score. The default is any event, or with
            recurrent events their count.
        bootstrap: The number of resamples for confidence intervals. 0 gives none.
        level: The level of those intervals.
        seed: The seed of the resamples.
        baseline: The training rows. A Cox model of them is then the first comparison, "cox".
        compare: Other models to score on the same rows.
        censoring: The model behind the censoring weights (IPCW): one curve for all rows, a curve
            for each row given its features, or whichever the data calls for.
        elapsed: [row] Scores each row from that time on (a landmark). NaN leaves the row out.
        window: Scores the prediction for each time from this long before it. It excludes `elapsed`.
        by: One column with its name, as `{name: values}`. Its labels make the `subgroups`.
        thresholds: The risks at which the net benefit is computed.
        started: [row] Any number that rises with the date of the row's time 0. It allows the check
            for `calendar_drift`.
        subject: [row] Whose each row is, where a subject's landmarks are separate rows. It changes
            only the counts of subjects and of events.
    """
    require(bootstrap >= 0 and 0 < level < 1, "bootstrap must be >= 0, and level between 0 and 1.")
    require(window is None or 0 < window < np.inf, "window must be above 0, and finite.")
    require(window is None or elapsed is None, "Give window or elapsed, and not both.")
    runner, rivals = runner or Runner(), [Rival("", forest, in_bag), *compare]
    target = forest.target(cause)
    cause = None if isinstance(target, Recurrences) else cause  # they are the default
    options = Options(
        times=None if times is None else checked_times(times),
        cause=cause,
        censoring=censoring,
        has_elapsed=elapsed is not None,
        window=window,
        thresholds=None if thresholds is None else checked_thresholds(thresholds),
        started=started,
        n_groups=n_groups,
        percentiles=Percentiles(level, 1.0 if in_bag is None else OUT_OF_BAG_WIDENING),
    )
    kind = Scoring.of(target.scored(data.outcomes))
    kind.check(options)
    require(
        Target.named(data.causes, cause) == Target.named(forest.causes, cause),
        "The data and the forest must list their causes in one order.",
    )
    require(options.times is None or len(options.times), "times must not be empty.")
    entrants = [Entrant.of(rival, data, in_bag is not None) for rival in rivals]
    if data.subject is None and elapsed is None:
        data = data.without_idle_entry(min(each.forest.timeline.times[0] for each in rivals))
    counted = data.outcomes if subject is None else with_subjects(data.outcomes, subject)
    has_weight = data.outcomes.weight > 0
    is_answered = np.all([has_weight, *(e.model.answers(e.rows) for e in entrants)], axis=0)
    places, histories, rows, whole = _scored(data.outcomes, is_answered, target, elapsed)

    factor, codes = (None, np.zeros(0)) if by is None else labelled(by, len(data.x))
    tables = [(own.features, own.x) for own in (data, *(each.data for each in compare)) if own]
    tables += [((factor,), codes[:, None])] if factor else []
    last_time, warnings = forest.timeline.last_time, list[Caution]()
    if in_bag is None and elapsed is None:
        warnings += _in_sample(forest, data)
    scored = Scored(places, len(data.x), histories, rows, whole, tables, target, last_time)
    scoring = kind(scored, options, runner)
    if elapsed is None:
        warnings += beyond_follow_up(float(scoring.times.max()), last_time)
    if baseline:
        read_at = scoring.times if elapsed is None and scoring.reads_only_times else None
        for_cox = Scoring.of(target.scored(baseline.outcomes)).for_cox
        try:
            cox = entrants[0].cox(forest, baseline, data, cause, read_at, for_cox, runner)
            entrants.insert(1, cox)
        except NoCoxError as error:
            warnings.append(Caution("no_baseline", f"There is no Cox baseline, as {error}."))
    table = forest.timeline if in_bag is None else kind.reference(data.outcomes, forest.timeline)
    judge = scoring.judge([*entrants, entrants[0].pooled(table)])

    def among(is_kept: Bools) -> Evaluation:
        found = judge.among(is_kept, bootstrap, seed, runner)
        # A landmark may score several spells of one subject.
        count = counted.take(places[is_kept]).n_subjects
        n_events = target.count(counted.take(np.flatnonzero(is_answered)[scoring.events(is_kept)]))
        return replace(
            found, n_subjects=count, n_events=n_events, n_scored=min(found.n_scored, count)
        )

    found, subgroups = among(np.ones(len(places), bool)), {}
    if factor:
        labels = [*(factor.labels or ()), None]
        place = np.nan_to_num(codes[places], nan=len(labels) - 1).astype(np.intp)
        subgroups = {labels[k]: among(place == k) for k in np.unique(place)}
    return replace(
        found,
        n_unscored=int(has_weight.sum() - is_answered.sum()),
        subgroups=subgroups,
        warnings=one_for_each_code((*warnings, *scoring.warnings, *found.warnings)),
    )


def _in_sample(forest: Forest, data: SurvivalData) -> list[Caution]:
    known = forest.fingerprint
    if known is None or known.rows != data.fingerprint(forest.features).rows:
        return []
    message = (
        "The trees were grown on these very rows, so they seem far better than they are. Use other "
        "rows, or score these out of bag."
    )
    return [Caution("training_rows_reused", message)]


def _scored(
    outcomes: Outcomes, is_answered: Bools, target: Target, elapsed: ArrayLike | None
) -> tuple[Ints, Histories, Outcomes, Cohort]:
    """The places of the scored rows, all their spells, their outcomes, and their subjects."""
    scored = np.flatnonzero(is_answered)
    rows = target.scored(outcomes).take(scored)
    require(target.is_case(rows).any(), "No event can be scored. Use more trees, or other rows.")
    starts = None if elapsed is None else checked_elapsed(elapsed, len(is_answered))[scored]
    histories, whole = Histories.of(rows, starts)
    require(len(whole.rows), "No row is still at risk at its elapsed time, so none can be scored.")
    return scored[histories.scored], histories, rows if starts is None else whole.outcomes, whole
