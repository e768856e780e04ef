"""Growing a block of trees together, many nodes at a time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Ints, batches, keep_freed_memory
from ..data.params import Params
from ..splitting.coding import Coded
from ..splitting.criterion import LEAST_EXPECTED, Criterion
from ..splitting.nodes import Nodes, as_rows
from ..splitting.search import Choice, Search
from ..trees.flat import Kind, Leaves, Splits, Trees
from .frontier import Queue, Runs, Samples
from .recording import describe_leaves, describe_splits
from .sampling import draw_sample

_SAMPLES_PER_CHUNK = 96_000  # nodes searched together: many, yet within the cache
_FEATURES_PER_SAMPLE = 256  # with very many features, a chunk's feature sampler bounds it instead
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
        return Block(_Growth(data, params, rng, roots).grow(), in_bag)


class _Growth:
    """Nodes get ids as they are made: the roots, and then sisters side by side, the left first."""

    def __init__(self, data: Coded, params: Params, rng: np.random.Generator, roots: Nodes) -> None:
        self._data, self._rng, self._search = data, rng, Search(data, params, rng)
        self._max_depth = np.inf if params.max_depth is None else params.max_depth
        self._samples = Samples(roots)
        self._n_trees = self._n_nodes = len(roots.size)
        chunks = (data.n_features // _FEATURES_PER_SAMPLE, _SAMPLES_PER_CHUNK)
        # Few nodes draw no allowed split. They wait for each other, to share numpy's calls.
        self._fresh, self._stuck, self._ended = Queue(*chunks), Queue(*chunks), list[Runs]()
        self._splits, self._split_kinds = [_NO_SPLITS], [np.zeros(0, np.uint8)]
        self._mothers = [np.zeros(0, np.intp)]
        ids = np.arange(self._n_trees)
        self._admit(Runs(ids, 0 * ids, roots.start, roots.size), roots)

    def grow(self) -> Trees:
        while self._fresh.fullness or self._stuck.fullness:
            if self._fresh.fullness > self._stuck.fullness:
                self._stuck.add(self._split(self._fresh.pop(), self._search.choose))
            else:
                self._ended.append(self._split(self._stuck.pop(), self._search.fallback))
        return self._assemble()

    def _admit(self, runs: Runs, nodes: Nodes) -> None:
        is_open = _may_split(self._data, nodes, self._search.criterion)
        is_open &= runs.depth < self._max_depth
        self._fresh.add(runs[is_open])
        self._ended.append(runs[~is_open])

    def _split(self, runs: Runs, search: Callable[[Nodes], Choice]) -> Runs:
        """Split these nodes, and return those for which the search finds nothing."""
        nodes = self._samples.read(runs)
        choice = search(nodes)
        found = choice.score >= 0
        if found.all():
            self._divide(runs, nodes, choice)
        elif found.any():
            kept = nodes.per_sample(found)
            nodes = Nodes(nodes.row[kept], nodes.weight[kept], nodes.size[found])
            facts = (choice.feature[found], choice.score[found], choice.guided[found])
            self._divide(runs[found], nodes, Choice(*facts, choice.goes_left[kept]))
        return runs[~found]

    def _divide(self, mothers: Runs, nodes: Nodes, choice: Choice) -> None:
        described = describe_splits(self._data, nodes, choice, self._rng)
        self._splits.append(described.splits)
        self._split_kinds.append(described.kind)
        self._mothers.append(mothers.ids)

        daughters = nodes.divide(described.goes_left)
        left_ids = self._n_nodes + 2 * np.arange(len(mothers))
        self._n_nodes += 2 * len(mothers)
        runs = Runs(
            np.concatenate((left_ids, left_ids + 1)),
            np.concatenate((mothers.depth, mothers.depth)) + 1,
            np.concatenate((mothers.start, mothers.start + daughters.size[: len(mothers)])),
            daughters.size,
        )
        self._samples.write(runs, daughters)
        self._admit(runs, daughters)

    def _assemble(self) -> Trees:
        ended, mothers = Runs.concatenate(self._ended), np.concatenate(self._mothers)
        leaves, leaf_ids = [], []
        for chunk in batches(ended.size, _SAMPLES_PER_CHUNK):
            leaves.append(describe_leaves(self._data, self._samples.read(ended[chunk])))
            leaf_ids.append(ended.ids[chunk][::-1])

        kind = np.full(self._n_nodes, Kind.LEAF, np.uint8)
        kind[mothers] = np.concatenate(self._split_kinds)
        record = np.empty(self._n_nodes, np.intp)
        record[mothers] = np.arange(len(mothers))
        record[np.concatenate(leaf_ids)] = np.arange(len(ended))
        order, n_nodes = _breadth_first(self._n_trees, kind != Kind.LEAF, record)
        kind, record = kind[order], record[order]
        return Trees(
            n_nodes,
            kind,
            Splits.concatenate(self._splits).take(record[kind != Kind.LEAF]),
            Leaves.concatenate(leaves).take(record[kind == Kind.LEAF]),
        )


def _breadth_first(n_trees: int, is_mother: Bools, split: Ints) -> tuple[Ints, Ints]:
    """The ids in the order of `Trees`, and each tree's count. Split k made the k-th sisters."""
    ids, trees = [np.arange(n_trees)], [np.arange(n_trees)]
    while (goes_on := is_mother[ids[-1]]).any():
        ids.append((n_trees + 2 * split[ids[-1][goes_on], None] + (0, 1)).ravel())
        trees.append(trees[-1][goes_on].repeat(2))
    tree = np.concatenate(trees)
    return np.concatenate(ids)[np.argsort(tree, kind="stable")], np.bincount(tree)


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
