"""Ensemble curves: the jumps of each row's leaves, added onto a grid of times."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.engine.arrays import Bools, Floats, Ints, batches, slices, spans
from app.engine.curves import CHF_HEADROOM, Votes, jump_shares, risk_headroom, risk_shares
from app.engine.trees import Trees
from app.engine.walk import Walker

Output = Literal["survival", "chf", "median", "rmst"]
DEFAULT_OUTPUTS: tuple[Output, ...] = ("survival", "chf", "median")

_LEAVES_AT_ONCE = 1_000_000
_JUMPS_AT_ONCE = 64_000
_STEPS_PREPARED_AT_ONCE = 100_000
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


class Predictor:
    def __init__(self, trees: Trees, votes: Votes, event_times: Floats) -> None:
        self._event_times, self._votes = event_times, votes
        self._walker = Walker(trees)
        leaves = trees.leaves
        self._n_steps, self._first_step = leaves.n_steps.astype(np.intp), leaves.first_step
        self._time = leaves.time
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
    ) -> Prediction:
        """`voters` [row, tree] limits each row to some trees, of which one must have weight."""
        n_rows, n_trees = len(x), len(self._votes.of_tree)
        shapes = {"survival": (n_rows, len(times)), "chf": (n_rows, len(times))}
        arrays = {name: np.empty(shapes.get(name, n_rows)) for name in ("risk", *outputs)}
        result = Prediction(times, **arrays)
        grid = _Grid(self._event_times, times, "median" in outputs or "rmst" in outputs, horizon)
        for part in slices(n_rows, _LEAVES_AT_ONCE // n_trees):
            leaves = self._walker.leaves_of(x[part])
            n_steps, risk = self._n_steps.take(leaves), self._risk.take(leaves)
            votes = np.full(len(leaves), self._votes.of_tree.sum())
            if voters is not None:
                n_steps, risk = n_steps * voters[part], risk * voters[part]
                votes = voters[part] @ self._votes.of_tree
            unit = votes if self._votes.unscaled_unit is None else self._votes.unscaled_unit
            tally = _Tally(leaves, n_steps, votes, np.broadcast_to(unit, len(votes)))
            result.risk[part] = risk.sum(axis=1) * risk_headroom(len(self._event_times)) / unit
            if outputs:
                for some in batches(n_steps.sum(axis=1) + grid.n_bins, _JUMPS_AT_ONCE):
                    rows = slice(part.start + some.start, part.start + some.stop)
                    self._fill(result, rows, tally[some], grid)
        return result

    def _fill(self, result: Prediction, rows: slice, tally: "_Tally", grid: "_Grid") -> None:
        n_rows, unit = len(tally.votes), tally.unit[:, None]
        steps = spans(self._first_step.take(tally.leaves).ravel(), tally.n_steps.ravel())
        cell = np.repeat(np.arange(n_rows) * grid.n_bins, tally.n_steps.sum(axis=1))
        cell += grid.bin_of(self._time.take(steps))

        def levels(jumps: Floats) -> Floats:
            binned = np.bincount(cell, jumps.take(steps), n_rows * grid.n_bins)
            return np.cumsum(binned.reshape(n_rows, -1), axis=1, dtype=np.float64)

        if result.chf is not None:
            result.chf[rows] = levels(self._rises).take(grid.bin_at, axis=1) * CHF_HEADROOM / unit
        if result.survival is None and not grid.is_full:
            return
        surviving = tally.votes[:, None] - levels(self._falls)
        if result.survival is not None:
            survival = surviving.take(grid.bin_at, axis=1) / unit
            survival[(survival > 0.5) & (survival <= 0.5 + _HAIR)] = 0.5
            result.survival[rows] = survival
        if result.median is not None:
            above_half = np.count_nonzero(surviving[:, 1:] / unit > 0.5 + _HAIR, axis=1)
            result.median[rows] = grid.event_times_and_nan[above_half]
        if result.rmst is not None:
            # A running sum adds in one fixed order, whatever the batch.
            result.rmst[rows] = np.cumsum(surviving / unit * grid.widths, axis=1)[:, -1]


@dataclass(frozen=True)
class _Tally:
    leaves: Ints  # [row, tree]
    n_steps: Ints  # [row, tree] 0 where the tree has no say
    votes: Floats  # [row]
    unit: Floats  # [row] the votes that make a probability of 1

    def __getitem__(self, rows: slice) -> "_Tally":
        return _Tally(self.leaves[rows], self.n_steps[rows], self.votes[rows], self.unit[rows])


class _Grid:
    """Bins of event times. The running sum over the bins is the curve."""

    def __init__(self, event_times: Floats, times: Floats, is_full: bool, horizon: float) -> None:
        passed = np.searchsorted(event_times, times, side="right")
        self.is_full = is_full  # an empty bin, and then one for each event time
        if is_full:
            self.n_bins, self.bin_at = len(event_times) + 1, passed
            self.event_times_and_nan = np.append(event_times, np.nan)
            edges = np.concatenate(([0.0], np.minimum(event_times, horizon), [horizon]))
            self.widths = edges[1:] - edges[:-1]
        else:
            distinct, self.bin_at = np.unique(passed, return_inverse=True)
            self.n_bins = len(distinct) + 1
            self._bin = np.searchsorted(distinct, np.arange(len(event_times)), side="right")

    def bin_of(self, time: Ints) -> Ints:
        return time.astype(np.intp) + 1 if self.is_full else self._bin.take(time)
