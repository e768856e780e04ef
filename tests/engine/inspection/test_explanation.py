"""Explanations against brute force over all subsets."""

import math
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pytest

from app.engine import Feature, Leaf, Params, Split, build_forest, explain, fit
from app.engine.trees.flat import Kind
from benchmarks.truths import OTHERS, SURFACES, Truth
from tests import samples
from tests.engine import plain


def size(tree, node):
    if node.kind == Kind.LEAF:
        return int(tree.leaves.n_rows[node.record])
    return sum(size(tree, each) for each in tree.nodes[node.left : node.left + 2])


def expected(tree, node, row, known, of_leaf):
    if node.kind == Kind.LEAF:
        return of_leaf(tree, node)
    daughters = tree.nodes[node.left : node.left + 2]
    if tree.feature(node) in known:
        return expected(tree, daughters[not tree.goes_left(node, row)], row, known, of_leaf)
    values = [expected(tree, each, row, known, of_leaf) for each in daughters]
    return np.average(values, weights=[size(tree, each) for each in daughters])


def brute_force(forest, row, of_leaf):
    trees, count = [plain.Tree(forest, b) for b in range(forest.n_trees)], len(row)
    worth = {
        frozenset(known): np.average(
            [expected(tree, tree.nodes[0], row, known, of_leaf) for tree in trees],
            weights=forest.weights,
        )
        for k in range(count + 1)
        for known in combinations(range(count), k)
    }
    parts = [
        sum(
            (worth[known | {j}] - value) / count / math.comb(count - 1, len(known))
            for known, value in worth.items()
            if j not in known
        )
        for j in range(count)
    ]
    return worth[frozenset()], parts


def survival_at(time):
    def of_leaf(tree, leaf):
        at, events, at_risk = tree.life_table(leaf)
        return np.prod(1 - (events / at_risk)[at <= time])

    return of_leaf


def risk(tree, leaf):
    at, events, at_risk = tree.life_table(leaf)
    return sum((events / at_risk)[at <= t].sum() for t in tree.forest.timeline.times)


def incidence_of_b_at_7(tree, leaf):
    at, events, at_risk = tree.life_table(leaf)
    before = np.append(1, np.cumprod(1 - events / at_risk))[:-1]
    own = tree.leaves.take(np.array([leaf.record])).cause_events[:, 1]
    return (before * own / at_risk)[at <= 7].sum()


@pytest.mark.parametrize("granularity", [None, 4])
@pytest.mark.parametrize(
    ("time", "cause", "of_leaf"),
    [(7, None, survival_at(7)), (None, None, risk), (7, "b", incidence_of_b_at_7)],
)
def test_it_equals_brute_force_with_factors_missing_values_and_weights(
    time, cause, of_leaf, granularity
):
    data = samples.staggered(120, 1, entry=False)
    forest = fit(data, Params(n_trees=3, min_rows=4, seed=1, granularity=granularity)).forest
    forest = forest.with_weights([1, 2.5, 4])
    assert forest.trees.depths().max() > len(forest.features) + 1  # so a path repeats a feature
    x = np.vstack((data.x[:3], [np.nan] * 4, [9, -3, -1, 0]))
    found = explain(forest, x, time, cause)
    for k, row in enumerate(replace(data, x=np.resize(x, data.x.shape)).x_for(forest.features)[:5]):
        baseline, parts = brute_force(forest, row, of_leaf)
        assert (found.baseline, *found.contributions[k]) == pytest.approx(
            (baseline, *parts), abs=1e-10
        )
    assert found.baseline + found.contributions.sum(axis=1) == pytest.approx(found.value)


def test_a_feature_that_is_split_twice_counts_once_and_an_unused_one_gets_0():
    def leaf(*times):
        return Leaf(times, [True] * len(times))

    inner = Split("b", 0, Split("a", 1, leaf(1, 9), leaf(2, 3, 8)), leaf(7, 8, 9, 1))
    features = [Feature(name) for name in "abc"]
    forest = build_forest(features, [Split("a", 2, inner, leaf(1, 2)), leaf(3, 9)])
    x = np.array([[a, b, 0] for a in (0, 1.5, 3) for b in (0, 1)])
    found = explain(forest, x, 5)
    for row, parts in zip(x, found.contributions, strict=True):
        assert parts == pytest.approx(brute_force(forest, row, survival_at(5))[1])
    assert not found.contributions[:, 2].any()


