"""Three ways to add up the leaves of some rows. Sums are exact, so only their speed differs."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, narrow, spans
from ..base.caching import cached
from ..curves.time_grid import at_bins
from ..model.estimates import Demand
from .lookup import Lookup
from .tables import Reached, Tables

_BINS_WORTH_MERGING = 5_000  # over all rows
_STEPS_PER_BIN = 8  # a bin costs about as much as comparing so many steps with a row's own time
_BINS_PER_STEP_BISECTED = 10
_MOST_OWN_BINS = 200
_LOOKUP_BYTES_PER_LEAF_MET, _MOST_LOOKUP_BYTES = 24, 64 << 20
_STEPS_PER_LOOKUP = 0.5  # adding so many steps costs about as much as looking up a level


class WholeSums:
    """Adds the leaves' jumps onto a bin for every event time. Their running sum is the curve."""

    is_whole = True
    _binned: Floats | None = None  # the latest times that were read

    def __init__(self, tables: Tables, reached: Reached) -> None:
        self.tables, self.reached, self.grid = tables, reached, tables.grid
        self.total, self.unit = reached.total, reached.unit
        self._whole: dict[int, Ints] = {}

    def levels(self, plane: int, times: Floats) -> Floats:
        """[row, k] the sum of the plane's jumps up to the times."""
        if plane not in self._whole:
            self._whole[plane] = self.jumps(plane).astype(np.int64).cumsum(axis=1)
        if times is self.grid.knots:
            return self._whole[plane]
        if times is not self._binned:
            self._binned, self._bins = times, self.grid.bins(times)
        return at_bins(self._whole[plane], self._bins)

    def jumps(self, plane: int) -> Floats:
        """[row, bin]"""
        return self._added(plane, self._cells, len(self.grid))

    def risk(self, cause: int) -> Floats:
        return self.tables.risk(self.reached, cause)

    def of_leaves(self, plane: int) -> Floats:
        """[row, 1]"""
        return self.reached.sum(self.tables.of_leaf[plane])[:, None]

    @cached
    def _per_row(self) -> Ints:
        return self.reached.sum(self.tables.n_steps)

    @cached
    def _steps(self) -> Ints:
        tables, leaves = self.tables, self.reached.leaves
        n_steps = self.reached.masked(tables.n_steps.take(leaves))
        return spans(tables.first_step.take(leaves).ravel(), n_steps.ravel())

    @cached
    def _cells(self) -> Ints:
        return self._placed(self.tables.bin_of_step.take(self._steps), len(self.grid))

    def _placed(self, bins: Ints, n_bins: int) -> Ints:
        """Each step's place in [row, bin]."""
        cells, n_rows = bins.astype(np.intp), len(self.reached.leaves)
        if n_rows > 1:
            cells += (np.arange(n_rows) * n_bins).repeat(self._per_row)
        return cells

    def _added(self, plane: int, cells: Ints, n_bins: int) -> Floats:
        values = self.tables.of_step[plane].take(self._steps)
        return np.bincount(cells, values, len(self.reached.leaves) * n_bins).reshape(-1, n_bins)


class _FewTimes(WholeSums):
    """Keeps what it has read at the latest array of times, and is whole only when asked to be."""

    is_whole = False
    _times: Floats | None = None

    def levels(self, plane: int, times: Floats) -> Floats:
        if times is self.grid.knots:
            return super().levels(plane, times)
        if times is not self._times:
            self._times, self._read, self._found = times, self._reader(times), dict[int, Floats]()
        if plane not in self._found:
            self._found[plane] = self._read(self, plane)
        return self._found[plane]

    def _reader(self, times: Floats) -> Callable[["_FewTimes", int], Floats]:
        raise NotImplementedError


class _Merged:
    """Bins that end at some times which all rows share."""

    def __init__(self, tables: Tables, times: Floats, n_rows: int) -> None:
        self.ends = np.unique(np.append(tables.grid.bins(times), len(tables.grid) - 1))
        self.of_bin = narrow(self.ends.searchsorted(np.arange(len(tables.grid))))
        self._of_step = tables.bin_of_step
        self._is_applied = n_rows * len(tables.weights.of_tree) > len(tables.n_steps)
        if self._is_applied:  # as most leaves will be met
            self._of_step = self.of_bin.take(self._of_step)

    def of_steps(self, steps: Ints) -> Ints:
        found: Ints = self._of_step.take(steps)
        return found if self._is_applied else self.of_bin.take(found)


