"""Nodes under growth, and their risk sets."""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array, Bools, Ints, spans, starts
from .coding import Coded


class Nodes:
    """Nodes of any trees. Each is a run of entries: its in-bag rows, by falling time."""

    def __init__(self, row: Ints, weight: Ints, size: Ints) -> None:
        self.row = row  # [entry]
        self.weight = weight  # [entry] how often the tree drew the row
        self.size = size  # [node] entries; never 0
        self.start = starts(size)

    @classmethod
    def concatenate(cls, parts: Sequence["Nodes"]) -> "Nodes":
        return cls(
            np.concatenate([part.row for part in parts]),
            np.concatenate([part.weight for part in parts]),
            np.concatenate([part.size for part in parts]),
        )

    def take(self, nodes: Ints) -> "Nodes":
        entries = spans(self.start[nodes], self.size[nodes])
        return Nodes(self.row.take(entries), self.weight.take(entries), self.size[nodes])

    def total(self, values: Array) -> Array:
        """The sum over each node's entries."""
        dtype = np.float64 if values.dtype.kind == "f" else np.intp
        return np.add.reduceat(values, self.start, dtype=dtype)

    def largest(self, values: Array) -> Array:
        return np.maximum.reduceat(values, self.start)

    def spread(self, values: Array) -> Array:
        """Each node's value on each of its entries."""
        return np.repeat(values, self.size)

    def divide(self, goes_left: Bools) -> "Nodes":
        """The daughters: every left one, then every right one."""
        order = np.concatenate((np.flatnonzero(goes_left), np.flatnonzero(~goes_left)))
        on_left = self.total(goes_left)
        size = np.concatenate((on_left, self.size - on_left))
        return Nodes(self.row.take(order), self.weight.take(order), size)


class RiskSets:
    """The life table of each node. A step is one event time of one node."""

    def __init__(self, data: Coded, nodes: Nodes) -> None:
        self.data, self.nodes = data, nodes
        step = data.step.take(nodes.row)
        self.is_event: Bools = step > 0  # [entry]
        self.last: Ints = nodes.start + nodes.size - 1  # [node] its last entry

        rows = np.cumsum(nodes.weight, dtype=np.intp)
        deaths = np.cumsum(nodes.weight * self.is_event, dtype=np.intp)
        self.n_rows: Ints = _increments(rows[self.last])  # [node]
        self.n_events: Ints = _increments(deaths[self.last])  # [node]
        self.at_risk: Ints = rows - nodes.spread(rows[self.last] - self.n_rows)  # [entry]

        closes_tie = np.empty(len(step), bool)
        np.not_equal(step[1:], step[:-1], out=closes_tie[:-1])
        closes_tie[self.last] = True
        self.entry: Ints = np.flatnonzero(closes_tie & self.is_event)  # [step] the tie's last entry
        self.events: Ints = _increments(deaths.take(self.entry))  # [step]


def _increments(total: Ints) -> Ints:
    steps = total.copy()
    steps[1:] -= total[:-1]
    return steps
