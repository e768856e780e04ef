"""Out-of-bag walks, plain and with variables perturbed: the task that a worker runs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, Ints, slices, starts
from ..model.questions import Method
from ..model.rows import out_of_bag_mask
from ..trees.flat import Trees
from ..trees.routing import Router
from ..trees.walking import Walker
from .leaf_values import LeafValues

_WALKS_AT_ONCE = 24_000
_PERTURBED_WALKS_AT_ONCE = 32_000


@dataclass(frozen=True)
class Batch:
    """Some trees of a forest, with what is needed to walk their out-of-bag rows."""

    trees: Trees
    in_bag: Ints  # [tree, byte]
    weight: Floats  # [tree]
    values: LeafValues


@dataclass(frozen=True)
class Permutation:
    method: Method
    group_of: Ints  # [feature] the group in which it is perturbed, or -1
    n_groups: int
    seed: tuple[int, ...]
    donors: Floats | None  # [row] its chance to lend its values; None shuffles out-of-bag rows


@dataclass(frozen=True)
class Sums:
    """Sums over the trees that left each row out, in the units of `LeafValues.shares`."""

    weight: Floats  # [row]
    risk: Floats  # [row]
    change: Floats  # [group, row] what perturbing the group adds to the risk


def walk_out_of_bag(x: Floats, batch: Batch, permutation: Permutation | None) -> Sums:
    n_rows, trees = len(x), batch.trees
    left_out = out_of_bag_mask(batch.in_bag, n_rows)
    leaf_weight = np.repeat(batch.weight, trees.n_nodes // 2 + 1)
    risk = batch.values.shares(trees.leaves, leaf_weight)
    weight, total = np.zeros((2, n_rows))
    if permutation is None:
        for row, tree, leaf in Router(trees).walks(x, left_out):
            np.add.at(weight, row, batch.weight.take(tree))
            np.add.at(total, row, risk.take(leaf))
        return Sums(weight, total, np.zeros((0, n_rows)))

    size = np.count_nonzero(left_out, axis=1)
    tree = np.repeat(np.arange(len(trees)), size)
    row, any_missing = np.flatnonzero(left_out) - tree * n_rows, bool(np.isnan(x).any())
    walks = _PerturbedWalks(x, Walker(trees), any_missing, risk, permutation, row, size)
    np.add.at(weight, row, batch.weight.take(tree))
    for part in slices(len(row), _WALKS_AT_ONCE):
        np.add.at(total, row[part], walks.run(np.arange(part.start, part.stop), tree[part]))
    return Sums(weight, total, walks.change.reshape(-1, n_rows))


class _PerturbedWalks:
    """A row needs a second walk for a group only from where its path first meets that group."""

    def __init__(
        self,
        x: Floats,
        walker: Walker,
        any_missing: bool,
        risk: Floats,
        permutation: Permutation,
        row: Ints,
        size: Ints,
    ) -> None:
        self._x, self._walker, self._any_missing = x, walker, any_missing
        self._method, self._row, self._size = permutation.method, row, size
        self._risk = risk.take(walker.leaf)  # [node], meaningful in leaves
        self._rng = np.random.default_rng(permutation.seed)
        self._group = np.where(walker.is_leaf, -1, permutation.group_of[walker.feature])  # [node]
        self._opens_group = _first_of_their_group(walker, self._group)
        self.change = np.zeros(permutation.n_groups * len(x))
        if self._method == "permute":
            # Each tree's rows stand in a random ring. For each group, every row takes its values
            # from the row a random number of places further on.
            self._first = starts(size)
            order = np.argsort(
                np.repeat(np.arange(len(size)), size) + self._rng.random(len(row)) / 2
            )
            self._ring, self._place = row[order], np.empty_like(order)
            if permutation.donors is not None:
                self._ring = self._rng.choice(len(x), len(row), p=permutation.donors)
            self._place[order] = np.arange(len(order))
            chance = self._rng.random((len(size), permutation.n_groups))
            self._shift = 1 + (chance * (size[:, None] - 1)).astype(np.intp)

    def run(self, pairs: Ints, tree: Ints) -> Floats:
        """Add the changes of some (row, tree) pairs, and return their plain risks."""
        row = self._row[pairs]
        ends = np.empty(len(pairs), np.intp)
        met = list(self._plain_walk(row, tree, ends))
        plain = self._risk.take(ends)
        walk, node = (np.concatenate(each) for each in zip(*met, strict=True))
        for part in slices(len(walk), _PERTURBED_WALKS_AT_ONCE):
            some, group = walk[part], self._group.take(node[part])
            own = row.take(some)
            donor = own
            if self._method == "permute":
                donor = self._donors(pairs.take(some), tree.take(some), group)
            width = self._x.shape[1]
            state = (group, own * width, (donor - own) * width)
            leaves = self._walker.descend(node[part], self._perturbed_step, *state)
            np.add.at(
                self.change, group * len(self._x) + own, self._risk.take(leaves) - plain[some]
            )
        return plain

    def _plain_walk(self, row: Ints, tree: Ints, ends: Ints) -> Iterator[tuple[Ints, Ints]]:
        """Fill `ends` with leaf nodes, and yield (walks, nodes) where a group is first met."""
        walker = self._walker
        walk, node, offset = np.arange(len(row)), walker.roots.take(tree), row * self._x.shape[1]
        while len(walk):
            meeting = np.flatnonzero(self._opens_group.take(node))
            yield walk.take(meeting), node.take(meeting)
            value = self._x.take(offset + walker.feature.take(node))
            node = walker.left.take(node) + walker.goes_right(node, value, self._any_missing)
            going = np.flatnonzero(~walker.is_leaf.take(node))
            if 4 * len(going) <= 3 * len(node):
                ends[walk] = node
                walk, node, offset = walk.take(going), node.take(going), offset.take(going)

    def _donors(self, pairs: Ints, tree: Ints, group: Ints) -> Ints:
        place = self._place.take(pairs) + self._shift.take(tree * self._shift.shape[1] + group)
        size = self._size.take(tree)
        donors: Ints = self._ring.take(place - size * (place >= self._first.take(tree) + size))
        return donors

    def _perturbed_step(self, node: Ints, group: Ints, offset: Ints, to_donor: Ints) -> Ints:
        walker = self._walker
        is_perturbed = self._group.take(node) == group
        cell = offset + walker.feature.take(node)
        if self._method == "permute":
            cell += to_donor * is_perturbed
        right = walker.goes_right(node, self._x.take(cell), self._any_missing)
        if self._method == "anti":
            right ^= is_perturbed
        elif self._method == "random":
            right ^= is_perturbed & self._rng.integers(2, size=len(node), dtype=bool)
        return walker.left.take(node) + right


def _first_of_their_group(walker: Walker, group: Ints) -> Bools:
    """The splits on a group that have no split on it above them."""
    mother = np.full(len(group), -1)
    splits = np.flatnonzero(~walker.is_leaf)
    mother[walker.left[splits]] = mother[walker.left[splits] + 1] = splits
    is_first = group >= 0
    node = np.flatnonzero(is_first)
    above = mother[node]
    while len(node):
        repeats = (above >= 0) & (group[above] == group[node])
        is_first[node[repeats]] = False
        climbing = np.flatnonzero((above >= 0) & ~repeats)
        node, above = node[climbing], mother[above[climbing]]
    return is_first
