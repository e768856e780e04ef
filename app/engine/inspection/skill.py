"""The Brier skill at one time that a model loses when groups of features are perturbed."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, ratio, slices
from ..base.errors import require
from ..base.runner import Runner, Task
from ..base.warnings import Caution
from ..censoring.cautions import dependent_censoring, unsupported_times
from ..censoring.covariates import Covariates
from ..censoring.study import Study
from ..data.labels import format_rounded
from ..data.rows import SurvivalData
from ..model.model import Model
from ..model.questions import Perturbation, Reading
from ..model.rows import Rows
from ..scores.cohorts import Landmark, varies_over_time
from ..scores.time_dependent import AtTime

_WEIGHTS_PER_TASK = 1 << 20  # subjects x resamples


def perturbed_skills(
    model: Model,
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
    scored = np.flatnonzero(model.answers(rows) & (data.outcomes.weight > 0))
    outcomes, target, whole = data.outcomes.take(scored), question.target, None
    require(target.is_case(outcomes).any(), "No event is out of bag. Use more trees.")
    if varies_over_time(outcomes, data.x[scored]):
        time = outcomes.median_spell if time is None else time
        spells = Landmark.at(outcomes, outcomes.entry.times.clip(0))
        scored, outcomes = scored[spells.rows], spells.outcomes
        whole = replace(spells, rows=np.arange(len(scored)))
    covariates = Covariates.of([(data.features, data.x)]).take(scored)
    if time is None:
        times = Study.of(outcomes, covariates, target, runner).times
        time = float(times[len(times) // 2])
    study = Study.of(outcomes, covariates, target, runner, np.array([time]), whole=whole)
    ((cohort, times),), (censoring,) = study.schedule, study.censorings
    own_time = float(cohort.own_times(times)[0])
    plain = AtTime(censoring, target, own_time, np.ones((1, len(cohort.rows))))
    require(
        0 < plain.observed[0] < 1,
        f"There is no skill at the time {format_rounded(time)}: it needs subjects who have had the "
        "event by then, and others who are followed so long without it.",
    )
    reading = Reading(cohort.start, cohort.model_times(times))
    chances = model.perturbed_chances(rows, scored[cohort.rows], reading, question, runner)
    pooled = reading.event_free(data.outcomes.life_table.curves(), target, slice(None))[:, 0]
    event_free = np.vstack((chances, np.broadcast_to(pooled, chances.shape[1])))
    event_free[:, np.isnan(event_free).any(axis=0)] = np.nan
    at = AtTime(censoring, target, own_time, event_free)
    with runner.share(at) as shared:
        parts = slices(bootstrap, min(250, _WEIGHTS_PER_TASK // len(cohort.rows)))
        tasks = [Task((shared, part, question.seed), part.stop - part.start) for part in parts]
        brier = np.vstack([at.brier(), *runner.map("bootstrap", _resample, tasks)]).T
    warnings = (*dependent_censoring(study), *unsupported_times([(censoring, own_time)], times))
    return time, 1 - ratio(brier[:-1], brier[-1]), warnings


def _resample(at: AtTime, part: slice, seed: int) -> Floats:
    rng = np.random.default_rng((seed, 6, part.start))
    copies = at.censoring.outcomes.bootstrap(part.stop - part.start, rng)
    return AtTime(at.censoring.resampled(copies), at.target, at.time, at.event_free).brier()