class _MergedSums(_FewTimes):
    """Adds the jumps onto a bin for each time that is read."""

    def __init__(self, merged: _Merged | None, tables: Tables, reached: Reached) -> None:
        super().__init__(tables, reached)
        self._merged = merged

    def _reader(self, times: Floats) -> Callable[[_FewTimes, int], Floats]:
        bins = self.grid.bins(times)
        if times.ndim == 1:
            merged = self._merged
            if merged is None or (merged.ends.take(merged.of_bin.take(bins)) != bins).any():
                merged = _Merged(self.tables, times, len(self.reached.leaves))
            of_steps, place, n_bins = (
                merged.of_steps(self._steps),
                merged.of_bin[bins],
                len(merged.ends),
            )
        elif bins.shape[1] <= _MOST_OWN_BINS:
            unmerged, n_bins = self.tables.bin_of_step.take(self._steps), bins.shape[1] + 1
            of_steps, order = np.zeros(len(unmerged), np.uint8), bins.argsort(axis=1)
            for ends in bins.astype(unmerged.dtype).T:
                of_steps += unmerged > ends.repeat(self._per_row)
            place = order.argsort(axis=1)
        else:
            return lambda sums, plane: WholeSums.levels(sums, plane, times)
        cells = self._placed(of_steps, n_bins)
        return lambda sums, plane: at_bins(sums._added(plane, cells, n_bins).cumsum(axis=1), place)


class _LookedUpSums(_FewTimes):
    """Reads each leaf's level, and adds no jumps. It pays for many rows."""

    def __init__(self, lookup: Lookup, tables: Tables, reached: Reached) -> None:
        super().__init__(tables, reached)
        self._lookup = lookup

    def _reader(self, times: Floats) -> Callable[[_FewTimes, int], Floats]:
        bins, lookup = np.atleast_2d(self.grid.bins(times)), self._lookup

        def read(sums: _FewTimes, plane: int) -> Floats:
            reached = sums.reached
            found = np.empty((len(reached.leaves), bins.shape[1]))
            for k in range(bins.shape[1]):
                levels = lookup.levels(plane, reached.leaves, bins[:, k, None])
                found[:, k] = reached.masked(levels).sum(axis=1)
            return found

        return read


class Plan(NamedTuple):
    sums: Callable[[Tables, Reached], WholeSums]
    cost: int  # of a row, in numbers held at once
    adds_steps: bool = True  # which then count too


def plan(tables: Tables, demand: Demand) -> Plan:
    """The fastest way to meet the demand."""
    n_bins, n_times, steps = len(tables.grid), len(demand.times), tables.steps_per_row
    whole = Plan(WholeSums, n_bins)
    if demand.whole or not tables.estimator.is_mean or not (n_times or demand.quantiles):
        return whole
    if _is_worth_a_lookup(tables, demand):
        lookup = Lookup(tables.of_step, tables.n_steps, tables.bin_of_step, n_bins)
        return Plan(
            partial(_LookedUpSums, lookup), len(tables.weights.of_tree) // 2 + n_times, False
        )
    if demand.quantiles and n_bins < _BINS_PER_STEP_BISECTED * steps:
        return whole
    if demand.per_row:
        is_cheaper = n_times <= _MOST_OWN_BINS and n_times * steps < _STEPS_PER_BIN * n_bins
        return Plan(partial(_MergedSums, None), n_times) if is_cheaper else whole
    if n_bins <= n_times + _BINS_WORTH_MERGING // max(demand.n_rows, 1):
        return whole
    return Plan(partial(_MergedSums, _Merged(tables, demand.times, demand.n_rows)), n_times)


def _is_worth_a_lookup(tables: Tables, demand: Demand) -> bool:
    n_bins, n_trees = len(tables.grid), len(tables.weights.of_tree)
    size = Lookup.nbytes(len(tables.n_steps), tables.of_step.shape, n_bins)
    if size > min(_LOOKUP_BYTES_PER_LEAF_MET * demand.n_rows * n_trees, _MOST_LOOKUP_BYTES):
        return False
    n_lookups, work = 2 * len(demand.times), tables.steps_per_row
    if demand.quantiles:
        n_lookups, work = n_lookups + n_bins.bit_length(), work + n_bins / 2
    return _STEPS_PER_LOOKUP * n_lookups * n_trees <= work
