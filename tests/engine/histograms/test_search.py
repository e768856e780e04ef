"""The binned search, against R and against plain versions."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from app.engine import Params, SurvivalData, fit
from app.engine.growth import binned
from app.engine.growth.sampling import draw_sample
from app.engine.histograms import guided
from app.engine.histograms.packing import Packing
from app.engine.trees.flat import Kind
from tests import samples
from tests.engine import plain, r
from tests.engine.splitting.test_splits import one_tree, root_splits, sides


def binned_roots(data, n_trees, **params):
    return root_splits(data, n_trees, search="binned", **params)


def repairs(n_rows, seed):
    """Each row of `staggered` as a spell of a subject whose events repeat."""
    data = samples.staggered(n_rows, seed, causes=())
    return replace(data, recurrent=True)


def weighted(n_rows, seed):
    weight = np.random.default_rng(seed).choice([0, 1, 3], n_rows)
    return replace(samples.mixed(n_rows, seed), weight=weight)


STUDIES = {
    "ties and missing values": samples.mixed,
    "hashed labels": lambda *sizes: samples.mixed(*sizes, labels=70),
    "weights": weighted,
    "entry": lambda *sizes: samples.staggered(*sizes, causes=()),
    "causes": lambda *sizes: samples.staggered(*sizes, entry=False),
    "causes and entry": samples.staggered,
    "recurrent": repairs,
}


def check_every_node(data, **params):
    """Gives how many splits each cause scored."""
    fitted, tree, x, nodes = one_tree(data, "binned", seed=1, **params)
    cause, scored = data.event * 1 if data.cause is None else data.cause, Counter()
    for node, rows in nodes:
        time, entry = data.time[rows], None if data.entry is None else data.entry[rows]
        assert len(rows) >= fitted.params.min_rows
        if node.kind == Kind.LEAF:
            times, events, at_risk = tree.life_table(node)
            assert tree.leaves.n_rows[node.record] == len(rows)
            assert at_risk.tolist() == [plain.is_at_risk(time, entry, t).sum() for t in times]
            assert events.tolist() == [(time[data.event[rows]] == t).sum() for t in times]
        elif not tree.splits.guided[node.record]:
            left = sides(tree, node, x, rows)
            each = [plain.peto(time, cause[rows] == k, left, entry) for k in set(cause) - {0}]
            fits = np.isclose(each, tree.splits.statistic[node.record], rtol=2e-3, atol=1e-4)
            assert fits.any()
            scored[fits.argmax()] += 1
    return scored


@pytest.mark.parametrize("nsplit", [1, 10, 100])
@pytest.mark.parametrize("study", STUDIES)
def test_each_split_has_petos_statistic_and_each_leaf_its_own_life_table(study, nsplit):
    data = STUDIES[study](500, 1)
    scored = check_every_node(data, min_rows=9, nsplit=nsplit)
    assert scored.total() > 5
    assert len(scored) == (len(data.causes) or 1)


def test_small_chunks_give_sound_trees_too(monkeypatch):
    monkeypatch.setattr(binned, "SAMPLES_PER_CHUNK", 60)
    monkeypatch.setattr(guided, "_SAMPLES_AT_ONCE", 20)
    monkeypatch.setattr(guided, "_LABELS_AT_ONCE", 100)
    assert check_every_node(samples.mixed(600, 0, labels=70), min_rows=5).total() > 20


@r.needs_r
def test_the_statistic_is_the_sum_that_survdiff_prints(tmp_path):
    data = samples.mixed(300, 0)
    _, tree, x, [(root, rows), *_] = one_tree(data, "binned", seed=0, factor_splits="random")
    left = sides(tree, root, x, rows)
    columns = {"time": data.time[rows], "event": data.event[rows] * 1, "left": left * 1}
    program = "s <- survdiff(Surv(time, event) ~ left, d)\n"
    program += "say('peto', sum((s$obs - s$exp)^2 / s$exp))"
    (expected,) = r.ask(tmp_path, columns, program)["peto"]
    assert tree.splits.statistic[0] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("study", ["ties and missing values", "causes and entry"])
def test_sums_that_need_two_words_give_the_same_splits(study, monkeypatch):
    """Each row counts 2,000 times, as in a sample of a million rows."""

    def heavy(*arguments):
        sample = draw_sample(*arguments)
        return replace(sample, counts=sample.counts.astype(np.uint16) * 2000)

    data = STUDIES[study](500, 0)
    light = binned_roots(data, 20, sampling="bootstrap", factor_splits="random", min_rows=30)
    monkeypatch.setattr("app.engine.growth.blocks.draw_sample", heavy)
    found = binned_roots(data, 20, sampling="bootstrap", factor_splits="random", min_rows=60_000)
    assert found.feature.tolist() == light.feature.tolist()
    assert found.statistic == pytest.approx(2000 * light.statistic, rel=1e-3)


@pytest.mark.parametrize("widths", [(5, 5, 20), (25, 25, 35), (30, 30, 30, 40)])
def test_packed_fields_add_up_apart(widths):
    rng, packing = np.random.default_rng(0), Packing(widths)
    fields = [rng.integers(1 << (width - 4), size=15) for width in widths]
    fields[-1][::3] *= -1
    sums = packing.unpack(packing.pack(fields).sum(axis=1))
    assert sums == [each.sum() for each in fields]


@pytest.mark.parametrize("missing", [0, 0.2])
@pytest.mark.parametrize(("levels", "is_factor"), [(2, True), (3, True), (2, False), (3, False)])
def test_few_values_get_the_best_of_all_their_splits(levels, is_factor, missing):
    for seed in range(6):
        rng, base = np.random.default_rng(seed), samples.mixed(150, seed)
        values = np.where(rng.random(150) < missing, np.nan, rng.integers(levels, size=150))
        data = SurvivalData.from_columns(
            {"v": values}, base.time, base.event, factors=["v"] * is_factor
        )
        every = plain.all_splits(data.x[:, 0], is_factor)
        best = max(plain.peto(data.time, data.event, left) for left in every)
        found = binned_roots(data, 10, nsplit=60).statistic
        assert found == pytest.approx([best] * 10, rel=1e-3)


def test_cuts_fall_anywhere_in_the_range():
    base = samples.mixed(400, 0)
    data = SurvivalData.from_columns({"x": np.arange(400)}, base.time, base.event)
    counts = np.bincount(binned_roots(data, 2000, nsplit=1).threshold.astype(int) // 100)
    assert counts == pytest.approx([500] * 4, abs=75)


def test_common_values_are_told_apart_beside_a_long_tail():
    rng = np.random.default_rng(0)
    count = np.where(rng.random(4000) < 0.2, 5 + rng.random(4000), rng.integers(3, size=4000))
    time = rng.exponential(np.where(count == 0, 1, 0.3))
    data = SurvivalData.from_columns({"count": count}, time, np.ones(4000))
    assert (binned_roots(data, 200).threshold == 0).mean() > 0.6


def test_nsplit_cuts_are_drawn_with_replacement():
    """One edge in ten lies between the middle two of 11 values, and it is missed 0.9¹⁰ times."""
    x = np.arange(1100) % 11
    data = SurvivalData.from_columns({"x": x}, 1 + (x > 5), np.ones(1100))
    assert (binned_roots(data, 1000).threshold == 5).mean() == pytest.approx(1 - 0.9**10, abs=0.05)


def test_a_number_with_more_values_than_positions_is_cut_where_its_rows_were():
    rng = np.random.default_rng(0)
    x = rng.random(80_000)
    data = SurvivalData.from_columns({"x": x}, rng.exponential(1 + 4 * (x > 0.3)), np.ones(len(x)))
    params = Params(n_trees=1, max_depth=1, sampling="none", nsplit=1000, vimp=False, seed=0)
    trees = fit(data, params).forest.trees
    assert trees.splits.threshold[0] == pytest.approx(0.3, abs=0.005)
    assert trees.leaves.n_rows[0] == (x <= trees.splits.threshold[0]).sum()


def test_the_guided_split_finds_the_risky_half_of_many_labels():
    rng = np.random.default_rng(0)
    site = rng.integers(100, size=4000)
    time = rng.exponential(np.where(site % 2, 0.15, 1))
    data = SurvivalData.from_columns({"site": [f"{k:02}" for k in site]}, time, np.ones(4000))
    splits = binned_roots(data, 1)
    bits = np.unpackbits(splits.words.view(np.uint8), bitorder="little")[:100]
    assert splits.guided.all()
    assert max(np.mean(bits == np.arange(100) % 2), np.mean(bits != np.arange(100) % 2)) > 0.97


def test_a_node_that_finds_no_split_draws_other_variables():
    columns = {f"rare{k}": np.arange(200) == k for k in range(20)} | {"z": np.arange(200) % 2}
    data = SurvivalData.from_columns(columns, 1 + columns["z"], np.ones(200))
    assert binned_roots(data, 30, mtry=2, min_rows=5).feature.tolist() == [20] * 30


def test_a_variable_that_parted_its_two_values_is_not_drawn_again():
    """So the daughters draw both of the others, and the stronger one wins."""
    rng = np.random.default_rng(0)
    a, b, c = rng.integers(2, size=(3, 2000))
    time = rng.exponential(np.exp(4 * a + 2 * b + 0.3 * c))
    data = SurvivalData.from_columns({"a": a, "b": b, "c": c}, time, np.ones(2000))
    by_tree = binned_roots(data, 60, mtry=2, max_depth=2).feature.reshape(60, 3)
    assert {tuple(each) for each in by_tree.tolist()} == {(0, 1, 1), (1, 0, 0)}


@pytest.mark.parametrize(
    ("given", "search"),
    [
        ({}, "binned"),
        ({"search": "exact"}, "exact"),
        ({"nsplit": 0}, "exact"),
        ({"split_rule": "random"}, "exact"),
        ({"split_rule": "logrank_score", "search": "binned"}, "exact"),
    ],
)
def test_a_fit_reports_its_search(given, search):
    assert fit(samples.mixed(40, 0), Params(n_trees=2, **given)).params.search == search
