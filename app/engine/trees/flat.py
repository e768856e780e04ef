"""Trees as flat arrays: the form in which they are grown, stored and exported.

A tree's nodes are in breadth-first order with sisters side by side, so the daughters of its
k-th split are its nodes 2k + 1 and 2k + 2, and no links are kept.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Self

import numpy as np

from ..base.arrays import Array, Bools, Floats, Ints, narrow, owners, spans, starts, totals
from ..base.caching import cached
from ..base.read_only import ReadOnly

WORD_BITS = 32


class Kind(IntEnum):
    LEAF = 0
    THRESHOLD = 1
    LABELS = 2
    MISSING = 3  # missing values against the rest


@dataclass(frozen=True)
class _Table(ReadOnly):
    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


@dataclass(frozen=True)
class Splits(_Table):
    feature: Ints  # [split]
    threshold: Floats  # [split] left is <=; 0 unless the kind is THRESHOLD
    missing_left: Bools  # [split]
    guided: Bools  # [split]
    statistic: Floats  # [split] float32
    n_words: Ints  # [split] 0 unless the kind is LABELS
    words: Ints  # [word] uint32 multi-word complementary pairs: a set bit sends its label left

    @cached
    def first_word(self) -> Ints:
        return starts(self.n_words)

    def take(self, splits: Ints) -> "Splits":
        return Splits(
            self.feature[splits],
            self.threshold[splits],
            self.missing_left[splits],
            self.guided[splits],
            self.statistic[splits],
            self.n_words[splits],
            self.words[spans(self.first_word[splits], self.n_words[splits])],
        )


@dataclass(frozen=True)
class Leaves(_Table):
    """Each leaf's life table, with repeats counted. Its steps rise in time.

    With entry times, a leaf also has steps with no event, so that it gives its rows at risk at
    every event time of the forest: those of its next step, or none after its last.
    """

    n_rows: Ints  # [leaf]
    n_steps: Ints  # [leaf]
    time: Ints  # [step] index into the forest's event times
    events: Ints  # [step]
    at_risk: Ints  # [step]
    # [leaf] its last time, if that ends in censoring. Infinite if its curve reaches 0, and NaN in
    # a forest that was grown for format 1.
    follow_up: Floats
    cause_events: Ints  # [step, cause]

    @cached
    def first_step(self) -> Ints:
        return starts(self.n_steps)

    def take(self, leaves: Ints) -> "Leaves":
        steps = spans(self.first_step[leaves], self.n_steps[leaves])
        return Leaves(
            self.n_rows[leaves],
            self.n_steps[leaves],
            self.time[steps],
            self.events[steps],
            self.at_risk[steps],
            self.follow_up[leaves],
            self.cause_events[steps],
        )


@dataclass(frozen=True)
class Trees(ReadOnly):
    n_nodes: Ints  # [tree]
    kind: Ints  # [node] uint8
    splits: Splits  # in node order
    leaves: Leaves  # in node order

    def __len__(self) -> int:
        return len(self.n_nodes)

    @property
    def has_splits(self) -> bool:
        return len(self.splits.feature) > 0

    @classmethod
    def concatenate(cls, parts: Sequence["Trees"]) -> "Trees":
        return cls(
            np.concatenate([part.n_nodes for part in parts]),
            np.concatenate([part.kind for part in parts]),
            Splits.concatenate([part.splits for part in parts]),
            Leaves.concatenate([part.leaves for part in parts]),
        )

    @cached
    def bounds(self) -> Ints:
        """Each tree's first (node, split, word, leaf, step), with a last row for the ends."""
        n_nodes = self.n_nodes.astype(np.intp)
        n_splits = n_nodes // 2
        n_words = totals(self.splits.n_words, n_splits)
        n_steps = totals(self.leaves.n_steps, n_splits + 1)
        sizes = np.column_stack((n_nodes, n_splits, n_words, n_splits + 1, n_steps))
        return np.vstack((np.zeros(5, np.intp), np.cumsum(sizes, axis=0)))

    def __getitem__(self, trees: slice) -> "Trees":
        """A run of trees, as views."""
        first, stop, _ = trees.indices(len(self))
        node, split, word, leaf, step = map(slice, *self.bounds[[first, stop]].tolist())
        s, v = self.splits, self.leaves
        return Trees(
            self.n_nodes[first:stop],
            self.kind[node],
            Splits(
                s.feature[split],
                s.threshold[split],
                s.missing_left[split],
                s.guided[split],
                s.statistic[split],
                s.n_words[split],
                s.words[word],
            ),
            Leaves(
                v.n_rows[leaf],
                v.n_steps[leaf],
                v.time[step],
                v.events[step],
                v.at_risk[step],
                v.follow_up[leaf],
                v.cause_events[step],
            ),
        )

    def bare(self) -> "Trees":
        """Without the leaves' life tables."""
        count, none = len(self.leaves.n_rows), np.zeros(0, np.uint8)
        leaves = Leaves(
            self.leaves.n_rows,
            np.zeros(count, np.uint8),
            *(none, none, none),
            np.full(count, np.nan),
            none.reshape(0, 0),
        )
        return Trees(self.n_nodes, self.kind, self.splits, leaves)

    def arrays(self) -> dict[str, Array]:
        """Every array by the name under which it is stored and exported."""
        tables = (self.splits, self.leaves)
        inner = {
            field.name: getattr(table, field.name) for table in tables for field in fields(table)
        }
        return {"n_nodes": self.n_nodes, "kind": self.kind, **inner}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Trees":
        if "follow_up" not in arrays:
            arrays = {**arrays, "follow_up": np.full(len(arrays["n_rows"]), np.nan)}
        if "cause_events" not in arrays:
            arrays = {**arrays, "cause_events": np.zeros((len(arrays["time"]), 0), np.uint8)}
        splits = Splits(*(arrays[field.name] for field in fields(Splits)))
        leaves = Leaves(*(arrays[field.name] for field in fields(Leaves)))
        return cls(arrays["n_nodes"].astype(np.intp), arrays["kind"], splits, leaves)

    def left_daughters(self) -> Ints:
        """Each split's left daughter among all nodes. The right one follows it."""
        tree = owners(self.n_nodes // 2)
        return 2 * np.arange(len(tree)) + tree + 1

    def depths(self) -> Ints:
        """[node] with the roots at 0."""
        left = np.zeros(len(self.kind), np.intp)
        left[self.kind != Kind.LEAF] = self.left_daughters()
        depth = np.zeros(len(self.kind), np.intp)
        level = starts(self.n_nodes)
        while len(level):
            below = depth[level[0]] + 1
            daughters = left[level][self.kind[level] != Kind.LEAF]
            level = np.concatenate((daughters, daughters + 1))
            depth[level] = below
        return narrow(depth)


def words_for(n_labels: Ints) -> Ints:
    count: Ints = (n_labels + (WORD_BITS - 1)) // WORD_BITS
    return count
