"""Split statistics with competing causes and late entry, against plain versions."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from app.engine import InvalidInputError, Params, SurvivalData, fit
from app.engine.trees.flat import Kind
from tests import samples
from tests.engine import plain
from tests.engine.splitting.test_splits import both_searches, one_tree, root_splits, sides


def statistics(data, rows, left, rule="logrank"):
    """That of each cause."""
    causes = data.event[rows] * 1 if data.cause is None else data.cause[rows]
    entry = {} if data.entry is None else {"entry": data.entry[rows]}
    score = getattr(plain, rule)
    return [score(data.time[rows], causes == k, left, **entry) for k in range(1, causes.max() + 1)]


@pytest.mark.parametrize(
    ("roles", "rule"),
    [
        ({}, "logrank"),
        ({"causes": ()}, "logrank"),
        ({"entry": False}, "logrank"),
        ({"entry": False}, "logrank_score"),
    ],
)
def test_each_statistic_is_that_of_one_cause_and_each_leaf_counts_its_rows(roles, rule):
    data, scored = samples.staggered(400, 1, **roles), Counter()
    _, tree, x, nodes = one_tree(data, seed=1, min_rows=9, factor_splits="random", split_rule=rule)
    for node, rows in nodes:
        if node.kind == Kind.LEAF:
            assert tree.leaves.n_rows[node.record] == len(rows) >= 9
            times, events, at_risk = tree.life_table(node)
            entry = None if data.entry is None else data.entry[rows]
            assert at_risk.tolist() == [
                plain.is_at_risk(data.time[rows], entry, t).sum() for t in times
            ]
            assert events.sum() == data.event[rows].sum()
        else:
            expected = statistics(data, rows, sides(tree, node, x, rows), rule)
            fits = np.isclose(expected, tree.splits.statistic[node.record], rtol=1e-4, atol=1e-5)
            assert fits.any()
            scored[fits.argmax()] += 1
    assert len(scored) == (len(data.causes) or 1)


@pytest.mark.parametrize(("n_rows", "max_depth"), [(70, None), (260, 1)])
def test_nsplit_0_finds_the_best_split_with_late_entry(n_rows, max_depth):
    """Small nodes go through the kernel, large ones through the scan, and labels through pairs."""
    for seed, columns in enumerate((slice(1), slice(1, 2), slice(2, 3), slice(4))):
        data = samples.staggered(n_rows, seed, causes=())
        data = replace(data, features=data.features[columns], x=data.x[:, columns])
        limits = {"min_rows": 8, "max_depth": max_depth, "eventless_leaves": False}
        fitted, tree, x, nodes = one_tree(data, seed=1, nsplit=0, mtry=len(data.features), **limits)
        assert nodes[0][0].kind != Kind.LEAF
        for node, rows in (each for each in nodes if each[0].kind != Kind.LEAF):
            best = max(
                statistics(data, rows, left)[0]
                for j, feature in enumerate(data.features)
                for left in plain.all_splits(x[rows, j], feature.kind == "factor")
                if plain.is_allowed(data.time[rows], data.event[rows], left, fitted.params)
            )
            assert tree.splits.statistic[node.record] == pytest.approx(best, 1e-4, 1e-5)


@both_searches
def test_rows_that_are_never_at_risk_together_are_not_split(search):
    rng, era = np.random.default_rng(0), np.arange(4000) % 2
    time = 10 * era + rng.uniform(1, 9, 4000)
    data = SurvivalData.from_columns({"era": era}, time, np.ones(4000), entry=10 * era)
    assert not len(root_splits(data, 3, search=search).feature)


@both_searches
def test_a_feature_with_opposite_effects_is_seen_though_any_event_hides_it(search):
    rng = np.random.default_rng(0)
    swaps, hastens = rng.integers(2, size=(2, 1000))
    cause = 1 + (rng.random(1000) < np.where(swaps, 0.85, 0.15))
    time = rng.exponential(np.where(hastens, 0.7, 1))
    data = SurvivalData.from_columns(
        {"swaps": swaps, "hastens": hastens}, time, cause, causes=["a", "b"]
    )
    assert (root_splits(data, 20, mtry=2, search=search).feature == 0).all()
    any_event = replace(data, causes=(), cause=None)
    assert (root_splits(any_event, 20, mtry=2, search=search).feature == 1).all()


@both_searches
def test_a_guided_pair_finds_nothing_in_noise_with_late_entry(search):
    data = samples.staggered(1500, 0, causes=())
    site = np.random.default_rng(0).integers(150, size=1500).astype(str)
    data = SurvivalData.from_columns({"site": site}, data.time, data.event, entry=data.entry)
    assert np.median(root_splits(data, 100, min_rows=50, search=search).statistic) < 8


def test_logrank_score_is_refused_with_late_entry():
    with pytest.raises(InvalidInputError, match="enter late"):
        fit(samples.staggered(50, 0), Params(split_rule="logrank_score"))
