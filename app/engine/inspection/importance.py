"""Out-of-bag error and variable importance (VIMP)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from ..base.arrays import Floats, Ints, slices
from ..base.errors import require
from ..base.runner import Runner, Task
from ..base.warnings import Caution
from ..data.rows import SurvivalData
from ..forest.forest import Forest
from ..model.model import Model
from ..model.questions import Method, Perturbation
from ..model.rows import Rows
from ..outcomes.outcomes import Outcomes
from ..scores.concordance import Pairs
from ..scores.intervals import Percentiles
from .skill import perturbed_skills

Metric = Literal["error", "skill"]

_ROWS_SCORED_PER_TASK = 400_000  # rows x series
_WEIGHTS_PER_TASK = 1 << 21  # rows x resamples
# Another training sample would grow another forest. benchmarks/coverage.py measures this factor.
_WIDENING_FOR_TRAINING = 1.6


@dataclass(frozen=True)
class OutOfBag:
    """Each training row's risk from the trees that left it out, and the error of those risks."""

    risk: Floats
    """[row] The out-of-bag risk, or NaN where no tree left the row out."""
    error: float | None
    """1 minus Harrell's concordance, or None if there is no comparable pair or no split at all."""

    @property
    def n_unscored(self) -> int:
        """The number of rows that every tree drew, and that therefore have no out-of-bag risk."""
        return int(np.isnan(self.risk).sum())


@dataclass(frozen=True)
class Importance:
    """The rise in out-of-bag error when each of `names` is perturbed, or NaN where undefined.

    The error is 1 minus Harrell's concordance, as in Ishwaran et al. (2008). With the `metric`
    "skill", the importance is the fall in skill at `time` instead.
    """

    method: Method
    """How the features were perturbed."""
    out_of_bag: OutOfBag
    """The risks and their error with nothing perturbed."""
    names: tuple[str, ...]
    """The names of the features, or of the groups of features."""
    vimp: Floats
    """[name] The importance."""
    resampled: Floats
    """[name, resample] The importance in bootstrap resamples of the rows or groups."""
    metric: Metric = "error"
    """The score that was used."""
    time: float | None = None
    """The time of the metric "skill"."""
    skill: float | None = None
    """The skill at `time` with nothing perturbed."""
    warnings: tuple[Caution, ...] = ()
    """Reasons to doubt the result."""

    def interval(self, level: float = 0.95) -> tuple[Floats, Floats]:
        """The lower and the upper confidence limits of each importance, as two arrays.

        They are those of `region`, widened for how the importance would vary between training
        samples.

        Args:
            level: The confidence level.
        """
        if not self.resampled.size:
            return self.region(level)
        samples = np.vstack((self.vimp, self.resampled.T))
        lower, upper = Percentiles(level, _WIDENING_FOR_TRAINING).ends(samples)
        return lower, upper

    def region(self, level: float = 0.68) -> tuple[Floats, Floats]:
        """The lower and the upper ends of each central percentile interval of `resampled`.

        Args:
            level: The share of the resamples that lies within the interval.
        """
        defined = self.resampled[:, ~np.isnan(self.resampled).any(axis=0)]
        if not defined.size:
            return np.full(len(self.names), np.nan), np.full(len(self.names), np.nan)
        lower, upper = np.quantile(defined, [(1 - level) / 2, (1 + level) / 2], axis=1)
        return lower, upper


