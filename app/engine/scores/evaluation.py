"""Judging a forest's curves against outcomes and other models. Undefined scores are NaN."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats, Ints
from ..base.errors import require
from ..base.runner import Runner, Task
from ..base.warnings import Caution
from ..cox.baseline import fit_baseline
from ..cox.tuning import NoCoxError
from ..data.rows import SurvivalData
from ..forest.forest import Forest
from ..model.model import Model
from ..model.pooled import Pooled
from ..model.rows import Rows
from ..outcomes.entry import FROM_START
from ..outcomes.target import Target
from ..prediction.outputs import checked_times
from .calibration import Calibration, CalibrationTable
from .censoring import CensoringWeights
from .forecasts import Asked, Forecast, forecast
from .resampling import SCORES, Interval, SummaryMetrics, intervals
from .time_dependent import TimeDependentMetrics


@dataclass(frozen=True)
class Rival:
    """Another forest, to be scored on the same rows."""

    name: str
    forest: Forest
    in_bag: Ints | None = None  # needed when its training rows are scored
    data: SurvivalData | None = None  # the same rows, if its features are not among theirs


@dataclass(frozen=True)
class Comparison:
    """Another model's scores on the same rows, as `Evaluation` defines them."""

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
    """A model's scores. docs/judging.md defines each."""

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
    docs/judging.md defines each score. CensoringWeights weights come from the scored rows.
    """
    require(bootstrap >= 0 and 0 < level < 1, "bootstrap must be >= 0, and level between 0 and 1.")
    runner, models = runner or Runner(), [Rival("", forest, in_bag), *compare]
    target = Target.named(forest.causes, cause)
    require(
        Target.named(data.causes, cause) == target,
        "The data and the forest must list their causes in one order.",
    )
    every = [_rows_of(model, data, in_bag is not None) for model in models]
    if data.subject is None:
        data = data.without_idle_entry(min(each.forest.timeline.times[0] for each in models))
    answered = (model.forest.model.answers(own) for model, own in zip(models, every, strict=True))
    scored = np.flatnonzero(np.all([data.outcomes.weight > 0, *answered], axis=0))
    rows = data.outcomes.take(scored)
    require(target.is_case(rows).any(), "No event can be scored. Use more trees, or other rows.")
    first, subjects = rows.by_subject()
    censoring = CensoringWeights(subjects)
    grid = censoring.default_times(target) if times is None else checked_times(times)
    require(len(grid), "times must not be empty.")

    is_first = np.bincount(first, minlength=len(scored)) > 0
    asked = Asked(is_first, rows.entry if subjects.entry.is_delayed else FROM_START, grid, target)

    def forecast_of(model: Model, own: Rows, causes: Sequence[str], runner: Runner) -> Forecast:
        return forecast(
            model, own[scored], replace(asked, target=Target.named(causes, cause)), runner
        )

    names, warnings = [model.name for model in models], []
    # Without a split, out-of-bag curves differ only by who was left out.
    ranks = [in_bag is None or model.forest.ranks_rows for model in models]
    forecasts = [
        forecast_of(model.forest.model, own, model.forest.causes, runner)
        for model, own in zip(models, every, strict=True)
    ]
    if baseline is not None:
        require(in_bag is None or len(baseline.x) == len(data.x), "baseline is of other rows.")
        used = {each.name for each in forest.features}
        features = [each for each in baseline.features if each.name in used]
        x, own = baseline.x_for(features), Target.named(baseline.causes, cause)
        try:
            cox = fit_baseline(features, x, baseline.outcomes, own, grid, runner)
            held_out = every[0].held_out and replace(
                every[0].held_out, folds=baseline.outcomes.folds
            )
            of_cox = Rows(data.x_for(features) if in_bag is None else x, held_out)
            forecasts.insert(1, forecast_of(cox, of_cox, baseline.causes, Runner()))
            names.insert(1, "cox")
            ranks.insert(1, True)
        except NoCoxError as error:
            warnings.append(Caution("no_baseline", f"There is no Cox baseline, as {error}."))

    pooled = Pooled(forest.timeline if in_bag is None else data.outcomes.life_table)
    reference = forecast_of(pooled, Rows(data.x[:, :0]), forest.causes, Runner())
    metrics = TimeDependentMetrics(
        censoring, target, CalibrationTable(target, n_groups if ranks[0] else 1, level)
    )
    summary = SummaryMetrics(rows, first, np.array([each.risk for each in forecasts]), grid, target)
    judged = _Judged(metrics, summary, [*forecasts, reference], ranks, runner)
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


def _rows_of(model: Rival, data: SurvivalData, is_held_out: bool) -> Rows:
    require((model.in_bag is not None) == is_held_out, "Give in_bag for every forest, or for none.")
    own = model.data or data
    require(np.array_equal(own.time, data.time), f"The data of {model.name} is of other rows.")
    if model.in_bag is None:
        return Rows(own.x_for(model.forest.features))
    return model.forest.held_out(model.in_bag, own)


class _Judged:
    """Several models' scores on the same rows."""

    def __init__(
        self,
        judge: TimeDependentMetrics,
        scorer: SummaryMetrics,
        forecasts: Sequence[Forecast],
        ranks: Sequence[bool],
        runner: Runner,
    ) -> None:
        self._judge, self._scorer, self._runner = judge, scorer, runner
        self._is_unranked = ~np.array(ranks)
        event_free = np.stack(
            [each.event_free for each in forecasts], axis=1
        )  # [time, model, subject]
        np.copyto(event_free, np.nan, where=np.isnan(event_free).any(axis=1, keepdims=True))
        self._by_time = list(zip(scorer.times, event_free, strict=True))
        tasks = [Task((judge, *each)) for each in self._by_time]
        brier, auc, calibration = zip(
            *runner.map("scoring", TimeDependentMetrics.score, tasks), strict=True
        )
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
