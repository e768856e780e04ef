"""The skill at one time that a model loses when groups of features are perturbed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..base.arrays import Floats, Ints, ratio, slices
from ..base.errors import require
from ..base.runner import Runner, Task
from ..base.warnings import Caution
from ..censoring.cautions import dependent_censoring, unsupported_times, unwatched_times
from ..censoring.covariates import Covariates
from ..censoring.inspections import advice_on_times, for_weighting, is_straddled, shared_times
from ..censoring.study import Study
from ..censoring.watch import Histories, Watch, deviance
from ..curves.curves import Curves
from ..data.labels import format_rounded
from ..data.rows import SurvivalData
from ..forest.forest import Forest
from ..model.questions import Perturbation, Reading
from ..model.rows import Rows
from ..outcomes.entry import Delayed
from ..outcomes.life_table import LifeTable
from ..outcomes.outcomes import OutcomeKind, Outcomes
from ..outcomes.target import Target
from ..outcomes.turnbull import Turnbull
from ..scores.cohorts import Cohort, varies_over_time
from ..scores.time_dependent import AtTime

_WEIGHTS_PER_TASK = 1 << 20  # subjects x resamples

Losses = Callable[[Ints | None], Floats]
"""[sample, 1 + group + 1] of samples that hold these copies [sample, subject], or of the subjects
themselves. The reference comes last."""


@dataclass(frozen=True)
class _Asked:
    forest: Forest
    rows: Rows
    question: Perturbation
    runner: Runner
    places: Ints  # of the scored rows
    histories: Histories
    whole: Cohort
    covariates: Covariates
    pooled: LifeTable

    def study(
        self, time: float | None, whole: Cohort | None = None, usual: Floats | None = None
    ) -> Study:
        whole, target = whole or self.whole, self.question.target
        times = None if time is None else np.array([time])
        of_rows = whole.outcomes, self.covariates.take(whole.rows), target, self.runner
        whole = replace(whole, rows=np.arange(len(whole.rows)))
        return Study.of(*of_rows, times, whole=whole, usual=usual)

    def perturbed(self, wanted: Ints, reading: Reading) -> Floats:
        """[1 + group + 1, wanted row] with the pooled curve's last."""
        forest, question = self.forest, self.question
        asked = self.rows, self.places[wanted], reading, question, self.runner
        found, curves = forest.model.perturbed_chances(*asked), self.pooled.curves()
        pooled = reading.event_free(forest.process.curves(curves), question.target, slice(None))
        return np.vstack((found, np.broadcast_to(pooled[:, 0], len(wanted))))