def importance(
    forest: Forest,
    in_bag: Ints,
    data: SurvivalData,
    *,
    method: Method = "permute",
    groups: Mapping[str, Sequence[str]] | None = None,
    bootstrap: int = 0,
    seed: int = 0,
    runner: Runner | None = None,
    cause: str | None = None,
    metric: Metric = "error",
    time: float | None = None,
) -> Importance:
    """The variable importance (VIMP): what perturbing a feature costs, out of bag.

    Args:
        forest: The model.
        in_bag: `Fit.in_bag`.
        data: The training rows, in their order.
        method: How a feature is perturbed. "permute" shuffles its values among each tree's
            out-of-bag rows. At the feature's splits, "random" picks a branch by a coin, and "anti"
            picks the opposite branch.
        groups: Sets of features by name, each of which is perturbed jointly. By default each
            feature stands alone.
        bootstrap: The number of resamples for intervals. 0 gives none.
        seed: The seed of the perturbations and the resamples.
        runner: Where the work runs.
        cause: The name of the competing cause whose risk is scored. The default is any event.
        metric: "error" scores the ranking by risk, and "skill" the predicted probability at `time`,
            or the count of recurrent events up to then.
        time: The time for the metric "skill".
    """
    require(method in get_args(Method), f"method must be one of {', '.join(get_args(Method))}.")
    require(metric in get_args(Metric), f"metric must be one of {', '.join(get_args(Metric))}.")
    require(time is None or metric == "skill", "time applies only when metric is 'skill'.")
    require(time is None or 0 <= time < np.inf, "time must be finite and >= 0.")
    rows, runner = forest.held_out(in_bag, data), runner or Runner()
    members, target = _members(forest, groups), forest.target(cause)
    require(cause is None or data.causes == forest.causes, "The data has other causes.")
    # A group that the model does not use has no importance, and needs no work.
    is_used = forest.model.uses(len(forest.features))
    used = [k for k, group in enumerate(members.values()) if is_used[group].any()]
    perturbed = [group for group in members.values() if is_used[group].any()]
    question = Perturbation(data.outcomes, perturbed, target, method, seed)
    ranks, warnings = forest.ranks_rows, tuple[Caution, ...]()
    if metric == "error":
        out_of_bag, series = _by_error(forest.model, rows, question, ranks, bootstrap, runner)
    else:
        plain = replace(question, groups=[])
        out_of_bag, _ = _by_error(forest.model, rows, plain, ranks, 0, runner)
        time, skills, warnings = perturbed_skills(
            forest, rows, data, question, time, bootstrap, runner
        )
        series = -skills
    vimp = np.zeros((len(members), 1 + bootstrap)) + (series[0] - series[0])
    vimp[used] = series[1:] - series[0]
    skill = None if metric == "error" else float(-series[0, 0])
    return Importance(
        method, out_of_bag, tuple(members), vimp[:, 0], vimp[:, 1:], metric, time, skill, warnings
    )


def _by_error(
    model: Model, rows: Rows, question: Perturbation, ranks: bool, bootstrap: int, runner: Runner
) -> tuple[OutOfBag, Floats]:
    """With the errors [1 + group, 1 + resample], each less a constant of its sample."""
    risks = model.perturbed_risks(rows, question, runner)
    is_scored = ~np.isnan(risks[0]) & (question.outcomes.weight > 0)
    outcome = question.target.ranked(question.outcomes.take(is_scored))
    scored = risks if is_scored.all() else risks[:, is_scored]
    errors = np.full((len(risks), 1 + bootstrap), np.nan)
    if ranks:
        errors[:, 0] = _errors(outcome, scored, runner)
    is_defined = not np.isnan(errors[0, 0])
    if is_defined and bootstrap:
        errors[:, 1:] = -_resample(outcome, scored, bootstrap, question.seed, runner)
    return OutOfBag(risks[0].copy(), float(errors[0, 0]) if is_defined else None), errors


def _members(forest: Forest, groups: Mapping[str, Sequence[str]] | None) -> dict[str, list[int]]:
    position = {feature.name: j for j, feature in enumerate(forest.features)}
    if groups is None:
        return {name: [j] for name, j in position.items()}
    for name, group in groups.items():
        unknown = [member for member in group if member not in position]
        require(group, f"The group {name} is empty.")
        require(not unknown, f"The group {name} names no feature in: {', '.join(unknown)}.")
    return {name: [position[member] for member in group] for name, group in groups.items()}


def _errors(outcome: Outcomes, risks: Floats, runner: Runner) -> Floats:
    parts = slices(len(risks), _ROWS_SCORED_PER_TASK // max(risks.shape[1], 1))
    if len(parts) == 1:
        runner = Runner(progress=runner.progress)
    tasks = [Task((outcome, risks[part]), part.stop - part.start) for part in parts]
    return np.concatenate(list(runner.map("scoring", _error_task, tasks)))


def _error_task(outcome: Outcomes, risks: Floats) -> Floats:
    return Pairs(outcome).error(risks)


def _resample(outcome: Outcomes, risks: Floats, count: int, seed: int, runner: Runner) -> Floats:
    """C [series, resample]. The forest stays; a resample is only a weighting of the rows."""
    parts = slices(count, min(250, _WEIGHTS_PER_TASK // risks.shape[1]))
    with runner.share(risks) as shared:
        sizes = {part.start: part.stop - part.start for part in parts}
        tasks = [Task((outcome, shared, size, (seed, 2, k)), size) for k, size in sizes.items()]
        return np.hstack(list(runner.map("bootstrap", _resample_task, tasks)))


def _resample_task(outcome: Outcomes, risks: Floats, count: int, seed: tuple[int, ...]) -> Floats:
    pairs, copies = Pairs(outcome), outcome.bootstrap(count, np.random.default_rng(seed))
    return np.array([pairs.weighted_c(risk, copies, copies) for risk in risks])
