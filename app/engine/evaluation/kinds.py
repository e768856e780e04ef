"""The steps in which an evaluation differs between the kinds of outcome."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.errors import require
from ..base.runner import Runner
from ..base.warnings import Caution
from ..censoring.cautions import dependent_censoring, unwatched_times
from ..censoring.covariates import Covariates
from ..censoring.inspections import for_weighting, is_straddled, shared_times
from ..censoring.study import CensoringModel, Study
from ..censoring.watch import Histories
from ..cox.by_cause import of_cause
from ..cox.placing import smoothly_placed
from ..data.features import Feature
from ..outcomes.life_table import LifeTable
from ..outcomes.outcomes import OutcomeKind, Outcomes
from ..outcomes.target import Target
from ..scores.cohorts import Cohort, Landmark
from ..scores.times import early_quantiles
from . import cautions, inspections
from .counts import CountJudge
from .drift import calendar_drift
from .entrants import Entrant
from .judge import Judge
from .options import Options, checked_starts
from .results import Evaluation


@dataclass(frozen=True)
class Scored:
    """The rows that an evaluation scores."""

    places: Ints  # among all rows of the data
    n_given: int  # how many those are
    histories: Histories  # with the other spells of their subjects
    outcomes: Outcomes
    whole: Cohort  # their subjects
    tables: Sequence[tuple[Sequence[Feature], Floats]]  # of all rows: what may predict censoring
    target: Target
    last_time: float  # of the model's follow-up in training

    def covariates(self) -> Covariates:
        every = Covariates.of(self.tables)
        return every if len(self.places) == self.n_given else every.take(self.places)


class Judging(Protocol):
    def among(self, is_kept: Bools, bootstrap: int, seed: int, runner: Runner) -> Evaluation: ...


class Scoring(ABC):
    """How some rows are scored: at which times, with which weights, and by which scores."""

    times: Floats
    window: float | None = None

    def __init__(self, scored: Scored, options: Options, runner: Runner) -> None:
        self._scored, self._options, self._runner = scored, options, runner
        self.warnings = list[Caution]()
        count = len(scored.places)
        require(
            len(self.events(np.ones(count, bool))),
            f"None of the {count:,} rows at risk has the event after its elapsed time.",
        )
        self._plan()

    @property
    def reads_only_times(self) -> bool:
        """Whether curves are read at `times` alone."""
        return self.window is None

    @staticmethod
    def of(outcomes: Outcomes) -> type["Scoring"]:
        return _KINDS[outcomes.kind]

    @staticmethod  # noqa: B027
    def check(options: Options) -> None:
        """Refuse the options that have no meaning for this kind."""

    def events(self, is_kept: Bools) -> Ints:
        """For each event that these rows are scored on, a spell of its subject."""
        scored = self._scored
        return scored.histories.scored[scored.target.is_case(scored.outcomes) & is_kept]

    @staticmethod
    def for_cox(features: Sequence[Feature], x: Floats, training: Outcomes) -> Outcomes:
        """As a Cox baseline is fitted to them."""
        return training

    @staticmethod
    def reference(held_out: Outcomes, trained: LifeTable) -> LifeTable:
        """The pooled curve, when training rows are scored."""
        return held_out.life_table

    def _study(
        self,
        times: Floats | None,
        model: CensoringModel,
        whole: Cohort,
        usual: Floats | None = None,
    ) -> None:
        scored, window = self._scored, self._options.window
        of_rows = scored.outcomes, scored.covariates(), scored.target
        self.study = Study.of(*of_rows, self._runner, times, model, window, whole, usual)
        self.times, self.window = self.study.times, self.study.window

    @abstractmethod
    def _plan(self) -> None:
        """Set `times`, and whatever the judge will need."""

    @abstractmethod
    def judge(self, entrants: Sequence[Entrant]) -> Judging:
        """The last of the `entrants` is the reference. It may add to `warnings`."""


class _OfChances(Scoring):
    """An event comes once, so its chance by a time is scored, with censoring weights."""

    def _judge(self, entrants: Sequence[Entrant]) -> Judge:
        scored = self._scored
        return Judge.of(
            entrants, scored.places, scored.outcomes, self.study, self._options, self._runner
        )


class _RightCensored(_OfChances):
    def _plan(self) -> None:
        scored = self._scored
        self._study(self._options.times, self._options.censoring, scored.whole)
        self.warnings += dependent_censoring(self.study)
        self.warnings += cautions.beyond_training(scored.whole, self.times, scored.last_time)

    def judge(self, entrants: Sequence[Entrant]) -> Judging:
        judge, scored, options = self._judge(entrants), self._scored, self._options
        if options.started is not None and options.is_plain and not self.window:
            starts = checked_starts(options.started, scored.n_given)
            self.warnings += calendar_drift(
                judge.panels[0], starts[scored.places[scored.whole.rows]]
            )
        return judge


class _IntervalCensored(_OfChances):
    @property
    def reads_only_times(self) -> bool:
        return False

    @staticmethod
    def check(options: Options) -> None:
        require(
            not options.has_elapsed and options.window is None,
            "Intervals take no elapsed or window, as it is unknown who is at risk within one. "
            "To score rows from an inspection on, give its time as their entry.",
        )

    @staticmethod
    def for_cox(features: Sequence[Feature], x: Floats, training: Outcomes) -> Outcomes:
        return replace(smoothly_placed(features, x, training), dealt=training.folds)

    @staticmethod
    def reference(held_out: Outcomes, trained: LifeTable) -> LifeTable:
        return trained

    def _plan(self) -> None:
        scored, options = self._scored, self._options
        self._inspected = rows = inspections.Inspected(scored.outcomes)
        times = self._default_times() if options.times is None else options.times
        if is_straddled(scored.outcomes, times).all():  # so no score needs weights
            is_auto = options.censoring == "auto"
            self._study(times, "marginal" if is_auto else options.censoring, scored.whole)
        else:
            placed = for_weighting(scored.outcomes, rows.pooled)
            self._study(times, options.censoring, Cohort.of(placed))
            self.warnings += dependent_censoring(self.study)
        self.warnings += inspections.between_inspections(scored.outcomes, times)
        self.warnings += inspections.inspected_later(scored.outcomes, scored.last_time)

    def _default_times(self) -> Floats:
        scored = self._scored
        shared = shared_times(scored.outcomes)
        if shared is None:  # no time has scores, so one will do
            is_within = scored.outcomes.time <= scored.last_time
            every = early_quantiles(scored.outcomes, scored.target, is_within)
            return every[len(every) // 2, None]
        return shared[shared <= scored.last_time] if shared[0] <= scored.last_time else shared

    def judge(self, entrants: Sequence[Entrant]) -> Judging:
        scored, cause = self._scored, self._options.cause
        logs = self._inspected.log_likelihoods(entrants, scored.places, scored.target, cause)
        return _WithLikelihoods(self._judge(entrants), logs)


@dataclass(frozen=True)
class _WithLikelihoods:
    judge: Judge
    logs: Floats  # [model + 1, row] with the reference last

    def among(self, is_kept: Bools, bootstrap: int, seed: int, runner: Runner) -> Evaluation:
        found = self.judge.among(is_kept, bootstrap, seed, runner)
        weight = self.judge.rows.weight[is_kept]
        return inspections.with_likelihoods(found, self.logs[:, is_kept], weight)


class _Recurrent(Scoring):
    def events(self, is_kept: Bools) -> Ints:
        scored = self._scored
        if not isinstance(scored.whole, Landmark):
            return super().events(is_kept)
        is_later, later = scored.histories.after(scored.whole.take(is_kept))
        return np.flatnonzero(is_later)[scored.target.is_case(later)]

    @staticmethod
    def for_cox(features: Sequence[Feature], x: Floats, training: Outcomes) -> Outcomes:
        return replace(of_cause(training, 0), dealt=training.folds)

    def _plan(self) -> None:
        scored, options = self._scored, self._options
        usual = scored.histories.usual_times(scored.whole, scored.last_time)
        self._study(options.times, options.censoring, scored.whole, usual)
        self.warnings += dependent_censoring(self.study)
        self.warnings += unwatched_times(self.study.at_times, self.times)
        self.warnings += cautions.beyond_training(scored.whole, self.times, scored.last_time)

    def judge(self, entrants: Sequence[Entrant]) -> Judging:
        scored, study = self._scored, self.study
        self.warnings += cautions.beyond_longest(study, max(k.last_time for k in entrants))
        return CountJudge.of(entrants, scored.places, scored.histories, study, self._options)


_KINDS: dict[OutcomeKind, type[Scoring]] = {
    "right_censored": _RightCensored,
    "interval_censored": _IntervalCensored,
    "recurrent": _Recurrent,
}