def perturbed_skills(
    forest: Forest,
    rows: Rows,
    data: SurvivalData,
    question: Perturbation,
    time: float | None,
    bootstrap: int,
    runner: Runner,
) -> tuple[float, Floats, tuple[Caution, ...]]:
    """The time, by default the middle one of an evaluation, and [1 + group, 1 + resample].

    The first series is plain, and the first sample is the rows themselves. Where features change,
    every spell is judged from its start, and the time is by default the length of a spell.
    """
    places = np.flatnonzero(forest.model.answers(rows) & (data.outcomes.weight > 0))
    spells = question.target.scored(data.outcomes).take(places)
    require(question.target.is_case(spells).any(), "No event is out of bag. Use more trees.")
    starts = None
    if varies_over_time(spells, data.x[places]):
        time, starts = spells.median_spell if time is None else time, spells.entry.times.clip(0)
    histories, whole = Histories.of(spells, starts)
    covariates = Covariates.of([(data.features, data.x)]).take(places[histories.scored])
    of_rows = places[histories.scored], histories, whole, covariates
    pooled = data.outcomes.life_table if spells.lower is None else forest.timeline
    asked = _Asked(forest, rows, question, runner, *of_rows, pooled)
    time, losses, warnings = _BY_KIND[spells.kind](asked, time)
    with runner.share((losses, whole.outcomes)) as shared:
        parts = slices(bootstrap, min(250, _WEIGHTS_PER_TASK // len(whole.rows)))
        tasks = [Task((shared, part, question.seed), part.stop - part.start) for part in parts]
        found = np.vstack([losses(None), *runner.map("bootstrap", _resample, tasks)]).T
    return time, 1 - ratio(found[:-1], found[-1]), tuple(warnings)


def _resample(shared: tuple[Losses, Outcomes], part: slice, seed: int) -> Floats:
    (losses, subjects), rng = shared, np.random.default_rng((seed, 6, part.start))
    return losses(subjects.bootstrap(part.stop - part.start, rng))


def _middle(times: Floats) -> float:
    return float(times[len(times) // 2])


def _of_chances(
    asked: _Asked, time: float | None, whole: Cohort | None = None
) -> tuple[float, Losses, list[Caution]]:
    time = _middle(asked.study(None).times) if time is None else time
    study, target = asked.study(time, whole), asked.question.target
    cohort, ((censoring, own_time),) = study.whole, study.at_times
    plain = AtTime(censoring, target, own_time, np.ones((1, len(cohort.rows))))
    require(
        0 < plain.observed[0] < 1,
        f"There is no skill at the time {format_rounded(time)}: it needs subjects who have had the "
        "event by then, and others who are followed so long without it.",
    )
    reading = Reading(cohort.start, cohort.model_times(study.times))
    event_free = asked.perturbed(asked.whole.rows, reading)
    event_free[:, np.isnan(event_free).any(axis=0)] = np.nan
    warnings = [*dependent_censoring(study), *unsupported_times(study.at_times, study.times)]
    return time, partial(_brier, AtTime(censoring, target, own_time, event_free)), warnings


def _brier(at: AtTime, copies: Ints | None) -> Floats:
    if copies is None:
        return at.brier()
    return AtTime(at.censoring.resampled(copies), at.target, at.time, at.event_free).brier()


def _of_inspections(asked: _Asked, time: float | None) -> tuple[float, Losses, list[Caution]]:
    rows = asked.whole.outcomes
    if time is None and (shared := shared_times(rows)) is not None:
        time = _middle(shared)
    require(
        time is not None and not is_straddled(rows, np.array([time]))[0],
        "There is no skill at a time within some row's interval, as its event may have come before "
        f"or after. {advice_on_times(rows)}. The metric 'error' uses every interval.",
    )
    return _of_chances(asked, time, Cohort.of(for_weighting(rows, Turnbull.of(rows))))


def _of_counts(asked: _Asked, time: float | None) -> tuple[float, Losses, list[Caution]]:
    histories, whole, last_time = asked.histories, asked.whole, asked.forest.timeline.last_time
    if time is None:
        time = _middle(asked.study(None, usual=histories.usual_times(whole, last_time)).times)
    study = asked.study(time)
    ((censoring, own_time),) = study.at_times
    ends = np.broadcast_to(whole.model_times(study.times), (len(whole.rows), 1))
    watch = histories.watch(whole, ends, censoring, own_time)
    require(
        watch.seen.any(),
        f"There is no skill at the time {format_rounded(time)}: no event has come by then.",
    )
    reading = _Counted(Delayed(watch.cuts[:, 0]), watch.cuts, watch)
    expected = watch.totals(asked.perturbed(whole.rows[watch.subject], reading).T)
    losses = whole.outcomes.weight * deviance(watch.seen, expected)
    warnings = [*dependent_censoring(study), *unwatched_times(study.at_times, study.times)]
    return time, partial(_summed, losses), warnings


@dataclass(frozen=True)
class _Counted(Reading):
    """In place of a chance, the count that is expected in each stretch."""

    watch: Watch

    def event_free(self, curves: Curves, target: Target, rows: Ints | slice) -> Floats:
        return self.watch.rises(curves.chf(self.times[rows]), rows)


def _summed(losses: Floats, copies: Ints | None) -> Floats:
    found: Floats = losses.sum(axis=1)[None] if copies is None else copies @ losses.T
    return found


_BY_KIND: dict[OutcomeKind, Callable[[_Asked, float | None], tuple[float, Losses, list[Caution]]]]
_BY_KIND = {
    "right_censored": _of_chances,
    "interval_censored": _of_inspections,
    "recurrent": _of_counts,
}
