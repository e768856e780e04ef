"""Nodes under growth, and their risk sets."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, Bools, Ints, gather, starts
from ..base.caching import cached
from .coding import Coded


def as_rows(weight: Ints) -> Ints:
    """Weights as counts of rows, to which the entry of a late row adds nothing."""
    rows: Ints = weight if weight.dtype.kind == "u" else weight * (weight > 0)
    return rows


class Nodes:
    """Nodes of any trees. Each is a run of samples, which are its in-bag rows by falling time."""

    def __init__(self, row: Ints, weight: Ints, size: Ints) -> None:
        self.row = row  # [sample]
        self.weight = weight  # [sample] how often the tree drew the row; negative at its entry time
        self.size = size  # [node] samples; never 0
        self.start = starts(size)

    @classmethod
    def concatenate(cls, parts: Sequence["Nodes"]) -> "Nodes":
        arrays = zip(*((each.row, each.weight, each.size) for each in parts), strict=True)
        return cls(*map(np.concatenate, arrays))

    def __getitem__(self, nodes: slice) -> "Nodes":
        size = self.size[nodes]
        samples = slice(first := self.start[nodes][0], first + size.sum())
        return Nodes(self.row[samples], self.weight[samples], size)

    @cached
    def owner(self) -> Ints:
        """[sample] its node, as uint32."""
        return self.per_sample(np.arange(len(self.size), dtype=np.uint32))

    def total(self, values: Array) -> Array:
        """The sum over each node's samples."""
        dtype = np.float64 if values.dtype.kind == "f" else np.intp
        return np.add.reduceat(values, self.start, dtype=dtype)

    def largest(self, values: Array) -> Array:
        return np.maximum.reduceat(values, self.start, axis=-1)

    def smallest(self, values: Array) -> Array:
        return np.minimum.reduceat(values, self.start, axis=-1)

    def per_sample(self, values: Array) -> Array:
        """Each node's value on each of its samples."""
        return values.repeat(self.size, axis=-1)

    def divide(self, goes_left: Bools) -> "Nodes":
        """The daughters: every left one, then every right one."""
        on_left = self.total(goes_left)
        return self.select((goes_left, ~goes_left), np.concatenate((on_left, self.size - on_left)))

    def select(self, masks: Sequence[Bools], size: Ints) -> "Nodes":
        """Nodes of these sizes, from the samples that each of the masks marks in turn."""
        order = np.concatenate([mask.nonzero()[0] for mask in masks])
        return Nodes(gather(self.row, order), gather(self.weight, order), size)


class RiskSets:
    """The life table of each node. A step is one event time of one node."""

    def __init__(self, data: Coded, nodes: Nodes, steps: Ints | None = None) -> None:
        """`steps` [row] are by default those of the events."""
        self.data, self.nodes = data, nodes
        step = gather(data.step, nodes.row)
        self.is_event: Bools = step > 0  # [sample]
        self.last: Ints = nodes.start + nodes.size - 1  # [node] its last sample

        rows = np.cumsum(nodes.weight, dtype=np.intp)
        deaths = np.cumsum(nodes.weight * self.is_event, dtype=np.intp)
        net = _increments(rows[self.last])
        self.n_rows: Ints = (
            net if data.sign is None else nodes.total(as_rows(nodes.weight))
        )  # [node]
        self.n_events: Ints = _increments(deaths[self.last])  # [node]
        self._rows, self._rows_before = rows, rows[self.last] - net

        step = step if steps is None else steps.take(nodes.row)
        closes_tie = np.empty(len(step), bool)
        np.not_equal(step[1:], step[:-1], out=closes_tie[:-1])
        closes_tie[self.last] = True
        self.sample: Ints = np.flatnonzero(closes_tie & (step > 0))  # [step] the tie's last sample
        self.events: Ints = _increments(deaths.take(self.sample))  # [step]

    @cached
    def n_steps(self) -> Ints:
        """[node]"""
        return _increments(self.sample.searchsorted(self.last, "right"))

    @cached
    def at_risk(self) -> Ints:
        """[step]"""
        at_risk: Ints = self._rows.take(self.sample) - self._rows_before.repeat(self.n_steps)
        return at_risk

    @cached
    def rows_so_far(self) -> Ints:
        """[sample] in its node, which at the end of a tie are the rows at risk."""
        rows: Ints = self._rows - self.nodes.per_sample(self._rows_before)
        return rows

    def causes(self) -> Bools:
        """[cause, sample]"""
        if self.data.cause is None:
            return np.zeros((0, len(self.is_event)), bool)
        is_cause: Bools = (
            self.data.cause.take(self.nodes.row) == np.arange(self.data.outcomes.n_causes)[:, None]
        )
        return is_cause

    def per_step(self, is_counted: Bools) -> Ints:
        """[..., step] the events among [..., sample]."""
        total = np.cumsum(self.nodes.weight * is_counted, axis=-1, dtype=np.intp)
        return np.diff(total.take(self.sample, axis=-1), prepend=0)

    def draw_cases(self, rng: np.random.Generator) -> "Cases":
        """Each node scores one cause, so that opposite effects on two causes cannot cancel.

        A cause's chance goes as the root of its events there, so a rare one still gets its turns.
        """
        if self.data.cause is None:
            return Cases(self.is_event, self.events)
        nodes, is_cause = self.nodes, self.causes()
        edges = np.cumsum(np.sqrt([nodes.total(nodes.weight * each) for each in is_cause]), axis=0)
        drawn = np.count_nonzero(edges <= rng.random(len(nodes.size)) * edges[-1], axis=0)
        is_case = self.data.cause.take(nodes.row) == nodes.per_sample(drawn)
        return Cases(is_case, self.per_step(is_case))


@dataclass(frozen=True)
class Cases:
    """The events that a split is scored on."""

    is_case: Bools  # [sample]
    count: Ints  # [step]


def _increments(total: Ints) -> Ints:
    steps = total.copy()
    steps[1:] -= total[:-1]
    return steps
