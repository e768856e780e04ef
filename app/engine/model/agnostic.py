"""Importance and partial dependence from nothing but a model's predictions."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ..base.arrays import Floats, slices
from ..base.errors import require
from ..base.runner import Runner, Task
from ..outcomes.target import Target
from .estimates import Estimates, Predictor
from .questions import Means, Perturbation, Profile, Reading
from .rows import Rows

MOST_ROWS_AVERAGED = 1000
_SHUFFLES = 3


Read: TypeAlias = Callable[[Estimates, slice], Floats]
"""One number for each of these rows."""


def risk_of(target: Target, estimates: Estimates, rows: slice) -> Floats:
    return estimates.risk(target)


def chance_of(reading: Reading, target: Target, estimates: Estimates, rows: slice) -> Floats:
    found = np.empty(estimates.n_rows)
    for some, curves in estimates.batches(rows.start):
        own = reading.event_free(curves, target, some)[:, 0]
        found[some.start - rows.start : some.stop - rows.start] = own
    return found


def permuted(
    read: Read, predictor: Predictor, step: int, rows: Rows, question: Perturbation, runner: Runner
) -> Floats:
    """[1 + group, row] Each row takes the group's values from others, drawn by their weights."""
    require(
        question.method == "permute",
        f"This model has no such importance by {question.method}. Use the method permute.",
    )
    with runner.share((read, predictor, step, rows, question)) as shared:
        tasks = [Task((shared, k)) for k in range(1 + len(question.groups))]
        return np.array(list(runner.map("importance", _permuted, tasks)))


def _permuted(shared: tuple[Read, Predictor, int, Rows, Perturbation], series: int) -> Floats:
    read, predictor, step, rows, question = shared

    def values(some: Rows) -> Floats:
        parts = slices(len(some), step)
        return np.concatenate([read(predictor(some[part]), part) for part in parts])

    if series == 0:
        return values(rows)
    group, weight = question.groups[series - 1], question.outcomes.weight
    rng, x = np.random.default_rng((question.seed, 5, series)), rows.x.copy()
    total = np.zeros(len(x))
    for donors in rng.choice(len(x), (_SHUFFLES, len(x)), p=weight / weight.sum()):
        x[:, group] = rows.x[donors[:, None], group]
        total += values(Rows(x, rows.held_out))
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
    table[:, 1] = estimates.unfollowed(profile.checked)
    for rows, curves in estimates.batches():
        table[rows, 0] = target.risk(curves)
        table[rows, 2:] = np.hstack((curves.survival(times), target.event_free(curves, times)))
    means: Floats = profile.share @ table
    return means
