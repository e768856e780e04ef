"""Judging a forest's curves against outcomes. Undefined scores are NaN."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Bools, Floats, Ints, slices
from ..base.errors import require
from ..base.runner import Runner, Task
from ..data.outcomes import Outcomes, cause_number
from ..data.rows import SurvivalData
from ..forest.bags import out_of_bag_mask
from ..forest.ensemble import Forest, checked_times
from ..forest.outputs import Question
from ..forest.predicting import Predictor
from .at_time import Calibration, Judge
from .censoring import Censoring, trapezoid_shares
from .concordance import Pairs, uno_c

_ROWS_PER_TASK = 1_000_000  # rows x trees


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


def evaluate(
    forest: Forest,
    data: SurvivalData,
    times: ArrayLike | None = None,
    *,
    in_bag: Ints | None = None,
    n_groups: int = 5,
    runner: Runner | None = None,
    cause: str | None = None,
) -> Evaluation:
    """Score other rows, or with `in_bag` the training rows, each by the trees that left it out.

    docs/judging.md defines each score. Censoring weights come from the scored rows.
    """
    runner, x = runner or Runner(), data.x_for(forest.features)
    is_scored = data.outcomes.weight > 0
    if in_bag is not None:
        require(in_bag.shape == (forest.n_trees, (len(x) + 7) // 8), "in_bag is of other rows.")
        always_drawn = np.bitwise_and.reduce(in_bag[forest.votes.of_tree > 0], keepdims=True)
        is_scored &= out_of_bag_mask(always_drawn, len(x))[0]
    own_cause, k = cause_number(data.causes, cause), cause_number(forest.causes, cause)
    require(own_cause == k, "The data and the forest must list their causes in one order.")
    rows = data.outcomes.take(is_scored)
    require(rows.is_case(k).any(), "No event can be scored. Use more trees, or other rows.")
    first, subjects = rows.by_subject()
    censoring = Censoring(subjects)
    grid = censoring.default_times(k) if times is None else checked_times(times)
    require(len(grid), "times must not be empty.")

    is_first = np.zeros(len(x), bool)
    is_first[np.flatnonzero(is_scored)[first]] = True
    entry = None if subjects.entry is None else data.outcomes.entry
    risk, spared = _predict(forest, _Rows(x, in_bag, is_scored, is_first, entry), grid, k, runner)
    # Without a split, out-of-bag curves differ only by which trees left a row out.
    if is_unranked := in_bag is not None and not forest.trees.has_splits:
        n_groups = 1
    judge = Judge(
        censoring, forest.timeline if in_bag is None else data.outcomes.timeline, k, n_groups
    )
    tasks = [Task((judge, time, each)) for time, each in zip(grid, spared, strict=True)]
    scores, calibration = zip(*runner.map("scoring", Judge.score, tasks), strict=True)
    brier, reference_brier, auc = np.array(scores).T
    found = Evaluation(
        n_rows=len(risk),
        harrell_c=float(1 - Pairs(rows.ranked(k)).error(risk[None])[0]),
        uno_c=uno_c(rows, risk, _event_weights(rows, first, censoring), grid.max(), k),
        times=grid,
        brier=brier,
        reference_brier=reference_brier,
        integrated_brier=float(trapezoid_shares(grid) @ brier),
        auc=auc,
        calibration=list(calibration),
    )
    if is_unranked:
        return replace(found, harrell_c=np.nan, uno_c=np.nan, auc=np.full(len(grid), np.nan))
    return found


def _event_weights(rows: Outcomes, first: Ints, censoring: Censoring) -> Floats:
    """[row] that of its subject."""
    if rows.subject is None:
        return censoring.event_weight
    of_subject = np.zeros(rows.subject.max() + 1)
    of_subject[rows.subject[first]] = censoring.event_weight
    weights: Floats = of_subject[rows.subject] * rows.event
    return weights


@dataclass(frozen=True)
class _Rows:
    x: Floats
    in_bag: Ints | None
    is_scored: Bools
    is_first: Bools  # of its subject's scored rows
    entry: Floats | None

    def __getitem__(self, part: slice) -> "_Rows":
        """It begins at a whole byte."""
        masks = (
            None if self.in_bag is None else self.in_bag[:, part.start // 8 : (part.stop + 7) // 8]
        )
        entry = None if self.entry is None else self.entry[part]
        return _Rows(self.x[part], masks, self.is_scored[part], self.is_first[part], entry)

    def voters(self, rows: Bools) -> Bools | None:
        return None if self.in_bag is None else out_of_bag_mask(self.in_bag, len(self.x)).T[rows]


def _predict(
    forest: Forest, rows: _Rows, times: Floats, cause: int | None, runner: Runner
) -> tuple[Floats, Floats]:
    """The risk [scored row], and the chance of being spared [time, subject]."""
    risks, spared, done = [], np.empty((len(times), rows.is_first.sum())), 0
    with runner.share(forest.predictor) as predictor:
        parts = slices(len(rows.x), 8 * max(1, _ROWS_PER_TASK // forest.n_trees // 8))
        tasks = [Task((predictor, rows[k], times, cause), k.stop - k.start) for k in parts]
        for risk, curves in runner.map("predicting", _predict_task, tasks):
            risks.append(risk)
            spared.T[done : done + len(curves)] = curves
            done += len(curves)
    return np.concatenate(risks), spared


def _predict_task(
    predictor: Predictor, rows: _Rows, times: Floats, cause: int | None
) -> tuple[Floats, Floats]:
    walks = predictor.walk(rows.x[rows.is_scored], rows.voters(rows.is_scored))
    risk = np.concatenate([np.zeros(0), *(predictor.risk(walked, cause) for walked in walks)])
    first, question = rows.is_first, Question(times, ["survival"])
    since = None if rows.entry is None else rows.entry[first]
    found = predictor.predict(rows.x[first], question, rows.voters(first), since)
    curves = found.survival if cause is None else found.causes[cause].incidence
    assert curves is not None
    return risk, curves if cause is None else 1 - curves
