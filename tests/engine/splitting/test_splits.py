from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from lifelines.statistics import logrank_test

from app.engine import Params, SurvivalData, fit
from app.engine.growth.sampling import draw_sample
from app.engine.trees.flat import Kind
from tests import samples
from tests.engine import plain

both_searches = pytest.mark.parametrize("search", ["exact", "binned"])


def one_tree(data, search="exact", **params):
    fitted = fit(data, Params(n_trees=1, vimp=False, search=search, **params))
    tree = plain.Tree(fitted.forest, 0)
    x = data.x_for(fitted.forest.features)
    nodes = list(tree.members(x, plain.sample_of_only_tree(fitted, data)))
    return fitted, tree, x, nodes


def sides(tree, node, x, rows):
    return np.array([tree.goes_left(node, x[row]) for row in rows])


def root_splits(data, n_trees, **params):
    params = {"max_depth": 1, "sampling": "none", "min_rows": 1, "seed": 0} | params
    params.setdefault("search", "exact")
    return fit(data, Params(n_trees=n_trees, vimp=False, **params)).forest.trees.splits


@pytest.mark.parametrize("seed", range(3))
def test_statistic_equals_the_logrank_test_of_lifelines_with_ties_and_repeats(seed):
    data = samples.mixed(300, seed)
    _, tree, x, nodes = one_tree(data, seed=seed, min_rows=12, factor_splits="random")
    splits = [(node, rows) for node, rows in nodes if node.kind != Kind.LEAF]
    assert len(splits) > 8
    assert len(set(splits[0][1])) < len(splits[0][1])
    for node, rows in splits:
        left, time, event = sides(tree, node, x, rows), data.time[rows], data.event[rows]
        expected = logrank_test(time[left], time[~left], event[left], event[~left]).test_statistic
        assert tree.splits.statistic[node.record] == pytest.approx(expected, rel=2e-5, abs=1e-6)


def test_statistic_is_exact_when_one_row_is_drawn_hundreds_of_times(monkeypatch):
    def with_heavy_rows(*arguments):
        sample = draw_sample(*arguments)
        counts = np.where(sample.in_bag & (np.arange(2000) < 6), 300, sample.counts.astype(int))
        return replace(sample, counts=counts.astype(np.uint16))

    monkeypatch.setattr("app.engine.growth.blocks.draw_sample", with_heavy_rows)
    monkeypatch.setattr(plain, "draw_sample", with_heavy_rows)
    data = samples.mixed(2000, 0)
    _, tree, x, nodes = one_tree(data, seed=0, max_depth=3, factor_splits="random")
    assert np.bincount(nodes[0][1]).max() > 255
    for node, rows in nodes[:3]:
        expected = plain.logrank(data.time[rows], data.event[rows], sides(tree, node, x, rows))
        assert tree.splits.statistic[node.record] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("rule", ["logrank", "logrank_score"])
@pytest.mark.parametrize(
    ("n_rows", "min_rows", "min_events", "max_depth"),
    [(60, 1, 1, None), (120, 7, 3, None), (900, 40, 1, 2)],
)
def test_nsplit_0_finds_the_best_split_by_brute_force(
    rule, n_rows, min_rows, min_events, max_depth
):
    data, score = samples.mixed(n_rows, n_rows), getattr(plain, rule)
    limits = {"min_rows": min_rows, "min_events": min_events, "max_depth": max_depth}
    fitted, tree, x, nodes = one_tree(data, seed=1, nsplit=0, mtry=4, split_rule=rule, **limits)
    for node, rows in nodes[: 3 if max_depth else None]:
        time, event = data.time[rows], data.event[rows]
        allowed = [
            left
            for j, feature in enumerate(data.features)
            for left in plain.all_splits(x[rows, j], feature.kind == "factor")
            if plain.is_allowed(time, event, left, fitted.params)
        ]
        assert bool(allowed) == (node.kind != Kind.LEAF)
        if allowed:
            best = pytest.approx(max(score(time, event, left) for left in allowed), 5e-5, 1e-6)
            assert score(time, event, sides(tree, node, x, rows)) == best
            assert tree.splits.statistic[node.record] == best


