"""Growth by the binned search. Each step splits a chunk of nodes, whose daughters make the next."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Ints, batches
from ..data.params import Params
from ..histograms.search import BinnedSearch, Found
from ..histograms.variables import Variables
from ..splitting.coding import Coded
from ..splitting.criterion import Size
from ..splitting.nodes import Nodes
from ..trees.flat import Trees
from .assembly import Assembly
from .recording import describe_splits

# Large chunks share numpy's calls. With a large table, small ones keep their rows in the cache.
SAMPLES_PER_CHUNK, _SAMPLES_OF_LARGE_TABLE, _LARGE_TABLE_BYTES = 256_000, 64_000, 8 << 20
_CELLS_PER_SAMPLE = 3  # with many variables or bins, a node's own cells bound a chunk instead


@dataclass(frozen=True)
class _Chunk:
    """Nodes that wait to be split."""

    nodes: Nodes
    ids: Ints
    depth: Ints
    state: Ints  # of their variables

    @classmethod
    def concatenate(cls, parts: Sequence["_Chunk"]) -> "_Chunk":
        nodes = Nodes.concatenate([each.nodes for each in parts])
        arrays = zip(*((each.ids, each.depth, each.state) for each in parts), strict=True)
        return cls(nodes, *map(np.concatenate, arrays))

    def __getitem__(self, part: slice) -> "_Chunk":
        return _Chunk(self.nodes[part], self.ids[part], self.depth[part], self.state[part])


class BinnedGrowth:
    def __init__(self, data: Coded, params: Params, rng: np.random.Generator, roots: Nodes) -> None:
        self._data, self._rng, self._search = data, rng, BinnedSearch(data, params, rng)
        self._variables = variables = Variables(data, params.mtry or 1)
        self._max_depth = np.inf if params.max_depth is None else params.max_depth
        cells = max(data.n_features, variables.mtry * self._search.bins.count)
        self._least_cost = cells // _CELLS_PER_SAMPLE
        is_large = data.codes.nbytes > _LARGE_TABLE_BYTES
        self._budget = _SAMPLES_OF_LARGE_TABLE if is_large else SAMPLES_PER_CHUNK
        ids = np.arange(len(roots.size))
        self._assembly = Assembly(data, len(ids))
        self._waiting, self._ended = list[_Chunk](), list[tuple[Ints, Nodes]]()
        if variables.mtry and self._max_depth:
            self._waiting.append(_Chunk(roots, ids, 0 * ids, variables.at_roots(len(ids))))
        else:
            self._ended.append((ids, roots))

    def grow(self) -> Trees:
        while self._waiting:
            self._split(self._next_chunk())
            if sum(len(nodes.row) for _, nodes in self._ended) > self._budget:
                self._record_leaves()
        self._record_leaves()
        return self._assembly.trees()

    def _next_chunk(self) -> _Chunk:
        """The newest nodes, which are still in the cache, and older ones if they are too few."""
        parts, cost = list[_Chunk](), 0
        while self._waiting and 3 * cost < 2 * self._budget:
            chunk = self._waiting.pop()
            costs = np.maximum(chunk.nodes.size, self._least_cost)
            *later, now = batches(costs, self._budget)
            self._waiting += [chunk[each] for each in later]
            parts.append(chunk[now] if later else chunk)
            cost += int(costs[now].sum())
        return parts[0] if len(parts) == 1 else _Chunk.concatenate(parts)

    def _split(self, chunk: _Chunk) -> None:
        """A node that finds no split stays as its own left daughter, to draw other variables."""
        variables, nodes = self._variables, chunk.nodes
        drawn = variables.draw(chunk.state, self._rng)
        found = self._search.choose(nodes, variables.features.take(drawn))
        is_split = found.choice.score >= 0
        described = describe_splits(self._data, nodes, found.choice, self._rng)
        ids = chunk.ids.copy()
        ids[is_split] = self._assembly.add_splits(ids[is_split], described.kind, described.splits)

        tried = variables.after_trials(chunk.state, drawn, found.varies)
        state = variables.of_daughters(tried, drawn[found.turn, np.arange(len(ids))])
        depth = chunk.depth + is_split
        is_open = self._may_split(found, described.is_mirrored) & (depth < self._max_depth)
        if len(stuck := np.flatnonzero(~is_split)):
            state[stuck] = tried[stuck]
            is_open[0, stuck] = variables.has_more(tried[stuck])
            is_open[1, stuck] = False
        self._divide(nodes, described.goes_left, is_open, ids, depth, state)

    def _may_split(self, found: Found, is_mirrored: Bools) -> Bools:
        """[side, node] whether the daughter is large enough."""
        left, whole, allows = found.left, found.whole, self._search.criterion.may_split
        is_open = np.array(
            [allows(left), allows(Size(whole.rows - left.rows, whole.events - left.events))]
        )
        return np.where(is_mirrored, is_open[::-1], is_open)

    def _divide(
        self, nodes: Nodes, goes_left: Bools, is_open: Bools, ids: Ints, depth: Ints, state: Ints
    ) -> None:
        """`is_open` is [side, node], and the other arrays are those of the left daughters."""
        on_left = nodes.total(goes_left)
        size, both = np.array([on_left, nodes.size - on_left]), np.array([ids, ids + 1])
        sides = goes_left, ~goes_left
        is_open_sample = [
            side & nodes.per_sample(each) for side, each in zip(sides, is_open, strict=True)
        ]
        if is_open.any():
            mother = is_open.nonzero()[1]
            daughters = nodes.select(is_open_sample, size[is_open])
            self._waiting.append(_Chunk(daughters, both[is_open], depth[mother], state[mother]))
        if (is_leaf := ~is_open & (size > 0)).any():
            ended = [side ^ each for side, each in zip(sides, is_open_sample, strict=True)]
            self._ended.append((both[is_leaf], nodes.select(ended, size[is_leaf])))

    def _record_leaves(self) -> None:
        if self._ended:
            ids, nodes = zip(*self._ended, strict=True)
            self._assembly.add_leaves(np.concatenate(ids), Nodes.concatenate(nodes))
            self._ended.clear()
