"""The nodes of a block that wait to be split or described."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, Ints, batches, spans
from ..splitting.nodes import Nodes


@dataclass(frozen=True)
class Runs:
    """Nodes, each by the run that it owns among the block's samples."""

    ids: Ints
    depth: Ints
    start: Ints
    size: Ints

    @classmethod
    def concatenate(cls, parts: Sequence["Runs"]) -> "Runs":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, nodes: Array | slice) -> "Runs":
        return Runs(self.ids[nodes], self.depth[nodes], self.start[nodes], self.size[nodes])


class Samples:
    """The samples of all nodes. Daughters share out their mother's run, so no other node moves."""

    def __init__(self, roots: Nodes) -> None:
        self._row, self._weight = roots.row, roots.weight

    def read(self, runs: Runs) -> Nodes:
        at = spans(runs.start, runs.size)
        return Nodes(self._row.take(at), self._weight.take(at), runs.size)

    def write(self, runs: Runs, nodes: Nodes) -> None:
        at = spans(runs.start, runs.size)
        self._row[at], self._weight[at] = nodes.row, nodes.weight


class Queue:
    """Gives its largest nodes first, so nodes of like size come together from all depths."""

    def __init__(self, least_cost: int, budget: int) -> None:
        self._least_cost, self._budget = least_cost, budget
        self._runs = Runs(*np.zeros((4, 0), np.intp))

    def add(self, runs: Runs) -> None:
        self._runs = Runs.concatenate((self._runs, runs))

    @property
    def fullness(self) -> float:
        """The share of a chunk that it can give."""
        return min(1, int(self._costs().sum()) / self._budget)

    def pop(self) -> Runs:
        order = np.argsort(-self._runs.size, kind="stable")
        chunk = next(batches(self._costs()[order], self._budget))
        popped, self._runs = self._runs[order[chunk]], self._runs[order[chunk.stop :]]
        return popped

    def _costs(self) -> Ints:
        return np.maximum(self._runs.size, self._least_cost)