@pytest.mark.parametrize("missing", [0, 0.3])
def test_the_scan_of_a_large_node_finds_the_best_cut(missing):
    for seed in range(6):
        base = samples.mixed(400, seed, missing)
        noise = np.where(np.isnan(base.x[:, 0]), np.nan, np.random.default_rng(seed).random(400))
        data = SurvivalData.from_columns({"noise": noise.round(2)}, base.time, base.event)
        fitted, tree, x, [(_, rows), *_] = one_tree(data, seed=seed, nsplit=0, max_depth=1)
        scores = [
            plain.logrank(data.time[rows], data.event[rows], left)
            for left in plain.all_splits(x[rows, 0], is_factor=False)
            if plain.is_allowed(data.time[rows], data.event[rows], left, fitted.params)
        ]
        assert tree.splits.statistic[0] == pytest.approx(max(scores), rel=5e-5)


@pytest.mark.parametrize("nsplit", [100, 200])
@pytest.mark.parametrize("n_missing", [0, 40])
def test_random_cuts_hit_the_best_one_as_often_as_chance_says(nsplit, n_missing):
    """Many cuts go through the scan, and few through the kernel."""
    base, dose = samples.mixed(400, 1), np.random.default_rng(1).random(400)
    dose[:n_missing] = np.nan
    data = SurvivalData.from_columns({"dose": dose}, base.time, base.event)
    best = root_splits(data, 1, nsplit=0, min_rows=50).statistic[0]
    found = root_splits(data, 1000, nsplit=nsplit, min_rows=50).statistic
    chance = 1 - (1 - 1 / (800 if n_missing else 400)) ** nsplit
    assert np.isclose(found, best, rtol=1e-5).mean() == pytest.approx(chance, abs=0.045)


@pytest.mark.parametrize("nsplit", [1, 2, 3])
@pytest.mark.parametrize("cells_at_once", [1, 10**6])
def test_missing_values_take_each_side_equally_often(nsplit, cells_at_once, monkeypatch):
    monkeypatch.setattr("app.engine.splitting.candidates.CELLS_SCORED_AT_ONCE", cells_at_once)
    base, dose = samples.mixed(100, 1), np.random.default_rng(1).random(100)
    dose[:10] = np.nan
    data = SurvivalData.from_columns({"dose": dose}, base.time, base.event)
    splits = root_splits(data, 2000, nsplit=nsplit, split_rule="random")
    is_cut = splits.threshold > 0  # and not missing values against the rest
    assert splits.missing_left[is_cut].mean() == pytest.approx(0.5, abs=0.04)
    for side in (True, False):
        assert len(set(splits.threshold[is_cut & (splits.missing_left == side)])) > 80


@pytest.mark.parametrize(("labels", "nsplit"), [(4, 7), (7, 63), (10, 0)])
def test_every_pair_is_tried_when_there_are_no_more_than_nsplit(labels, nsplit):
    base = samples.mixed(150, labels)
    ward = np.random.default_rng(0).integers(labels, size=150).astype(str)
    data = SurvivalData.from_columns({"ward": ward}, base.time, base.event)
    best = max(
        plain.logrank(data.time, data.event, s) for s in plain.all_splits(data.x[:, 0], True)
    )
    splits = root_splits(data, 20, nsplit=nsplit)
    assert splits.statistic == pytest.approx(best, rel=5e-5)
    assert not splits.guided.any()


def test_nsplit_0_finds_the_one_right_pair_among_two_million():
    label = np.arange(22).repeat(6)
    is_early = np.isin(label, np.random.default_rng(0).permutation(22)[:9])
    time = np.tile(np.arange(6), 22) + 100 * ~is_early
    data = SurvivalData.from_columns({"a": [f"{k:02}" for k in label]}, time, np.ones(132))
    [word] = root_splits(data, 1, nsplit=0).words
    early = sum(1 << k for k in set(label[is_early].tolist()))
    assert word in (early, early ^ (1 << 22) - 1)


@both_searches
def test_random_pairs_are_uniform_over_the_labels_in_the_node(search):
    base = samples.mixed(100, 0)
    data = SurvivalData.from_columns({"a": list("abcd" * 25)}, base.time, base.event)
    words = root_splits(data, 2100, nsplit=1, search=search).words.tolist()
    counts = Counter(min(word, word ^ 0b1111) for word in words)
    assert sorted(counts) == [1, 2, 3, 4, 5, 6, 7]
    assert all(240 < count < 360 for count in counts.values())


@pytest.mark.parametrize("params", [{"nsplit": 0}, {"search": "binned"}], ids=str)
def test_ties_between_variables_are_broken_at_random(params):
    base = samples.mixed(80, 0, missing=0)
    columns = dict.fromkeys("abc", base.x[:, 1])
    data = SurvivalData.from_columns(columns, base.time, base.event)
    counts = np.bincount(root_splits(data, 600, mtry=3, **params).feature)
    assert counts == pytest.approx([200] * 3, abs=45)


