"""Slow, obvious versions of the engine's algorithms."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from app.engine.growth.sampling import draw_sample
from app.engine.trees.flat import Kind


def is_at_risk(time, entry, t):
    return (time >= t) & (True if entry is None else (entry < t) | (entry == 0))


def logrank(time, event, left, entry=None):
    excess = variance = 0.0
    for t in np.unique(time[event]):
        at_risk, dying = is_at_risk(time, entry, t), (time == t) & event
        y, d, share = at_risk.sum(), dying.sum(), left[at_risk].mean()
        excess += (dying & left).sum() - d * share
        if y > 1:
            variance += d * share * (1 - share) * (y - d) / (y - 1)
    return excess**2 / variance if variance > 1e-12 else 0.0


def peto(time, event, left, entry=None):
    expected = sum(left[is_at_risk(time, entry, t)].mean() for t in time[event])
    variance = expected * (event.sum() - expected) / max(event.sum(), 1)
    return (event[left].sum() - expected) ** 2 / variance if variance > 1e-12 else 0.0


def logrank_scores(time, event):
    up_to = np.array([(time <= t).sum() for t in time])
    return event - np.array([(event / (len(time) - up_to + 1))[time <= t].sum() for t in time])


def logrank_score(time, event, left):
    scores = logrank_scores(time, event)
    variance = left.sum() * (1 - left.mean()) * scores.var(ddof=1)
    excess = scores[left].sum() - left.sum() * scores.mean()
    return excess**2 / variance if variance > 1e-12 else 0.0


def all_splits(values, is_factor):
    missing = np.isnan(values)
    distinct = np.unique(values[~missing])
    if is_factor:
        sides = [
            np.isin(values, labels)
            for count in range(len(distinct) + 1)
            for labels in combinations(distinct, count)
        ]
    else:
        sides = [values <= cut for cut in (-np.inf, *distinct)]
    return [*sides, *(side | missing for side in sides if missing.any())]


def expected_events(time, event, side, rule="logrank"):
    if rule == "logrank_score":
        scores = logrank_scores(time, event)
        return event[side].sum() - (scores - scores.mean())[side].sum()
    return sum(side[time >= t].mean() for t in time[event])


def is_allowed(time, event, left, params):
    def has_events(side):
        if params.eventless_leaves and not event[side].any():
            return expected_events(time, event, side, params.split_rule) >= 4 - 1e-4
        return event[side].sum() >= params.min_events

    return all(side.sum() >= params.min_rows and has_events(side) for side in (left, ~left))


def harrell_c(time, event, risk, weight=None, event_weight=1):
    comparable = event[:, None] & (
        (time[:, None] < time) | ((time[:, None] == time) & ~event[None, :])
    )
    credit = (risk[:, None] > risk) + (risk[:, None] == risk) / 2
    weight = np.ones(len(time)) if weight is None else weight
    return np.average(credit, weights=comparable * np.outer(weight * event_weight, weight))


def kaplan_meier(time, event, weight, at):
    steps = np.unique(time[event & (time <= at) & (weight > 0)])
    return np.prod([1 - weight[event & (time == t)].sum() / weight[time >= t].sum() for t in steps])


def aalen_johansen(time, cause, entry, weight, at, since=-1):
    """Survival, and each cause's incidence and hazard, over (since, at]."""
    survival, incidence, chf = 1.0, np.zeros(cause.max()), np.zeros(cause.max())
    for t in np.unique(time[(cause > 0) & (time > since) & (time <= at)]):
        events = np.bincount(cause[time == t], weight[time == t], cause.max() + 1)[1:]
        hazard = events / weight[is_at_risk(time, entry, t)].sum()
        incidence, chf = incidence + survival * hazard, chf + hazard
        survival *= 1 - hazard.sum()
    return survival, incidence, chf


def uncensored(time, event, weight, at):
    """G(at), with events first among ties."""
    curve = 1.0
    for t in np.unique(time[~event & (time <= at) & (weight > 0)]):
        later = weight[time > t].sum()
        curve *= later / (later + weight[~event & (time == t)].sum())
    return curve


@dataclass
class Node:
    kind: int
    record: int  # among the tree's splits, or its leaves
    left: int


class Tree:
    """One tree of a forest, read one node at a time."""

    def __init__(self, forest, index):
        self.forest = forest
        tree = forest.trees[index : index + 1]
        self.splits, self.leaves, self.nodes = tree.splits, tree.leaves, []
        n_splits = n_leaves = 0
        for kind in tree.kind:
            if kind == Kind.LEAF:
                self.nodes.append(Node(kind, n_leaves, -1))
                n_leaves += 1
            else:
                self.nodes.append(Node(kind, n_splits, 2 * n_splits + 1))
                n_splits += 1

    def feature(self, node):
        return int(self.splits.feature[node.record])

    def goes_left(self, node, row):
        value, k = row[self.feature(node)], node.record
        if np.isnan(value):
            return bool(self.splits.missing_left[k])
        if node.kind == Kind.THRESHOLD:
            return value <= self.splits.threshold[k]
        if node.kind == Kind.MISSING or value < 0:
            return False
        word = self.splits.words[int(self.splits.n_words[:k].sum()) + int(value) // 32]
        return bool(int(word) >> int(value) % 32 & 1)

    def leaf(self, row, flip=()):
        node = self.nodes[0]
        while node.kind != Kind.LEAF:
            left = self.goes_left(node, row) != (self.feature(node) in flip)
            node = self.nodes[node.left + (not left)]
        return node

    def life_table(self, leaf):
        one = self.leaves.take(np.array([leaf.record]))
        return self.forest.timeline.times[one.time], one.events, one.at_risk

    def curves(self, row, times, flip=()):
        at, events, at_risk = self.life_table(self.leaf(row, flip))
        hazard = events / at_risk * (at <= np.asarray(times)[:, None])
        return np.prod(1 - hazard, axis=1), hazard.sum(axis=1)

    def risk(self, row, flip=()):
        return self.curves(row, self.forest.timeline.times, flip)[1].sum()

    def members(self, x, rows):
        """Each node with the rows that reach it."""
        reached = {0: np.asarray(rows)}
        for number, node in enumerate(self.nodes):
            here = reached[number]
            if node.kind != Kind.LEAF:
                left = np.array([self.goes_left(node, x[row]) for row in here])
                reached[node.left], reached[node.left + 1] = here[left], here[~left]
            yield node, here


def sample_of_only_tree(fitted, data):
    """The rows of a one-tree forest's sample, with their repeats."""
    rng = np.random.default_rng([fitted.params.seed, 0])
    sample = draw_sample(fitted.params, 1, data.outcomes, rng)
    assert np.array_equal(np.packbits(sample.in_bag[0], bitorder="little"), fitted.in_bag[0])
    return np.repeat(np.arange(len(data.x)), sample.counts[0])


def in_bag(fitted, n_rows):
    return np.unpackbits(fitted.in_bag, axis=1, count=n_rows, bitorder="little").astype(bool)
