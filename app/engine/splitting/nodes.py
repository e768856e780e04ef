"""Nodes under growth, and their risk sets."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, Bools, Ints, starts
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

    def total(self, values: Array) -> Array:
        """The sum over each node's samples."""
        dtype = np.float64 if values.dtype.kind == "f" else np.intp
        return np.add.reduceat(values, self.start, dtype=dtype)

    def largest(self, values: Array) -> Array:
        return np.maximum.reduceat(values, self.start)

    def per_sample(self, values: Array) -> Array:
        """Each node's value on each of its samples."""
        return np.repeat(values, self.size)

    def divide(self, goes_left: Bools) -> "Nodes":
        """The daughters: every left one, then every right one."""
        order = np.concatenate((np.flatnonzero(goes_left), np.flatnonzero(~goes_left)))
        on_left = self.total(goes_left)
        size = np.concatenate((on_left, self.size - on_left))
        return Nodes(self.row.take(order), self.weight.take(order), size)


class RiskSets:
    """The life table of each node. A step is one event time of one node."""

    def __init__(self, data: Coded, nodes: Nodes, steps: Ints | None = None) -> None:
        """`steps` [row] are by default those of the events."""
        self.data, self.nodes = data, nodes
        step = data.step.take(nodes.row)
        self.is_event: Bools = step > 0  # [sample]
        self.last: Ints = nodes.start + nodes.size - 1  # [node] its last sample

        rows = np.cumsum(nodes.weight, dtype=np.intp)
        deaths = np.cumsum(nodes.weight * self.is_event, dtype=np.intp)
        net = _increments(rows[self.last])
        self.n_rows: Ints = (
            net if data.sign is None else nodes.total(as_rows(nodes.weight))
        )  # [node]
        self.n_events: Ints = _increments(deaths[self.last])  # [node]
        self.at_risk: Ints = rows - nodes.per_sample(rows[self.last] - net)  # [sample]

        step = step if steps is None else steps.take(nodes.row)
        closes_tie = np.empty(len(step), bool)
        np.not_equal(step[1:], step[:-1], out=closes_tie[:-1])
        closes_tie[self.last] = True
        self.sample: Ints = np.flatnonzero(closes_tie & (step > 0))  # [step] the tie's last sample
        self.events: Ints = _increments(deaths.take(self.sample))  # [step]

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
