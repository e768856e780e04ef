"""The kernel: the scores of many candidate splits of many nodes at once.

Each node's samples are cut into tiles of equal height, and arrays are [position, tile]. A running
sum is then one vector addition per position, several times faster than numpy's `cumsum`.
A node's last tile is filled up with weightless copies of its last sample.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, Bools, Floats, Ints, owners, spans, starts
from .criterion import Criterion, Size
from .nodes import RiskSets, as_rows
from .rules import Terms

# What tiling costs beyond its cells, in cells, when some node has more than one tile.
_COST_PER_TILE, _COST_PER_NODE = 6, 30
_HEIGHTS, _TALLEST = (8, 16, 32), 96


class Layout:
    """Which tiles belong to which node."""

    def __init__(self, size: Ints, height: int) -> None:
        self.size, self.height = size, height  # [node] samples
        self.count: Ints = (size + (height - 1)) // height  # [node] tiles
        self.first = starts(self.count)  # [node] its first tile
        self.n_tiles = int(self.first[-1] + self.count[-1])
        self.is_ragged = self.n_tiles > len(size)

    def tiles_of(self, nodes: Ints) -> Ints:
        return spans(self.first[nodes], self.count[nodes]) if self.is_ragged else nodes

    def per_tile(self, values: Array) -> Array:
        """[..., node] to [..., tile]."""
        return np.repeat(values, self.count, axis=-1) if self.is_ragged else values

    def per_node(self, values: Array, combine: np.ufunc = np.add) -> Array:
        """[..., tile] to [..., node]."""
        if not self.is_ragged:
            return values
        combined: Array = combine.reduceat(values, self.first, axis=-1, dtype=values.dtype)
        return combined

    def before(self, values: Ints) -> Ints:
        """For [..., tile], the sum over the node's earlier tiles."""
        if not self.is_ragged:
            return np.zeros_like(values)
        total: Ints = np.cumsum(values, axis=-1, dtype=values.dtype)
        total -= values
        total -= self.per_tile(total[..., self.first])
        return total

    def pick(self, cells: Array, sample: Ints) -> Array:
        """The cells of the given samples, [..., node], counted from each node's start."""
        position, tile = sample, self.first
        if self.is_ragged:
            later = sample // self.height
            position, tile = sample - later * self.height, tile + later
        picked: Array = cells.take(position * self.n_tiles + tile)
        return picked

    def samples(self) -> tuple[Ints, Bools]:
        """Each cell's sample among all nodes' samples, and whether it is real and no filling."""
        start = starts(self.size)
        top = np.arange(self.n_tiles) * self.height
        top += self.per_tile(start - self.first * self.height)
        sample = top + np.arange(self.height)[:, None]
        last = self.per_tile(start + self.size - 1)
        is_real = sample <= last
        return np.minimum(sample, last, out=sample), is_real

    def flatten(self, cells: Array) -> Array:
        """[position, tile] to [sample]."""
        return cells.T.ravel().take(spans(self.first * self.height, self.size))

    def node_of_tile(self) -> Ints:
        return owners(self.count)


@dataclass(frozen=True)
class Tiles:
    layout: Layout
    criterion: Criterion
    counts: Ints  # [2, position, tile] weight, and 1 for an event
    terms: Floats  # [3, position, tile] float32 residual, variance_weight and rows at risk
    n_rows: Ints  # [node]
    n_events: Ints  # [node]
    group_key: Ints | None  # [position, tile] see `Coded.group_key`

    @classmethod
    def of(cls, sets: RiskSets, terms: Terms, criterion: Criterion) -> tuple["Tiles", Ints]:
        """The nodes in tiles, and the row of each cell."""
        nodes = sets.nodes
        layout = Layout(nodes.size, _best_height(nodes.size))
        sample, is_real = layout.samples()
        counts = np.stack((nodes.weight.take(sample) * is_real, sets.is_event.take(sample)))
        counts = counts.astype(np.int32)
        stacked = np.array((terms.residual, terms.variance_weight, sets.rows_so_far), np.float32)
        cells = stacked.take(sample, axis=1)
        cells[1] *= is_real
        n_rows, n_events = sets.n_rows.astype(np.int32), sets.n_events.astype(np.int32)
        rows, keys = nodes.row.take(sample), sets.data.group_key
        group_key = None if keys is None else keys.take(rows)
        return cls(layout, criterion, counts, cells, n_rows, n_events, group_key), rows

    def take(self, nodes: Ints) -> "Tiles":
        tiles = self.layout.tiles_of(nodes)
        return Tiles(
            Layout(self.layout.size[nodes], self.layout.height),
            self.criterion,
            self.counts.take(tiles, axis=2),
            self.terms.take(tiles, axis=2),
            self.n_rows[nodes],
            self.n_events[nodes],
            None if self.group_key is None else self.group_key.take(tiles, axis=1),
        )

    @property
    def n_cells(self) -> int:
        return self.layout.height * self.layout.n_tiles

    def score(self, left: Bools) -> Floats:
        """The rule's statistic, [candidate, node], for sides [position, candidate, tile]."""
        layout = self.layout
        weight, is_event = self.counts
        residual, variance_weight, at_risk = self.terms

        cells = left * weight[:, None].astype(np.float32)
        net, rows, events = (
            np.einsum("pct,pt->ct", left, each)
            for each in (weight, as_rows(weight), weight * is_event)
        )
        left_residual = np.einsum("pct,pt->ct", cells, residual)

        left_at_risk = layout.before(net).astype(np.float32)
        for position, all_at_risk in zip(cells, at_risk, strict=True):  # each stays in the cache
            left_at_risk += position
            np.subtract(all_at_risk, left_at_risk, out=position)
            position *= left_at_risk
        variance = np.einsum("pct,pt->ct", cells, variance_weight)

        return self.criterion.score(
            layout.per_node(left_residual),
            layout.per_node(variance),
            Size(layout.per_node(rows), layout.per_node(events)),
            Size(self.n_rows, self.n_events),
        )


def _best_height(size: Ints) -> int:
    tallest = int(size.max())
    cost = {
        height: int(((size + (height - 1)) // height).sum()) * (height + _COST_PER_TILE)
        + _COST_PER_NODE * len(size)
        for height in _HEIGHTS
    }
    if tallest <= _TALLEST:
        cost[tallest] = tallest * len(size)
    return min(cost, key=cost.__getitem__)
