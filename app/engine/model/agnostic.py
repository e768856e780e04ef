"""Importance and partial dependence from nothing but a model's predictions."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, slices
from ..base.errors import require
from ..base.runner import Runner, Task
from .estimates import Predictor
from .questions import Means, Perturbation, Profile
from .rows import Rows

MOST_ROWS_AVERAGED = 1000
_SHUFFLES = 3


def permuted_risks(
    predictor: Predictor, step: int, rows: Rows, question: Perturbation, runner: Runner
) -> Floats:
    """[1 + group, row] Each row takes the group's values from others, drawn by their weights."""
    require(question.method == "permute", f"This model has no importance by {question.method}.")
    with runner.share((predictor, step, rows, question)) as shared:
        tasks = [Task((shared, k)) for k in range(1 + len(question.groups))]
        return np.array(list(runner.map("importance", _permuted_risk, tasks)))


def _permuted_risk(shared: tuple[Predictor, int, Rows, Perturbation], series: int) -> Floats:
    predictor, step, rows, question = shared

    def risk(some: Rows) -> Floats:
        parts = slices(len(some), step)
        return np.concatenate([predictor(some[part]).risk(question.target) for part in parts])

    if series == 0:
        return risk(rows)
    group, weight = question.groups[series - 1], question.outcomes.weight
    rng, x = np.random.default_rng((question.seed, 5, series)), rows.x.copy()
    total = np.zeros(len(x))
    for donors in rng.choice(len(x), (_SHUFFLES, len(x)), p=weight / weight.sum()):
        x[:, group] = rows.x[donors[:, None], group]
        total += risk(Rows(x, rows.held_out))
    return total / _SHUFFLES


def sampled(profile: Profile) -> Profile:
    """With few enough rows to predict them for every value."""
    if len(profile.x) <= MOST_ROWS_AVERAGED:
        return profile
    rng, count = np.random.default_rng(0), MOST_ROWS_AVERAGED
    rows = rng.choice(len(profile.x), count, p=profile.share)
    return replace(profile, x=profile.x[rows], share=np.full(count, 1 / count))


def means_over_rows(predictor: Predictor, profile: Profile, runner: Runner) -> Means:
    with runner.share((predictor, profile)) as shared:
        tasks = [Task((shared, value)) for value in profile.values]
        means = np.array(list(runner.map("averaging", _mean_over_rows, tasks)))
    return Means(means[:, 0], means[:, 1], *np.hsplit(means[:, 2:], 2))


def _mean_over_rows(shared: tuple[Predictor, Profile], value: float) -> Floats:
    predictor, profile = shared
    x, times, target = profile.x.copy(), profile.times, profile.target
    x[:, profile.feature] = value
    estimates, table = predictor(Rows(x)), np.empty((len(x), 2 + 2 * len(times)))
    table[:, 1] = estimates.unfollowed(times.max(initial=0))
    for rows, curves in estimates.batches():
        table[rows, 0] = target.risk(curves)
        table[rows, 2:] = np.hstack((curves.survival(times), target.event_free(curves, times)))
    means: Floats = profile.share @ table
    return means
