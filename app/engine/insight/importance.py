"""Out-of-bag error and variable importance (VIMP)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np

from ..base.arrays import Floats, Ints, slices
from ..base.errors import require
from ..base.runner import Runner, Task
from ..data.outcomes import Outcomes, cause_number
from ..data.rows import SurvivalData
from ..forest.ensemble import Forest
from ..scores.concordance import Pairs
from .cox_share import disturbed_risks
from .disturbed_walks import Batch, Disturbance, Method, walk_out_of_bag

_ROWS_PER_TASK = 800_000  # rows x trees
_LEAST_TREES_PER_TASK = 8  # fewer would spend their time on sending sums back
_SUMS_PER_TASK = 1 << 23  # rows x groups
_ROWS_SCORED_PER_TASK = 400_000  # rows x series
_WEIGHTS_PER_TASK = 1 << 21  # rows x resamples


@dataclass(frozen=True)
class OutOfBag:
    risk: Floats  # [row] NaN where no tree left the row out
    error: float | None  # 1 - Harrell's C; None with no comparable pair or no split at all

    @property
    def n_unscored(self) -> int:
        return int(np.isnan(self.risk).sum())


@dataclass(frozen=True)
class Importance:
    """The rise in out-of-bag error when each of `names` is disturbed. NaN where undefined."""

    method: Method
    out_of_bag: OutOfBag
    names: tuple[str, ...]
    vimp: Floats  # [name]
    resampled: Floats  # [name, resample] the VIMP on bootstrap resamples of the rows or groups

    def region(self, level: float = 0.68) -> tuple[Floats, Floats]:
        """The lower and upper ends of each central percentile interval."""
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
) -> Importance:
    """The VIMP of each feature, or the joint VIMP of each of `groups`, on the training data.

    `permute` shuffles values among each tree's out-of-bag rows; `random` picks a daughter by a
    coin at the variable's splits; `anti` picks the other daughter.
    """
    require(method in get_args(Method), f"method must be one of {', '.join(get_args(Method))}.")
    require(
        in_bag.shape == (forest.n_trees, (len(data.x) + 7) // 8),
        "The in-bag masks do not match the forest and its training rows.",
    )
    runner = runner or Runner()
    members = _members(forest, groups)
    # A group that no tree splits on has no importance, and needs no walk.
    is_used = np.bincount(forest.trees.splits.feature, minlength=len(forest.features)) > 0
    is_used |= forest.blend is not None
    used = [k for k, group in enumerate(members.values()) if is_used[group].any()]
    walked = [group for group in members.values() if is_used[group].any()]
    number = cause_number(forest.causes, cause)
    require(cause is None or data.causes == forest.causes, "The data has other causes.")
    risks = _risks(forest, in_bag, data, walked, method, seed, number, runner)

    is_scored = ~np.isnan(risks[0]) & (data.outcomes.weight > 0)
    outcome = data.outcomes.take(is_scored).ranked(number)
    scored = risks if is_scored.all() else risks[:, is_scored]
    errors = _errors(outcome, scored, runner) if is_used.any() else np.full(1, np.nan)
    is_defined = not np.isnan(errors[0])
    vimp = np.full(len(members), 0.0 if is_defined else np.nan)
    resampled = np.repeat(vimp[:, None], bootstrap, axis=1)
    if is_defined:
        vimp[used] = errors[1:] - errors[0]
        if bootstrap:
            concordance = _resample(outcome, scored, bootstrap, seed, runner)
            resampled += 0 * concordance[0]  # undefined in the same resamples
            resampled[used] = concordance[0] - concordance[1:]
    out_of_bag = OutOfBag(risks[0].copy(), float(errors[0]) if is_defined else None)
    return Importance(method, out_of_bag, tuple(members), vimp, resampled)


def _members(forest: Forest, groups: Mapping[str, Sequence[str]] | None) -> dict[str, list[int]]:
    position = {feature.name: j for j, feature in enumerate(forest.features)}
    if groups is None:
        return {name: [j] for name, j in position.items()}
    for name, group in groups.items():
        unknown = [member for member in group if member not in position]
        require(group, f"The group {name} is empty.")
        require(not unknown, f"The group {name} names no feature in: {', '.join(unknown)}.")
    return {name: [position[member] for member in group] for name, group in groups.items()}


def _layers(groups: list[list[int]], n_features: int, most: int) -> Iterator[tuple[slice, Ints]]:
    """Runs of groups that share no feature, each with every feature's group within the run."""
    first, group_of = 0, np.full(n_features, -1)
    for number, group in enumerate(groups):
        if number - first == most or any(group_of[j] >= 0 for j in group):
            yield slice(first, number), group_of
            first, group_of = number, np.full(n_features, -1)
        group_of[group] = number - first
    yield slice(first, len(groups)), group_of


def _risks(
    forest: Forest,
    in_bag: Ints,
    data: SurvivalData,
    groups: list[list[int]],
    method: Method,
    seed: int,
    cause: int | None,
    runner: Runner,
) -> Floats:
    """Out-of-bag risks [1 + group, row]: plain, then with each group disturbed."""
    x, donors = data.x_for(forest.features), _donor_chances(data.outcomes)
    n_rows, estimator = len(x), forest.estimator
    n_parts = 2 * -(-forest.n_trees * n_rows // (2 * _ROWS_PER_TASK))
    parts = slices(forest.n_trees, max(_LEAST_TREES_PER_TASK, -(-forest.n_trees // n_parts)))
    layers = list(_layers(groups, x.shape[1], max(1, _SUMS_PER_TASK // n_rows)))
    votes, sums = np.zeros(n_rows), np.zeros((1 + len(groups), n_rows))
    with runner.share(x) as shared:
        tasks, targets = [], []
        for part in parts:
            batch = Batch(
                forest.trees[part], in_bag[part], forest.votes.of_tree[part], estimator, cause
            )
            for layer, group_of in layers:
                key = (seed, 1, part.start, layer.start)
                disturbance = Disturbance(method, group_of, layer.stop - layer.start, key, donors)
                tasks.append(
                    Task((shared, batch, disturbance if groups else None), len(batch.votes))
                )
                targets.append(layer)
        results = runner.map("importance" if groups else "out_of_bag", walk_out_of_bag, tasks)
        for result, layer in zip(results, targets, strict=True):
            sums[1:][layer] += result.change
            if layer.start == 0:
                votes += result.votes
                sums[0] += result.risk
    sums[1:] += sums[0]
    sums /= np.where(votes > 0, votes, np.nan)
    sums *= estimator.headroom(cause)
    if forest.blend:
        runner.report("cox", 0, 1)
        of_cox = disturbed_risks(forest.blend.cox, x, data.outcomes, groups, method)
        for series, risks in zip(sums, of_cox, strict=True):
            series[:] = forest.blend.mix(series, risks)
    return sums


def _donor_chances(outcomes: Outcomes) -> Floats | None:
    """A tree's out-of-bag rows stand for the population, unless rows have weights or groups."""
    if not outcomes.is_weighted and outcomes.group is None:
        return None
    chances: Floats = outcomes.weight / outcomes.weight.sum()
    return chances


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