def test_ties_between_cuts_are_broken_at_random():
    data = SurvivalData.from_columns({"a": [1, 2, 3]}, [5, 9, 5], [1, 1, 1])
    assert (root_splits(data, 400, nsplit=0).threshold == 1).mean() == pytest.approx(0.5, abs=0.1)


def test_a_variable_that_is_constant_in_the_node_does_not_use_up_mtry():
    rng = np.random.default_rng(0)
    strong = np.arange(200) % 2
    columns = {f"rare{k}": np.arange(200) == k for k in range(30)}
    columns |= {"strong": strong, "weak": rng.integers(2, size=200)}
    weight = np.arange(200) >= 30  # the rows that make the rare columns vary are never drawn
    data = SurvivalData.from_columns(columns, rng.random(200) + strong, np.ones(200), weight)
    assert (root_splits(data, 50, mtry=2, sampling="bootstrap").feature == 30).all()


@pytest.mark.parametrize("seed", range(4))
def test_a_leaf_has_no_allowed_numeric_split_and_keeps_its_own_life_table(seed):
    data = samples.mixed(150, seed)
    fitted, tree, x, nodes = one_tree(data, seed=seed, mtry=1, nsplit=1, min_rows=4, min_events=2)
    for node, rows in (each for each in nodes if each[0].kind == Kind.LEAF):
        time, event = data.time[rows], data.event[rows]
        assert len(rows) >= 4
        assert event.sum() >= 2
        splits = [left for j in (0, 1) for left in plain.all_splits(x[rows, j], False)]
        assert not any(plain.is_allowed(time, event, left, fitted.params) for left in splits)
        times, events, at_risk = tree.life_table(node)
        assert times.tolist() == sorted(set(time[event]))
        assert events.tolist() == [(time[event] == t).sum() for t in times]
        assert at_risk.tolist() == [(time >= t).sum() for t in times]
        assert tree.leaves.n_rows[node.record] == len(rows)


@both_searches
def test_a_threshold_is_a_value_of_its_node(search):
    _, tree, x, nodes = one_tree(samples.mixed(300, 0, missing=0.03), search, seed=0, min_rows=5)
    cuts = [(node, rows) for node, rows in nodes if node.kind == Kind.THRESHOLD]
    assert len(cuts) > 5
    for node, rows in cuts:
        assert tree.splits.threshold[node.record] in x[rows, tree.feature(node)]


@pytest.mark.parametrize(
    ("values", "strangers"), [(["a", "b"], ["new", None]), (["b", "a"], ["new"]), ([1, 2], [None])]
)
@both_searches
def test_what_a_node_never_saw_goes_to_each_daughter_by_its_share(values, strangers, search):
    is_late = np.arange(100) < 30
    columns = {"v": [values[late] for late in is_late.tolist()]}
    data = SurvivalData.from_columns(columns, 1 + is_late, np.ones(100))
    forest = fit(
        data, Params(n_trees=2000, sampling="none", vimp=False, seed=0, search=search)
    ).forest
    assert forest.predict({"v": strangers}, [1]).survival == pytest.approx(0.3, abs=0.035)


def partly_cured(n_rows, seed):
    """No event comes with a high dose or at the last two sites."""
    base = samples.mixed(n_rows, seed)
    is_cured = (base.x[:, 0] > 0.8) | (base.x[:, 2] >= 3)
    time = np.where(is_cured, np.random.default_rng(seed).integers(30, size=n_rows), base.time)
    return SurvivalData(base.features, base.x, time, base.event & ~is_cured)


