"""Growing a block of trees together, one depth at a time."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Ints, batches, keep_freed_memory
from ..data.params import Params
from ..splitting.coding import Coded
from ..splitting.criterion import LEAST_EXPECTED, Criterion
from ..splitting.nodes import Nodes, as_rows
from ..splitting.search import Choice, Search
from ..trees.flat import Kind, Leaves, Splits, Trees
from .recording import describe_leaves, describe_splits
from .sampling import draw_sample

_ENTRIES_PER_CHUNK = 64_000  # nodes searched together: many, yet within the cache
_DECK_CARDS_PER_ENTRY = 256  # with very many features, a chunk's deck bounds it instead
_BUFFER_ELEMENTS = 1024  # numpy copies a broadcast operand whose rows are shorter than this

_NO_SPLITS = Splits(
    *(np.zeros(0, dtype) for dtype in ("u1", "f8", "?", "?", "f4", "u1", "u4")),
)


@dataclass(frozen=True)
class Block:
    trees: Trees
    in_bag: Ints  # [tree, byte] one bit per row of the caller's data, the lowest bit first


def grow_block(data: Coded, params: Params, number: int, n_trees: int) -> Block:
    """Grow trees that depend only on the data, the parameters and the block's number."""
    keep_freed_memory()
    rng = np.random.default_rng([params.seed or 0, number])
    sample = draw_sample(params, n_trees, data.outcomes, rng)
    in_bag = np.packbits(sample.in_bag, axis=1, bitorder="little")
    counts = sample.counts.take(data.order, axis=1)
    drawn = np.flatnonzero(counts > 0)
    size = np.count_nonzero(counts, axis=1)
    row = drawn - np.repeat(np.arange(n_trees) * data.n_rows, size)
    roots = Nodes(row, data.weights(row, counts.take(drawn)), size)
    with np.errstate():  # which also restores the buffer's size
        np.setbufsize(_BUFFER_ELEMENTS)
        return Block(_Growth(data, params, rng).grow(roots), in_bag)


class _Growth:
    """Nodes get ids depth by depth; within a depth by tree, then by mother, then left first."""

    def __init__(self, data: Coded, params: Params, rng: np.random.Generator) -> None:
        self._data, self._max_depth, self._rng = data, params.max_depth, rng
        self._search = Search(data, params, rng)
        self._tree: list[Ints] = []  # per depth: each node's tree, by id
        self._splits, self._leaves = [_NO_SPLITS], list[Leaves]()
        self._split_kinds = [np.zeros(0, np.uint8)]
        self._split_ids, self._leaf_ids = [np.zeros(0, np.intp)], list[Ints]()

    def grow(self, nodes: Nodes) -> Trees:
        ids = np.arange(len(nodes.size))
        self._tree.append(ids)
        first_id = 0
        while daughters := self._grow_level(nodes, ids):
            nodes = Nodes.concatenate([part for part, _ in daughters])
            is_mother = np.zeros(len(self._tree[-1]), bool)
            for _, mothers in daughters:
                is_mother[mothers - first_id] = True
            left_id = first_id + len(is_mother) + 2 * (np.cumsum(is_mother) - 1)
            ids = np.concatenate(
                [left_id[mothers - first_id] + side for _, mothers in daughters for side in (0, 1)]
            )
            first_id += len(is_mother)
            self._tree.append(np.repeat(self._tree[-1][is_mother], 2))
        return self._assemble()

    def _grow_level(self, nodes: Nodes, ids: Ints) -> list[tuple[Nodes, Ints]]:
        """Split what can be split. Returns daughters with their mothers' ids, chunk by chunk."""
        is_leaf = np.ones(len(ids), bool)
        daughters = []
        if self._max_depth is None or len(self._tree) <= self._max_depth:
            hopeful = np.flatnonzero(_may_split(self._data, nodes, self._search.criterion))
            # Nodes of like size fill their tiles best.
            hopeful = hopeful[np.argsort(nodes.size[hopeful], kind="stable")]
            cost = np.maximum(nodes.size[hopeful], self._data.n_features // _DECK_CARDS_PER_ENTRY)
            for chunk in batches(cost, _ENTRIES_PER_CHUNK):
                members = hopeful[chunk]
                found, divided = self._split(nodes.take(members), ids[members])
                if divided is not None:
                    is_leaf[members[found]] = False
                    daughters.append((divided, ids[members[found]]))
        leaves = np.flatnonzero(is_leaf)
        for chunk in batches(nodes.size[leaves], _ENTRIES_PER_CHUNK):
            self._leaves.append(describe_leaves(self._data, nodes.take(leaves[chunk])))
            self._leaf_ids.append(ids[leaves[chunk]][::-1])
        return daughters

    def _split(self, nodes: Nodes, ids: Ints) -> tuple[Bools, Nodes | None]:
        choice = self._search.choose(nodes)
        found = choice.score >= 0
        if not found.any():
            return found, None
        if not found.all():
            goes_left = choice.goes_left[nodes.spread(found)]
            choice = Choice(
                choice.feature[found], choice.score[found], choice.guided[found], goes_left
            )
            nodes = nodes.take(np.flatnonzero(found))
        described = describe_splits(self._data, nodes, choice, self._rng)
        self._splits.append(described.splits)
        self._split_kinds.append(described.kind)
        self._split_ids.append(ids[found])
        return found, nodes.divide(described.goes_left)

    def _assemble(self) -> Trees:
        tree = np.concatenate(self._tree)
        split_ids, leaf_ids = np.concatenate(self._split_ids), np.concatenate(self._leaf_ids)
        kind = np.full(len(tree), Kind.LEAF, np.uint8)
        kind[split_ids] = np.concatenate(self._split_kinds)
        record = np.empty(len(tree), np.intp)
        record[split_ids], record[leaf_ids] = np.arange(len(split_ids)), np.arange(len(leaf_ids))
        order = np.argsort(tree, kind="stable")
        kind, record = kind[order], record[order]
        return Trees(
            np.bincount(tree),
            kind,
            Splits.concatenate(self._splits).take(record[kind != Kind.LEAF]),
            Leaves.concatenate(self._leaves).take(record[kind == Kind.LEAF]),
        )


def _may_split(data: Coded, nodes: Nodes, criterion: Criterion) -> Bools:
    """Rules out nodes that are too small. A row's repeats always stay together."""

    def enough(weight: Ints, least: int) -> Bools:
        is_enough: Bools = (
            nodes.total(weight) >= np.maximum(nodes.largest(weight).astype(int), least) + least
        )
        return is_enough

    deaths = nodes.weight * (data.step.take(nodes.row) > 0)
    has_events = enough(deaths, criterion.events)
    if criterion.eventless:
        has_events |= nodes.total(deaths) >= max(LEAST_EXPECTED, criterion.events)
    return enough(as_rows(nodes.weight), criterion.rows) & has_events
