"""A grid search: the out-of-bag error and skill for each combination of some parameters."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, get_args

import numpy as np

from ..base.errors import InvalidInputError, require
from ..base.runner import Runner
from ..base.warnings import Caution
from ..data.params import Params, draw_seed
from ..data.rows import SurvivalData
from ..evaluation.evaluating import evaluate
from ..inspection.importance import Metric
from ..outcomes.target import Target
from .training import fit, params_for


@dataclass(frozen=True)
class SweepCell:
    """The out-of-bag scores of one combination of parameters."""

    params: Params
    """The parameters, with the defaults filled in, so that `fit` gives this error with them."""
    oob_error: float | None
    """1 - Harrell's C of the out-of-bag risks. It is None with no split or no comparable pair."""
    skill: float | None
    """The skill of an out-of-bag `evaluate` with its defaults, or None if there is none."""


@dataclass(frozen=True)
class Sweep:
    """The result of `sweep`."""

    cells: tuple[SweepCell, ...]
    """One for each distinct combination. The last parameter of the grid changes fastest."""
    best: SweepCell | None
    """The best cell by the metric, if any has it. Picking it makes its score a bit optimistic."""
    warnings: tuple[Caution, ...]
    """Reasons to doubt the result."""


def sweep(
    data: SurvivalData,
    params: Params,
    grid: Mapping[str, Iterable[Any]],
    *,
    metric: Metric = "error",
    cause: str | None = None,
    runner: Runner | None = None,
) -> Sweep:
    """Fit a forest for every combination of some parameters, and score each out of bag.

    All the fits share one seed, unless the grid has several. No forest is kept.

    Args:
        data: The training rows.
        params: The parameters that the grid does not name.
        grid: The values to try for any fields of `Params` but `vimp`, as `{"min_rows": [3, 9]}`.
        metric: What `best` is best by. "error" judges the ranking, and "skill" the probabilities.
        cause: The name of the competing cause to score. The default is any event.
        runner: Where the work runs.
    """
    require(metric in get_args(Metric), "metric must be error or skill.")
    Target.named(data.causes, cause)  # refuses an unknown one at once
    data = data.without_idle_entry()
    cells = [params_for(data, each) for each in combinations(params, grid)]
    return Trials(data, metric, cause).run(list(dict.fromkeys(cells)), runner or Runner())


def combinations(params: Params, grid: Mapping[str, Iterable[Any]]) -> list[Params]:
    """A parameter that only some samplings or blends take is dropped from the others' cells.

    A grid of values that no cell can use is refused.
    """
    tried, found = _checked(grid), []
    seed = draw_seed() if params.seed is None else params.seed
    drops_fraction = "sampling" in tried and (
        "subsample" in tried["sampling"] or "sample_fraction" not in tried
    )
    for values in itertools.product(*tried.values()):
        changes = dict(zip(tried, values, strict=True))
        if changes.get("seed") is None:
            changes["seed"] = seed
        if drops_fraction and changes["sampling"] != "subsample":
            changes["sample_fraction"] = None
        if changes.get("blend") == "none":
            changes.setdefault("forest_weight", None)
        found.append(replace(params, **changes))
    return found


def _checked(grid: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    """With Python's own numbers, so that a cell's parameters can be saved."""
    require(isinstance(grid, Mapping) and grid, "grid must be a dict that names a parameter.")
    known, tried = {each.name for each in fields(Params)} - {"vimp"}, {}
    for name, values in grid.items():
        require(name in known, f"grid names {name!r}, which is no parameter that can be swept.")
        is_list = isinstance(values, Iterable) and not isinstance(values, str)
        listed = list(values) if is_list else []
        require(listed, f"grid needs a list of values for {name}.")
        tried[name] = [each.item() if isinstance(each, np.generic) else each for each in listed]
    return tried


@dataclass(frozen=True)
class Trials:
    """Fits to the same rows, which are judged alike."""

    data: SurvivalData
    metric: Metric
    cause: str | None
    window: float | None = None

    def run(self, fits: Sequence[Params], runner: Runner) -> Sweep:
        """The parameters have their defaults filled in. Progress counts the trees of all fits."""
        total, before, cells = sum(params.n_trees for params in fits), 0, []
        of_rows: tuple[Caution, ...] = ()

        def report(before: int, n_trees: int, phase: str, done: int, _: int) -> None:
            grown = {"preparing": 0, "growing": done}.get(phase, n_trees)
            runner.report("sweep", before + grown, total)

        for params in fits:
            own = replace(runner, progress=partial(report, before, params.n_trees))
            cell, of_rows = self._scored(params, own)
            cells.append(cell)
            before += params.n_trees
        scored = [cell for cell in cells if self._loss(cell) is not None]
        best = min(scored, key=lambda cell: self._loss(cell) or 0, default=None)
        warnings = self._undefined(len(cells) - len(scored))
        return Sweep(tuple(cells), best, warnings + of_rows * (self.metric == "skill"))

    def _scored(self, params: Params, runner: Runner) -> tuple[SweepCell, tuple[Caution, ...]]:
        """With the warnings of its evaluation, which concern the rows, and so all cells alike."""
        data, cause = self.data, self.cause
        fitted = fit(data, replace(params, vimp=False, intervals=False), runner)
        forest, in_bag = fitted.forest, fitted.in_bag
        by_cause = {each.name: each.out_of_bag for each in fitted.causes}
        error = (by_cause[cause] if cause else fitted.out_of_bag).error
        try:
            found = evaluate(
                forest, data, in_bag=in_bag, runner=runner, cause=cause, window=self.window
            )
        except InvalidInputError:  # no event is out of bag
            return SweepCell(params, error, None), ()
        skill = float(found.skill) if np.isfinite(found.skill) else None
        return SweepCell(params, error, skill), found.warnings

    def _loss(self, cell: SweepCell) -> float | None:
        return cell.oob_error if self.metric == "error" else cell.skill and -cell.skill

    def _undefined(self, count: int) -> tuple[Caution, ...]:
        message = (
            f"The {self.metric} is null in {count:,} cell{'s' * (count != 1)}, for want of a "
            "split, an out-of-bag row or a comparable pair."
        )
        return (Caution("undefined_error", message),) * bool(count)
