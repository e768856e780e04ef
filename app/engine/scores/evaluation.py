"""Judging a forest's curves against outcomes and other models. Undefined scores are NaN."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats, Ints
from ..base.errors import require
from ..base.runner import Runner, Task
from ..base.warnings import Caution
from ..cox.tuning import NoCoxError
from ..data.outcomes import Outcomes, cause_number
from ..data.rows import SurvivalData
from ..forest.ensemble import Forest, checked_times
from .at_time import Judge
from .calibration import Calibration, Calibrator
from .censoring import Censoring
from .cox_forecasts import baseline_forecast
from .forecasts import Asked, Forecast, forecast, is_left_out
from .resampling import SCORES, Interval, Scorer, intervals


@dataclass(frozen=True)
class Rival:
    """Another forest, to be scored on the same rows."""

    name: str
    forest: Forest
    in_bag: Ints | None = None  # needed when its training rows are scored
    data: SurvivalData | None = None  # the same rows, if its features are not among theirs


@dataclass(frozen=True)
class Comparison:
    name: str
    harrell_c: float
    uno_c: float
    integrated_brier: float
    skill: float
    brier: Floats  # [time]
    auc: Floats  # [time]
    intervals: dict[str, Interval]  # by the name of a single score
    differences: dict[str, Interval]  # the evaluated forest's score less this one's


@dataclass(frozen=True)
class Evaluation:
    n_rows: int  # that were scored
    harrell_c: float
    uno_c: float
    times: Floats
    brier: Floats  # [time]
    reference_brier: Floats  # [time] of the training rows' Kaplan-Meier curve
    integrated_brier: float
    auc: Floats  # [time]
    calibration: list[Calibration]  # [time]
    skill: float = np.nan  # 1 less the integrated Brier score over that of the reference
    intervals: dict[str, Interval] = field(default_factory=dict)  # empty without `bootstrap`
    comparisons: tuple[Comparison, ...] = ()
    warnings: tuple[Caution, ...] = ()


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
) -> Evaluation:
    """Score other rows, or with `in_bag` the training rows, each by the trees that left it out.

    `baseline` is the training rows. A Cox model of them is then the first comparison, "cox".
    docs/judging.md defines each score. Censoring weights come from the scored rows.
    """
    require(bootstrap >= 0 and 0 < level < 1, "bootstrap must be >= 0, and level between 0 and 1.")
    runner, models = runner or Runner(), [Rival("", forest, in_bag), *compare]
    k, outcomes = cause_number(forest.causes, cause), data.outcomes
    require(
        cause_number(data.causes, cause) == k,
        "The data and the forest must list their causes in one order.",
    )
    scored = _scored_rows(models, outcomes)
    rows = outcomes.take(scored)
    require(rows.is_case(k).any(), "No event can be scored. Use more trees, or other rows.")
    first, subjects = rows.by_subject()
    censoring = Censoring(subjects)
    grid = censoring.default_times(k) if times is None else checked_times(times)
    require(len(grid), "times must not be empty.")

    is_first = np.bincount(first, minlength=len(scored)) > 0
    entry = None if subjects.entry is None else rows.entry
    asked = Asked(scored, is_first, entry, grid)
    names = [model.name for model in models]
    forecasts = [_of_rival(model, data, asked, cause, runner) for model in models]
    warnings = []
    if baseline is not None:
        require(in_bag is None or len(baseline.x) == len(data.x), "baseline is of other rows.")
        features, other = [each.name for each in forest.features], data if in_bag is None else None
        try:
            own = cause_number(baseline.causes, cause)
            forecasts.insert(1, baseline_forecast(baseline, features, other, asked, own, runner))
            names.insert(1, "cox")
        except NoCoxError as error:
            warnings.append(Caution("no_baseline", f"There is no Cox baseline, as {error}."))

    calibrator = Calibrator(k, n_groups if forecasts[0].ranks else 1, level)
    reference = forest.timeline if in_bag is None else outcomes.timeline
    scorer = Scorer(rows, first, np.array([each.risk for each in forecasts]), grid, k)
    judged = _Judged(Judge(censoring, reference, k, calibrator), scorer, forecasts, runner)
    ours, *others = judged.comparisons(names, bootstrap, level, seed)
    return Evaluation(
        n_rows=len(scored),
        times=grid,
        reference_brier=judged.brier[-1],
        calibration=judged.calibration,
        comparisons=tuple(others),
        warnings=tuple(warnings),
        **{name: getattr(ours, name) for name in (*SCORES, "brier", "auc", "intervals")},
    )


def _scored_rows(models: Sequence[Rival], outcomes: Outcomes) -> Ints:
    """Those with weight, and out of bag in every model if the training rows are scored."""
    is_scored = outcomes.weight > 0
    for model in models:
        require(
            (model.in_bag is None) == (models[0].in_bag is None),
            "Give in_bag for every forest, or for none.",
        )
        require(
            model.data is None or np.array_equal(model.data.time, outcomes.time),
            f"The data of {model.name} is of other rows.",
        )
        if model.in_bag is not None:
            is_scored &= is_left_out(model.forest, model.in_bag, len(is_scored))
    return np.flatnonzero(is_scored)


def _of_rival(
    model: Rival, data: SurvivalData, asked: Asked, cause: str | None, runner: Runner
) -> Forecast:
    forest, own = model.forest, model.data or data
    return forecast(forest, own, model.in_bag, asked, cause_number(forest.causes, cause), runner)


class _Judged:
    """Several models' scores on the same rows."""

    def __init__(
        self, judge: Judge, scorer: Scorer, forecasts: Sequence[Forecast], runner: Runner
    ) -> None:
        self._judge, self._scorer, self._runner = judge, scorer, runner
        self._is_unranked = ~np.array([each.ranks for each in forecasts])
        spared = np.stack([each.spared for each in forecasts], axis=1)  # [time, model, subject]
        np.copyto(spared, np.nan, where=np.isnan(spared).any(axis=1, keepdims=True))
        self._by_time = list(zip(scorer.times, spared, strict=True))
        tasks = [Task((judge, *each)) for each in self._by_time]
        brier, auc, calibration = zip(*runner.map("scoring", Judge.score, tasks), strict=True)
        self.brier, self.auc = np.transpose(brier), np.transpose(auc)
        self.calibration = list(calibration)
        self.auc[self._is_unranked] = np.nan

    def comparisons(
        self, names: Sequence[str], bootstrap: int, level: float, seed: int
    ) -> list[Comparison]:
        scorer, censoring = self._scorer, self._judge.censoring
        once = np.ones((1, len(scorer.rows.time)))
        scores = scorer.scores(once, censoring.event_weight[None], self.brier[None])
        if bootstrap:
            errors = np.stack([self._judge.squared_errors(*each) for each in self._by_time], axis=2)
            more = scorer.resampled(censoring.outcomes, errors, bootstrap, seed, self._runner)
            scores = np.concatenate((scores, more + 0 * scores), axis=2)
        scores[self._is_unranked, :2] = np.nan
        return [
            Comparison(
                name=name,
                **dict(zip(SCORES, own[:, 0].tolist(), strict=True)),
                brier=brier,
                auc=auc,
                intervals=intervals(own[:, 1:], level),
                differences=intervals((scores[0] - own)[:, 1:], level),
            )
            for name, own, brier, auc in zip(names, scores, self.brier[:-1], self.auc, strict=True)
        ]