@pytest.mark.parametrize("rule", ["logrank", "logrank_score"])
@pytest.mark.parametrize(("n_rows", "min_events"), [(100, 1), (120, 3), (400, 1)])
def test_the_best_split_by_brute_force_may_have_an_eventless_daughter(rule, n_rows, min_events):
    data, score = partly_cured(n_rows, 1), getattr(plain, rule)
    options = {"min_rows": n_rows // 20, "min_events": min_events, "eventless_leaves": True}
    fitted, tree, x, nodes = one_tree(data, seed=1, nsplit=0, mtry=4, split_rule=rule, **options)
    assert any(not data.event[rows].any() for _, rows in nodes)
    for node, rows in nodes[:7]:
        time, event = data.time[rows], data.event[rows]
        scores = [
            score(time, event, left)
            for j, feature in enumerate(data.features)
            for left in plain.all_splits(x[rows, j], feature.kind == "factor")
            if plain.is_allowed(time, event, left, fitted.params)
        ]
        assert bool(scores) == (node.kind != Kind.LEAF)
        if scores:
            assert tree.splits.statistic[node.record] == pytest.approx(max(scores), 5e-5, 1e-6)


@pytest.mark.parametrize(
    "params",
    [
        {},
        {"nsplit": 0},
        {"nsplit": 400},
        {"nsplit": 1},
        {"granularity": 6},
        {"split_rule": "random"},
        {"search": "binned"},
        {"search": "binned", "nsplit": 1},
        {"search": "binned", "nsplit": 400},
        {"search": "binned", "granularity": 6},
    ],
    ids=str,
)
@pytest.mark.parametrize("feature", ["dose", "site", "is_low"])
def test_every_search_makes_eventless_leaves_only_with_evidence(feature, params):
    rng, n_eventless = np.random.default_rng(0), 0
    for seed in range(5):  # at times the best cut of a number takes an event along
        level = rng.integers(12, size=500)
        values = {"dose": level + rng.random(500), "site": level.astype(str), "is_low": level < 4}
        data = SurvivalData.from_columns({feature: values[feature]}, rng.random(500), level >= 4)
        fitted, _, _, nodes = one_tree(data, seed=seed, **params)
        for node, rows in (each for each in nodes if each[0].kind != Kind.LEAF):
            side = np.isin(rows, nodes[node.left][1])
            assert plain.is_allowed(data.time[rows], data.event[rows], side, fitted.params)
        n_eventless += sum(not data.event[rows].any() for _, rows in nodes)
    assert n_eventless
    papers = fit(data, replace(fitted.params, n_trees=5, eventless_leaves=False, seed=0))
    assert papers.forest.trees.leaves.n_steps.min() > 0


@both_searches
def test_the_guided_pair_is_not_fooled_by_the_rows_of_one_subject(search):
    rng, subject = np.random.default_rng(0), np.arange(300).repeat(5)
    dose, ward = rng.normal(size=300), rng.integers(150, size=300).astype(str)
    time = rng.exponential(np.exp(-0.45 * dose))[subject]
    columns = {"dose": dose[subject], "ward": ward[subject]}
    data = SurvivalData.from_columns(columns, time, np.ones(1500), group=subject)
    splits = root_splits(data, 100, mtry=2, sampling="bootstrap", search=search)
    assert (splits.feature == 0).mean() > 0.85


@pytest.mark.parametrize(("nsplit", "search"), [(0, "exact"), (10, "exact"), (10, "binned")])
def test_missingness_itself_can_be_the_split(nsplit, search):
    rng = np.random.default_rng(0)
    is_missing = np.arange(100) < 45
    columns = {"lab": np.where(is_missing, np.nan, rng.random(100))}
    data = SurvivalData.from_columns(columns, 1 + is_missing, np.ones(100))
    params = Params(n_trees=1, max_depth=1, sampling="none", nsplit=nsplit, seed=0, search=search)
    forest = fit(data, params).forest
    assert forest.trees.kind[0] == Kind.MISSING
    survival = forest.predict({"lab": [None, -5, 0.5, 5]}, [1]).survival
    assert survival.ravel().tolist() == [1, 0, 0, 0]


@both_searches
def test_the_guided_pair_does_not_favour_a_noise_factor(search):
    rng = np.random.default_rng(0)
    dose = rng.normal(size=600)
    columns = {"dose": dose, "ward": rng.integers(300, size=600).astype(str)}
    data = SurvivalData.from_columns(columns, rng.exponential(np.exp(-0.35 * dose)), np.ones(600))
    splits = root_splits(data, 100, mtry=2, sampling="bootstrap", search=search)
    assert (splits.feature == 0).mean() > 0.85


def test_the_random_rule_ignores_the_outcome():
    rng = np.random.default_rng(0)
    strong = rng.normal(size=200)
    columns = {"strong": strong, "binary": rng.integers(2, size=200)}
    data = SurvivalData.from_columns(columns, np.exp(strong), np.ones(200))
    assert not root_splits(data, 50, mtry=2).feature.any()
    splits = root_splits(data, 600, mtry=2, split_rule="random")
    assert splits.feature.mean() == pytest.approx(0.5, abs=0.07)
