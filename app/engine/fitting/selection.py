"""Selecting variables against added noise (the paper's section 5.1, remark 2)."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Bools, Ints, starts
from ..base.errors import require
from ..base.runner import Runner
from ..data.features import Feature
from ..data.params import Params
from ..data.rows import SurvivalData
from ..inspection.importance import Importance, importance
from .training import fit

MOST_LABELS_UNCOPIED = 10


@dataclass(frozen=True)
class Selection:
    """The result of `select`: the importance of the real features beside that of added noise."""

    importance: Importance
    """The importance of the real features, and then of the noise variables."""
    is_noise: Bools
    """[name] Whether each of the importance's `names` is a noise variable."""
    threshold: float
    """The importance that a feature must exceed, or NaN where importance is undefined."""

    @property
    def selected(self) -> list[str]:
        """The names of the real features above the threshold, the most important first."""
        vimp, names = self.importance.vimp, self.importance.names
        order = np.argsort(-vimp, kind="stable")
        return [names[k] for k in order if vimp[k] > self.threshold and not self.is_noise[k]]


def select(
    data: SurvivalData,
    params: Params,
    *,
    n_continuous: int = 25,
    n_binary: int = 25,
    bootstrap: int = 1000,
    quantile: float = 0.99,
    seed: int = 0,
    reserved_names: Iterable[str] = (),
    runner: Runner | None = None,
    cause: str | None = None,
) -> Selection:
    """Select the features that are more important than random noise.

    A new forest is fitted with noise variables added. The threshold is a quantile of the pooled
    bootstrap importance of that noise.

    Args:
        data: The training rows.
        params: The parameters of the new forest.
        n_continuous: The number of normally distributed noise variables.
        n_binary: The number of binary noise variables.
        bootstrap: The number of resamples of the importance.
        quantile: The quantile of the noise's importance that becomes the threshold.
        seed: The seed of the noise and of the importance.
        reserved_names: Further names that the noise variables must not have.
        runner: Where the work runs.
        cause: The name of the competing cause to select for. The default is any event.
    """
    require(bootstrap > 0 and 0 < quantile <= 1, "bootstrap must be above 0, and quantile 0 to 1.")
    noisy = _with_noise(data, n_continuous, n_binary, seed, reserved_names)
    is_noise = np.arange(len(noisy.features)) >= len(data.features)
    require(is_noise.any(), "Selection needs at least one noise variable.")
    fitted = fit(noisy, replace(params, vimp=False, intervals=False), runner)
    found = importance(
        fitted.forest,
        fitted.in_bag,
        noisy,
        bootstrap=bootstrap,
        seed=seed,
        runner=runner,
        cause=cause,
    )
    pool = found.resampled[is_noise]
    pool = pool[~np.isnan(pool)]
    return Selection(found, is_noise, float(np.quantile(pool, quantile)) if pool.size else np.nan)


def _with_noise(
    data: SurvivalData, n_continuous: int, n_binary: int, seed: int, reserved: Iterable[str]
) -> SurvivalData:
    """A factor with many labels wins splits by chance, so a shuffled copy of it joins the noise.

    The rows of a group share their noise: it then has no more evidence than a group's own features.
    """
    rng, n_rows = np.random.default_rng([seed, 3]), len(data.x)
    taken = [name.casefold() for name in (*reserved, *(each.name for each in data.features))]
    prefix = "noise_"
    while any(name.startswith(prefix) for name in taken):
        prefix += "_"
    features = [Feature(f"{prefix}c{k + 1}") for k in range(n_continuous)]
    features += [Feature(f"{prefix}d{k + 1}") for k in range(n_binary)]
    group = np.arange(n_rows) if data.group is None else data.group
    n_groups = group.max() + 1
    noise = rng.normal(size=(n_groups, n_continuous)), rng.integers(2, size=(n_groups, n_binary))
    columns = [each[group] for each in noise]
    for feature, values in zip(data.features, data.x.T, strict=True):
        if feature.kind == "factor" and len(feature.labels or ()) > MOST_LABELS_UNCOPIED:
            features.append(replace(feature, name=f"{prefix}shuffled_{feature.name}"))
            columns.append(values[_swapped(group, rng), None])
    return replace(data, features=(*data.features, *features), x=np.hstack((data.x, *columns)))


def _swapped(group: Ints, rng: np.random.Generator) -> Ints:
    """For each row, one of another group. The rows of a group take those of one other in turn."""
    order, size = np.argsort(group, kind="stable"), np.bincount(group)
    turn = np.empty_like(order)
    turn[order] = np.arange(len(order)) - np.repeat(starts(size), size)
    other = rng.permutation(len(size))[group]
    rows: Ints = order[starts(size)[other] + turn % size[other]]
    return rows
