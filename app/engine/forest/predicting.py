"""Ensemble curves: the jumps of each row's leaves, added onto a grid of times."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ..base.arrays import Bools, Floats, Ints, batches, narrow, slices, spans
from ..base.cautions import Caution
from .evidence import thin_follow_up
from .leaf_curves import CHF_HEADROOM, Votes, jump_shares, risk_headroom, risk_shares
from .trees import Trees
from .walking import Walker

Output = Literal["survival", "chf", "median", "rmst"]
DEFAULT_OUTPUTS: tuple[Output, ...] = ("survival", "chf", "median")

_LEAVES_AT_ONCE = 1_000_000
_JUMPS_AT_ONCE = 64_000
_STEPS_PREPARED_AT_ONCE = 100_000
_BINS_WORTH_MERGING = 5_000  # over all rows
_HAIR = 1e-11  # rounding must not lift a survival of exactly one half above it


@dataclass(frozen=True)
class Prediction:
    """An output that was not asked for is None."""

    times: Floats
    risk: Floats  # [row] the CHF summed over the training event times
    survival: Floats | None = None  # [row, time]
    chf: Floats | None = None  # [row, time]
    median: Floats | None = None  # [row] NaN where survival stays above one half
    rmst: Floats | None = None  # [row] the area under the survival curve up to the horizon
    warnings: tuple[Caution, ...] = ()


class Predictor:
    def __init__(self, trees: Trees, votes: Votes, event_times: Floats) -> None:
        self._event_times, self._votes = event_times, votes
        self._walker = Walker(trees)
        leaves = trees.leaves
        self._n_steps, self._first_step = leaves.n_steps.astype(np.intp), leaves.first_step
        self._follow_up = leaves.follow_up
        self._bin_of_step = leaves.time.astype(np.min_scalar_type(len(event_times))) + 1
        self._event_times_and_nan = np.append(event_times, np.nan)
        self._all_votes, self._risk_headroom = votes.of_tree.sum(), risk_headroom(len(event_times))
        self._risk = np.empty(len(leaves.n_rows))
        self._falls, self._rises = jumps = np.empty((2, len(leaves.time)))
        *_, first_leaf, first_step = trees.bounds.T
        for part in batches(np.diff(first_step) + 1, _STEPS_PREPARED_AT_ONCE):
            some = trees[part]
            leaf_votes = np.repeat(votes.of_tree[part], some.n_nodes // 2 + 1)
            risk = risk_shares(some.leaves, leaf_votes, len(event_times))
            self._risk[first_leaf[part.start] : first_leaf[part.stop]] = risk
            steps = slice(first_step[part.start], first_step[part.stop])
            jumps[:, steps] = jump_shares(some.leaves, leaf_votes)

    def predict(
        self,
        x: Floats,
        times: Floats,
        outputs: Collection[Output],
        horizon: float = 0.0,
        voters: Bools | None = None,
        asked: float = 0.0,
    ) -> Prediction:
        """`voters` [row, tree] limits each row to some trees, of which one must have weight.

        Rows whose follow-up is thin at the time `asked` get a warning.
        """
        n_rows, n_trees = len(x), len(self._votes.of_tree)
        shapes = {"survival": (n_rows, len(times)), "chf": (n_rows, len(times))}
        arrays: dict[str, Any] = {
            name: np.empty(shapes.get(name, n_rows)) for name in ("risk", *outputs)
        }
        result, ended = Prediction(times, **arrays), np.zeros(n_rows)
        grid = self._grid(times, n_rows, "median" in outputs or "rmst" in outputs, horizon)
        for part in slices(n_rows, _LEAVES_AT_ONCE // n_trees):
            leaves = self._walker.leaves_of(x[part])
            n_steps, risk = self._n_steps.take(leaves), self._risk.take(leaves)
            votes = np.full((len(leaves), 1), self._all_votes)
            if voters is not None:
                n_steps, risk = n_steps * voters[part], risk * voters[part]
                votes = voters[part] @ self._votes.of_tree[:, None]
            unscaled = self._votes.unscaled_unit
            tally = _Tally(
                leaves, n_steps, votes, np.full_like(votes, unscaled) if unscaled else votes
            )
            result.risk[part] = risk.sum(axis=1) * self._risk_headroom / tally.unit[:, 0]
            if asked:
                has_ended = self._follow_up.take(leaves) < asked
                has_ended &= True if voters is None else voters[part]
                ended[part] = has_ended @ self._votes.of_tree / votes[:, 0]
            if outputs:
                for some in batches(n_steps.sum(axis=1) + grid.n_bins, _JUMPS_AT_ONCE):
                    rows = slice(part.start + some.start, part.start + some.stop)
                    self._fill(result, rows, tally[some], grid)
        thin = thin_follow_up(ended, asked)
        return replace(result, warnings=tuple(thin)) if thin else result

    def _grid(self, times: Floats, n_rows: int, needs_all: bool, horizon: float) -> "_Grid":
        """Sums are exact, so the choice of bins changes only the speed."""
        passed, n_times = self._event_times.searchsorted(times, "right"), len(self._event_times)
        if needs_all or n_times <= len(times) + _BINS_WORTH_MERGING // max(n_rows, 1):
            return _Grid(n_times + 1, passed, self._bin_of_step, None, horizon)
        distinct, bin_at = np.unique(passed, return_inverse=True)
        merged = narrow(distinct.searchsorted(np.arange(n_times + 1)))
        if n_rows * len(self._votes.of_tree) > len(self._n_steps):  # most leaves will be met
            return _Grid(len(distinct) + 1, bin_at, merged.take(self._bin_of_step), None, horizon)
        return _Grid(len(distinct) + 1, bin_at, self._bin_of_step, merged, horizon)

    def _fill(self, result: Prediction, rows: slice, tally: "_Tally", grid: "_Grid") -> None:
        n_rows, unit = len(tally.votes), tally.unit
        steps = spans(self._first_step.take(tally.leaves).ravel(), tally.n_steps.ravel())
        cell = grid.bin_of_step.take(steps)
        cell = (cell if grid.merged is None else grid.merged.take(cell)).astype(np.intp)
        if n_rows > 1:
            cell += (np.arange(n_rows) * grid.n_bins).repeat(tally.n_steps.sum(axis=1))

        def levels(jumps: Floats) -> Floats:
            binned = np.bincount(cell, jumps.take(steps), n_rows * grid.n_bins)
            return binned.astype(np.int64).reshape(n_rows, -1).cumsum(axis=1)

        if result.chf is not None:
            result.chf[rows] = levels(self._rises).take(grid.bin_at, axis=1) * CHF_HEADROOM / unit
        if result.survival is None and result.median is None and result.rmst is None:
            return
        survival = (tally.votes - levels(self._falls)) / unit
        is_above_half = survival > 0.5 + _HAIR
        np.minimum(survival, 0.5, out=survival, where=~is_above_half)
        if result.survival is not None:
            result.survival[rows] = survival.take(grid.bin_at, axis=1)
        if result.median is not None:
            result.median[rows] = self._event_times_and_nan.take(is_above_half[:, 1:].sum(axis=1))
        if result.rmst is not None:
            edges = np.minimum(self._event_times, grid.horizon)
            widths = np.diff(edges, prepend=0, append=grid.horizon)
            # A running sum adds in one fixed order, whatever the batch.
            result.rmst[rows] = np.cumsum(survival * widths, axis=1)[:, -1]


@dataclass(frozen=True)
class _Tally:
    leaves: Ints  # [row, tree]
    n_steps: Ints  # [row, tree] 0 where the tree has no say
    votes: Floats  # [row, 1]
    unit: Floats  # [row, 1] the votes that make a probability of 1

    def __getitem__(self, rows: slice) -> "_Tally":
        return _Tally(self.leaves[rows], self.n_steps[rows], self.votes[rows], self.unit[rows])


@dataclass(frozen=True)
class _Grid:
    """Bins whose running sum is the curve. Unless merged: an empty one, and one per event time."""

    n_bins: int
    bin_at: Ints  # [time]
    bin_of_step: Ints  # [step]
    merged: Ints | None  # [bin] still to be applied to `bin_of_step`
    horizon: float
