"""Ensemble curves: the jumps of each row's leaves, added onto a grid of times."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.arrays import Bools, Floats, Ints, batches, narrow, slices, spans
from ..trees.bags import Voters
from ..trees.flat import Trees
from ..trees.leaf_curves import Votes
from ..trees.routing import Router
from .curves import Curves, Sums, Tables
from .estimators import Estimator
from .evidence import thin_follow_up
from .grids import Grid
from .lookup import LookedUpCurves, Lookup
from .outputs import Prediction, Question, Reading

_LEAVES_AT_ONCE = 1_000_000
_LEAVES_WORTH_A_THREAD = 50_000
_JUMPS_AT_ONCE, _LOOKUPS_AT_ONCE = 64_000, 128_000
_STEPS_PREPARED_AT_ONCE = 100_000
_BINS_WORTH_MERGING = 5_000  # over all rows
_LOOKUP_BYTES_PER_LEAF_MET, _MOST_LOOKUP_BYTES = 24, 64 << 20
_STEPS_PER_LOOKUP = 0.5  # adding so many steps costs about as much as looking up a level


@dataclass(frozen=True)
class Walked:
    """Where some rows end."""

    rows: slice
    leaves: Ints  # [row, tree]
    has_say: Bools | None  # [row, tree] None if every tree has
    votes: Floats  # [row, 1]
    unit: Floats  # [row, 1] the votes that make a probability of 1
    log_risk: Floats | None = None  # [row] of a blend's Cox model

    def of_voters(self, values: Floats) -> Floats:
        """[row, tree] for `values` [leaf], and 0 where the tree has no say."""
        found = values.take(self.leaves)
        return found if self.has_say is None else found * self.has_say

    def part(self, some: slice) -> tuple[Ints, Bools | None, Floats, Floats]:
        """`leaves`, `has_say`, `votes` and `unit` of some of its rows."""
        has_say = None if self.has_say is None else self.has_say[some]
        return self.leaves[some], has_say, self.votes[some], self.unit[some]


class Predictor:
    def __init__(
        self, trees: Trees, votes: Votes, estimator: Estimator, causes: Sequence[str]
    ) -> None:
        self.timeline, self.causes = estimator.timeline, causes
        self._votes, self._estimator, self._router = votes, estimator, Router(trees)
        leaves, n_times = trees.leaves, len(self.timeline.times)
        self._n_steps, self._first_step = leaves.n_steps.astype(np.intp), leaves.first_step
        self._follow_up, self._all_votes = leaves.follow_up, votes.of_tree.sum()
        self.every_time = Grid(
            np.arange(n_times + 1), leaves.time.astype(np.min_scalar_type(n_times)) + 1
        )
        self._risks = {cause: np.empty(len(leaves.n_rows)) for cause in (None, *range(len(causes)))}
        *_, first_leaf, first_step = trees.bounds.T
        for part in batches(np.diff(first_step) + 1, _STEPS_PREPARED_AT_ONCE):
            some = trees[part]
            leaf_votes = np.repeat(votes.of_tree[part], some.n_nodes // 2 + 1)
            own_leaves = slice(first_leaf[part.start], first_leaf[part.stop])
            for cause, risk in self._risks.items():
                risk[own_leaves] = estimator.risk_shares(some.leaves, leaf_votes, cause)
            found = estimator.tables(some.leaves, leaf_votes)
            if part.start == 0:
                self._tables = Tables(
                    np.empty((len(found.of_step), len(leaves.time))),
                    np.empty((len(found.of_leaf), len(leaves.n_rows))),
                )
            self._tables.of_step[:, first_step[part.start] : first_step[part.stop]] = found.of_step
            self._tables.of_leaf[:, own_leaves] = found.of_leaf

    def predict(
        self,
        x: Floats,
        question: Question,
        voters: Voters | None = None,
        since: Floats | None = None,
    ) -> Prediction:
        """`since` [row] makes the curves conditional on no event up to then."""
        result, ended = question.blank(len(x), self.causes), np.zeros(len(x))
        grid, bin_at = self._grid(question, len(x), since is not None)
        reading = Reading(result, self.timeline.times, bin_at, question.horizon)

        def fill(walked: Walked) -> None:
            result.risk[walked.rows] = self.risk(walked)
            if question.asked:
                ended[walked.rows] = self.share_ended(walked, question.asked)
            for rows, curves in (
                self.curves(walked, grid) if question.outputs or self.causes else ()
            ):
                if since is not None:
                    curves = curves.hazards().within(self.timeline.passed(since[rows]))
                reading.fill(rows, curves)

        self.walk_together(x, voters, question.threads, fill)
        thin = thin_follow_up(ended, question.asked)
        return replace(result, warnings=tuple(thin)) if thin else result

    def walk(self, x: Floats, voters: Voters | None = None) -> Iterator[Walked]:
        return (self._walk(x, voters, rows) for rows in slices(len(x), self._rows_at_once))

    def walk_together(
        self, x: Floats, voters: Voters | None, threads: int, use: Callable[[Walked], None]
    ) -> None:
        """Threads share the rows, and the memory that one would take."""
        threads = min(threads, len(x) * len(self._votes.of_tree) // _LEAVES_WORTH_A_THREAD)
        if threads <= 1:
            for walked in self.walk(x, voters):
                use(walked)
            return
        n_parts = threads * -(-len(x) // self._rows_at_once)
        with ThreadPoolExecutor(threads) as pool:
            parts = slices(len(x), -(-len(x) // n_parts))
            list(pool.map(lambda rows: use(self._walk(x, voters, rows)), parts))

    @property
    def _rows_at_once(self) -> int:
        return max(1, _LEAVES_AT_ONCE // max(len(self._votes.of_tree), self._router.n_columns))

    def _walk(self, x: Floats, voters: Voters | None, rows: slice) -> Walked:
        leaves, unscaled = self._router.leaves_of(x[rows]), self._votes.unscaled_unit
        if voters is None:
            has_say, votes = None, np.full((len(leaves), 1), self._all_votes)
        else:
            has_say = voters.trees[rows]
            votes = has_say @ self._votes.of_tree[:, None]
        unit = np.full_like(votes, unscaled) if unscaled else votes
        return Walked(rows, leaves, has_say, votes, unit)

    def risk(self, walked: Walked, cause: int | None = None) -> Floats:
        """[row] what ranks the rows."""
        shares: Floats = walked.of_voters(self._risks[cause]).sum(axis=1)
        return shares / walked.unit[:, 0] * self._estimator.headroom(cause)

    def share_ended(
        self, walked: Walked, time: Floats | float, since: Floats | None = None
    ) -> Floats:
        """[row] the share of its leaves whose follow-up ends before the time, or times [row, 1].

        A leaf in which all had the event by `since` [row, 1] says nothing of later times either.
        """
        has_ended = self._follow_up.take(walked.leaves) < time
        if since is not None:
            has_ended |= self._emptied_at.take(walked.leaves) <= since
        has_ended &= True if walked.has_say is None else walked.has_say
        share: Floats = has_ended @ self._votes.of_tree / walked.votes[:, 0]
        return share

    @cached_property
    def _emptied_at(self) -> Floats:
        """[leaf] when its curve reaches 0."""
        found = np.full(len(self._n_steps), np.inf)
        (emptied,) = np.nonzero(np.isinf(self._follow_up) & (self._n_steps > 0))
        last_step = self._first_step[emptied] + self._n_steps[emptied] - 1
        found[emptied] = self.timeline.times[self.every_time.bin_of_step[last_step] - 1]
        return found

    def needs_every_time(self, question: Question) -> bool:
        return "median" in question.outputs or self._needs_whole_curves(question)

    def _needs_whole_curves(self, question: Question) -> bool:
        return "rmst" in question.outputs or bool(self.causes) or not self._estimator.is_mean

    def lookup_grid(self, question: Question, n_rows: int, n_times: int) -> Grid | None:
        """For reading so many rows at so many times, if that beats building their curves."""
        every, n_trees = self.every_time, len(self._votes.of_tree)
        size = Lookup.nbytes(len(self._n_steps), len(every.bin_of_step), every.n_bins)
        room = min(_LOOKUP_BYTES_PER_LEAF_MET * n_rows * n_trees, _MOST_LOOKUP_BYTES)
        if size > room or not question.outputs or self._needs_whole_curves(question):
            return None
        n_lookups, work = 2 * n_times, self.steps_per_row
        if "median" in question.outputs:
            n_lookups, work = n_lookups + every.n_bins.bit_length(), work + every.n_bins / 2
        if _STEPS_PER_LOOKUP * n_lookups * n_trees > work:
            return None
        lookup = Lookup(self._tables, self._n_steps, every.bin_of_step, every.n_bins)
        return replace(every, lookup=lookup)

    @property
    def steps_per_row(self) -> float:
        """Roughly."""
        return len(self.every_time.bin_of_step) / len(self._n_steps) * len(self._votes.of_tree)

    def curves(self, walked: Walked, grid: Grid | None = None) -> Iterator[tuple[slice, Curves]]:
        """For a few of the rows at a time. By default there is a bin for every event time."""
        grid, first = grid or self.every_time, walked.rows.start
        parts = self._looked_up(walked, grid.lookup) if grid.lookup else self._added(walked, grid)
        for some, curves in parts:
            yield slice(first + some.start, first + some.stop), curves

    def _added(self, walked: Walked, grid: Grid) -> Iterator[tuple[slice, Curves]]:
        all_steps = walked.of_voters(self._n_steps)
        per_row = all_steps.sum(axis=1)
        for some in batches(per_row + grid.n_bins, _JUMPS_AT_ONCE):
            (leaves, has_say, votes, unit), n_steps = walked.part(some), all_steps[some]
            steps = spans(self._first_step.take(leaves).ravel(), n_steps.ravel())
            cells = grid.bins(steps, some, per_row[some]).astype(np.intp)
            if len(leaves) > 1:
                cells += (np.arange(len(leaves)) * grid.n_bins).repeat(per_row[some])
            sums = Sums(self._tables, leaves, has_say, steps, cells, grid.n_bins, votes, unit)
            yield some, self._estimator.curves(sums)

    def _looked_up(self, walked: Walked, lookup: Lookup) -> Iterator[tuple[slice, Curves]]:
        for some in slices(len(walked.leaves), _LOOKUPS_AT_ONCE // len(self._votes.of_tree)):
            yield some, LookedUpCurves(lookup, *walked.part(some))

    def _grid(self, question: Question, n_rows: int, is_conditional: bool) -> tuple[Grid, Ints]:
        """With the bin of each time. Sums are exact, so the choice of bins changes only
        the speed."""
        passed, every = self.timeline.passed(question.times), self.every_time
        if not is_conditional and (grid := self.lookup_grid(question, n_rows, len(passed))):
            return grid, passed
        needs_all = is_conditional or self.needs_every_time(question)
        if needs_all or every.n_bins <= len(passed) + _BINS_WORTH_MERGING // max(n_rows, 1):
            return every, passed
        distinct, bin_at = np.unique(passed, return_inverse=True)
        merged = narrow(distinct.searchsorted(np.arange(every.n_bins)))
        ends = np.append(distinct, every.n_bins - 1)
        if n_rows * len(self._votes.of_tree) > len(self._n_steps):  # most leaves will be met
            return Grid(ends, merged.take(every.bin_of_step)), bin_at
        return Grid(ends, every.bin_of_step, merged), bin_at
