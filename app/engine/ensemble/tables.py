"""What the trees need to predict, prepared once, and the leaves that some rows reach."""

import numpy as np

from ..base.arrays import Bools, Floats, Ints, batches
from ..base.caching import cached
from ..curves.time_grid import at_bins
from ..model.rows import Rows
from ..outcomes.target import every_target
from ..trees.flat import Trees
from ..trees.leaf_curves import TreeWeights
from ..trees.routing import Router
from .estimators import Estimator

_STEPS_PREPARED_AT_ONCE = 100_000
_LEAST_SEEN = 0.02


class Reached:
    """The leaves in which some rows end. Tree weights are those of `TreeWeights`."""

    def __init__(self, leaves: Ints, mask: Bools | None, total: Floats, unit: Floats) -> None:
        self.leaves = leaves  # [row, tree]
        self.mask = mask  # [row, tree] the out-of-bag mask, or None if every tree counts
        self.total = total  # [row, 1] the weight of the trees that count
        self.unit = unit  # [row, 1] the weight that makes a probability of 1

    def __getitem__(self, rows: slice) -> "Reached":
        if rows.stop - rows.start == len(self.leaves):
            return self
        mask = None if self.mask is None else self.mask[rows]
        return Reached(self.leaves[rows], mask, self.total[rows], self.unit[rows])

    def masked(self, values: Floats) -> Floats:
        """`values` [row, tree], with 0 for the trees that do not count."""
        return values if self.mask is None else values * self.mask

    def sum(self, values: Floats) -> Floats:
        """[row] of `values` [leaf]."""
        total: Floats = self.masked(values.take(self.leaves)).sum(axis=1)
        return total


class Tables:
    """`of_step` and `of_leaf` are whole numbers that add up over a row's leaves.

    They are [plane, step] and [plane, leaf]. The estimator says what each plane means.
    """

    def __init__(self, trees: Trees, weights: TreeWeights, estimator: Estimator) -> None:
        self.grid, self.estimator, self.router = estimator.table.grid, estimator, Router(trees)
        leaves, self.weights, self._total = trees.leaves, weights, weights.of_tree.sum()
        self.n_steps, self.first_step = leaves.n_steps.astype(np.intp), leaves.first_step
        self._follow_up = leaves.follow_up
        self.bin_of_step = leaves.time.astype(np.min_scalar_type(len(self.grid) - 1)) + 1
        self.steps_per_row = len(leaves.time) / len(self.n_steps) * len(trees)  # roughly
        targets = every_target(estimator.table.n_causes)
        self._risks = {target.cause: np.empty(len(self.n_steps)) for target in targets}
        self._headroom = {cause: estimator.headroom(cause) for cause in self._risks}
        *_, first_leaf, first_step = trees.bounds.T
        for part in batches(np.diff(first_step) + 1, _STEPS_PREPARED_AT_ONCE):
            some = trees[part]
            weight = np.repeat(weights.of_tree[part], some.n_nodes // 2 + 1)
            own_leaves = slice(first_leaf[part.start], first_leaf[part.stop])
            for cause, risk in self._risks.items():
                risk[own_leaves] = estimator.risk_shares(some.leaves, weight, cause)
            of_step, of_leaf = estimator.planes(some.leaves, weight)
            if part.start == 0:
                self.of_step = np.empty((len(of_step), len(leaves.time)))
                self.of_leaf = np.empty((len(of_leaf), len(self.n_steps)))
            self.of_step[:, first_step[part.start] : first_step[part.stop]] = of_step
            self.of_leaf[:, own_leaves] = of_leaf

    def reach(self, rows: Rows) -> Reached:
        """A training row that every tree drew is answered by all trees. Callers erase it."""
        if rows.held_out is None:
            mask, total = None, np.empty((len(rows), 1))
            total[:] = self._total
        else:
            mask = rows.held_out.out_of_bag()
            total = mask @ self.weights.of_tree[:, None]
            (always_in,) = np.nonzero(total[:, 0] == 0)
            mask[always_in], total[always_in] = True, self._total
        leaves, unscaled = self.router.leaves_of(rows.x, mask), self.weights.unscaled_unit
        return Reached(leaves, mask, total, np.full_like(total, unscaled) if unscaled else total)

    def risk(self, reached: Reached, cause: int | None) -> Floats:
        """[row]"""
        risk: Floats = reached.sum(self._risks[cause]) / reached.unit[:, 0] * self._headroom[cause]
        return risk

    def unfollowed(self, reached: Reached, time: Floats | float, since: Floats | None) -> Floats:
        has_ended = self._follow_up.take(reached.leaves) < time
        if since is not None:
            has_ended |= self._emptied_at.take(reached.leaves) <= since
        share: Floats = reached.masked(has_ended) @ self.weights.of_tree / reached.total[:, 0]
        return share

    def followed_until(self, reached: Reached, ended: float) -> Floats:
        """[row] when this share of its leaves has ended with survivors, or half in any way."""
        weight = np.broadcast_to(reached.masked(self.weights.of_tree), reached.leaves.shape)
        found, is_even = np.full(len(weight), np.inf), (weight == weight[:1, :1]).all()
        for ends, share in ((self._follow_up, ended), (self._last_seen, 0.5))[ended >= 0.5 :]:
            times = ends.take(reached.leaves)
            if is_even:  # far quicker, and the same
                rank = np.count_nonzero(weight[:1].cumsum() < share * reached.total[:1, 0])
                own = np.sort(times, axis=1)[:, rank]
            else:
                order = times.argsort(axis=1)
                so_far = np.take_along_axis(weight, order, axis=1).cumsum(axis=1)
                ranks = (so_far < share * reached.total).sum(axis=1, keepdims=True)
                own = at_bins(times, at_bins(order, ranks))[:, 0]
            found = np.minimum(found, own)
        return found

    def seen(self, reached: Reached) -> Floats:
        """[row] the share of the pooled risk that falls within its leaves' follow-up."""
        shares = reached.masked(self._seen.take(reached.leaves) * self.weights.of_tree)
        found: Floats = shares.sum(axis=1) / reached.total[:, 0]
        return found

    @cached
    def _seen(self) -> Floats:
        """[leaf] Under delayed entry, a leaf borrows the pooled hazard after its follow-up."""
        table = self.estimator.table
        risks = (table.events / table.at_risk * np.arange(len(table.times), 0, -1)).cumsum()
        shares = np.maximum(np.append(0, risks) / risks[-1], _LEAST_SEEN)
        is_level = self.estimator.is_mean
        return shares[table.passed(self._follow_up)] if is_level else np.ones(len(self.n_steps))

    @cached
    def _last_seen(self) -> Floats:
        """[leaf] Just before it empties, as nothing can follow a curve that has reached 0."""
        return np.minimum(self._follow_up, self._emptied_at * (1 - 1e-6))

    @cached
    def _emptied_at(self) -> Floats:
        """[leaf] when its curve reaches 0."""
        found = np.full(len(self.n_steps), np.inf)
        (emptied,) = np.nonzero(np.isinf(self._follow_up) & (self.n_steps > 0))
        last_step = self.first_step[emptied] + self.n_steps[emptied] - 1
        found[emptied] = self.grid.knots[self.bin_of_step[last_step]]
        return found