def test_trees_without_a_split_explain_nothing():
    data = samples.mixed(50, 1)
    found = explain(fit(data, Params(n_trees=3, max_depth=0)).forest, data.x[:2], 5)
    assert (found.value, found.contributions.any()) == (pytest.approx([found.baseline] * 2), False)


@pytest.mark.parametrize(
    ("causes", "entry", "blend", "asked"),
    [
        ((), False, "none", {"time": 6}),
        ((), False, "cox", {"time": 6}),
        ((), False, "cox", {"time": 0}),
        ((), True, "cox", {}),
        (("a", "b"), False, "none", {"cause": "b"}),
        (("a", "b"), True, "none", {}),
    ],
)
def test_the_parts_sum_to_the_prediction_whatever_the_batch(causes, entry, blend, asked):
    data = samples.staggered(600, 2, causes, entry)
    forest = fit(data, Params(n_trees=60, min_rows=2, seed=1, blend=blend, vimp=False)).forest
    found = explain(forest, data.x[:40], **asked)
    assert found.baseline + found.contributions.sum(axis=1) == pytest.approx(found.value, rel=1e-9)
    assert np.array_equal(
        explain(forest, data.x[[7]], **asked).contributions[0], found.contributions[7]
    )
    sizes = np.abs(found.contributions).mean(axis=0)
    assert sizes[[0, 2]].min() > sizes[3]


def test_a_cox_model_gives_each_feature_the_sign_of_its_effect():
    data = samples.mixed(2000, 1, missing=0)
    forest = fit(data, Params(n_trees=30, max_depth=0, seed=1, blend="cox")).forest
    (parts,) = explain(forest, [[1, 0, 0, 0]], 5).contributions  # a bad dose at a good site
    assert (parts[0] < -0.1, parts[2] > 0.05, abs(parts[3]) < 0.02) == (True, True, True)


@pytest.mark.parametrize("name", ["linear", "late entry", "causes and entry"])
@pytest.mark.parametrize(("since", "extrapolate"), [(None, False), (0.5, False), (9, True)])
def test_contributions_follow_the_true_effects(name, since, extrapolate):
    """The log hazard has 0.8 x0 − 0.6 x1, and no x7."""
    truth, rng = (SURFACES | OTHERS)[name], np.random.default_rng(0)
    forest, x = _forest(name), truth.features(40, rng)
    cause, elapsed = "a" if forest.causes else None, None if since is None else np.full(40, since)
    found = explain(forest, x, 0.6, cause, elapsed=elapsed, extrapolate=extrapolate)
    harm = found.contributions * (1 if cause else -1)
    assert np.corrcoef(harm[:, 0], x[:, 0])[0, 1] > 0.7
    assert np.corrcoef(harm[:, 1], x[:, 1])[0, 1] < -0.5
    assert np.abs(harm[:, 7]).mean() < np.abs(harm[:, 0]).mean() / 5
    assert found.baseline + found.contributions.sum(axis=1) == pytest.approx(found.value)


@cache
def _forest(name):
    data = (SURFACES | OTHERS)[name].data(1500, np.random.default_rng(1))
    return fit(data, Params(n_trees=120, seed=0, vimp=False)).forest


def test_the_elapsed_time_gets_the_credit_for_a_hazard_that_falls():
    """Of those who reach the time 1, far fewer go in the next 0.5 than in the first 0.5."""
    truth = Truth(lambda x: (0.5 * x[:, 0], 0.4), n_features=2, least_end=3)
    rng = np.random.default_rng(2)
    forest = fit(truth.data(3000, rng), Params(n_trees=40, seed=0, vimp=False)).forest
    everyone, x = truth.features(20_000, rng), truth.features(4, rng)
    alive = [1 - truth.risk(everyone, time).mean() for time in (0.5, 1, 1.5)]
    found = explain(forest, x, 0.5, elapsed=[1, 1, 0, 0])
    assert found.features == ("x0", "x1", "elapsed")
    gain = alive[2] / alive[1] - alive[0]
    assert found.contributions[:, -1] == pytest.approx([gain, gain, 0, 0], abs=0.03)
    assert found.contributions[2:, :2] == pytest.approx(explain(forest, x[2:], 0.5).contributions)
