from dataclasses import replace

import numpy as np
import pytest

from app.engine import InvalidInputError, Params, SurvivalData, evaluate, fit, importance
from benchmarks import follow_up, make_data
from tests import samples
from tests.engine import plain


@pytest.fixture(scope="module")
def data():
    return samples.mixed(120, 3)


@pytest.fixture(scope="module")
def fitted(data):
    return fit(data, Params(n_trees=25, seed=0))


def plain_risks(fitted, data, rows_of_tree, weights=None, flip=()):
    left_out = ~plain.in_bag(fitted, len(data.x))
    risks = np.zeros(left_out.shape)
    for b, mask in enumerate(left_out):
        tree = plain.Tree(fitted.forest, b)
        risks[b, mask] = [tree.risk(row, flip) for row in rows_of_tree(data.x[mask])]
    votes = left_out if weights is None else left_out * weights[:, None]
    return (risks * votes).sum(axis=0) / votes.sum(axis=0)


def error(data, risk):
    return 1 - plain.harrell_c(data.time, data.event, risk)


def test_out_of_bag_risk_comes_from_the_trees_that_left_the_row_out(fitted, data):
    risk = plain_risks(fitted, data, lambda x: x)
    assert fitted.out_of_bag.risk == pytest.approx(risk, rel=1e-10)
    assert fitted.out_of_bag.error == pytest.approx(error(data, risk))


@pytest.mark.parametrize("weights", [None, np.arange(1.0, 26)])
def test_anti_vimp_equals_plain_walks_for_overlapping_groups(fitted, data, weights):
    forest = fitted.forest if weights is None else fitted.forest.with_weights(weights)
    groups = {"a": ["dose"], "b": ["site", "sex"], "c": ["dose", "site"]}
    result = importance(forest, fitted.in_bag, data, method="anti", groups=groups)
    errors = [
        error(data, plain_risks(fitted, data, lambda x: x, weights, flip))
        for flip in ((), (0,), (2, 3), (0, 2))
    ]
    assert result.out_of_bag.error == pytest.approx(errors[0])
    assert result.vimp == pytest.approx(np.subtract(errors[1:], errors[0]))


@pytest.mark.slow
def test_permutation_vimp_matches_plain_shuffling_on_average(data):
    data = replace(data, time=data.time * np.where(data.x[:, 2] % 2 == 1, 1, 4))
    rng, fitted = np.random.default_rng(0), fit(data, Params(n_trees=25, seed=0))

    def shuffle_site(x):
        donors = own = np.arange(len(x))
        while (donors == own).any():  # no row keeps its own value
            donors = rng.permutation(own)
        return np.column_stack((x[:, :2], x[donors, 2], x[:, 3]))

    shuffled = [error(data, plain_risks(fitted, data, shuffle_site)) for _ in range(100)]
    ours = [importance(fitted.forest, fitted.in_bag, data, seed=k).vimp[2] for k in range(100)]
    assert np.mean(ours) > 0.05
    assert np.mean(ours) == pytest.approx(np.mean(shuffled) - fitted.out_of_bag.error, abs=0.012)


@pytest.mark.parametrize("seed", range(3))
def test_random_vimp_lies_between_none_and_anti(seed):
    data = samples.mixed(600, seed)
    fitted = fit(data, Params(n_trees=60, seed=0, vimp=False))
    random, anti = (
        importance(fitted.forest, fitted.in_bag, data, method=method, seed=0).vimp[0]
        for method in ("random", "anti")
    )
    assert 0.03 < random < anti


def test_the_training_seed_repeats_the_training_vimp(fitted, data):
    again = importance(fitted.forest, fitted.in_bag, data, seed=0)
    assert again.vimp.tolist() == fitted.importance.vimp.tolist()


def test_joint_vimp_finds_duplicates_that_single_vimp_understates():
    columns = samples.columns(make_data.numeric(800))
    time, event = columns.pop("time"), columns.pop("event")
    data = SurvivalData.from_columns(columns | {"copy": columns["x0"]}, time, event)
    fitted = fit(data, Params(n_trees=100, seed=0))
    joint = importance(fitted.forest, fitted.in_bag, data, groups={"both": ["x0", "copy"]}).vimp[0]
    assert joint > 2 * (fitted.importance.vimp[0] + fitted.importance.vimp[-1])


def test_regions_hold_the_estimate_and_widen_with_the_level():
    data = samples.mixed(400, 3)  # on fewer rows, only a lucky seed shows that the site matters
    fitted = fit(data, Params(n_trees=100, seed=0, vimp=False))
    result = importance(fitted.forest, fitted.in_bag, data, bootstrap=400)
    (lower, upper), (wide_lower, wide_upper) = result.region(0.68), result.region(0.95)
    assert (np.diff([wide_lower, lower, result.vimp, upper, wide_upper], axis=0) > 0).all()
    assert lower[2] > 0


def test_the_region_matches_plain_resampling(fitted, data):
    plain_risk, flipped = (plain_risks(fitted, data, lambda x: x, flip=f) for f in ((), (0,)))
    resampled = [
        plain.harrell_c(data.time[k], data.event[k], plain_risk[k])
        - plain.harrell_c(data.time[k], data.event[k], flipped[k])
        for k in np.random.default_rng(0).integers(120, size=(1500, 120))
    ]
    result = importance(fitted.forest, fitted.in_bag, data, method="anti", bootstrap=1500)
    region = [end[0] for end in result.region(0.68)]
    assert region == pytest.approx(np.quantile(resampled, [0.16, 0.84]), abs=0.008)


def test_a_group_must_name_features(fitted, data):
    with pytest.raises(InvalidInputError, match="names no feature in: dosis"):
        importance(fitted.forest, fitted.in_bag, data, groups={"g": ["dosis"]})


def by_skill(data, params=None, **options):
    fitted = fit(data, Params(n_trees=40, seed=1, vimp=False, **{"min_rows": 30} | (params or {})))
    return fitted, importance(fitted.forest, fitted.in_bag, data, metric="skill", **options)


@pytest.mark.parametrize("blend", ["none", "cox"])
@pytest.mark.parametrize("design", [follow_up.independent, follow_up.dropout, follow_up.window])
def test_the_skill_that_a_feature_holds_is_what_new_rows_lose_without_it(design, blend):
    rng = np.random.default_rng(0)
    data, new = design(1200, rng).data(), design(4000, rng).uncensored().data()
    fitted, found = by_skill(
        data, {"blend": blend}, time=3, bootstrap=30, groups={"x0": ["x0"], "x3": ["x3"]}
    )
    assert found.skill == pytest.approx(
        evaluate(fitted.forest, data, [3], in_bag=fitted.in_bag).skill
    )
    whole, blind = (
        evaluate(fitted.forest, replace(new, x=x), [3]).skill
        for x in (new.x, np.column_stack((np.zeros(4000), new.x[:, 1:])))
    )
    lower, upper = found.interval()
    assert lower[0] < whole - blind < upper[0]
    assert abs(found.vimp[1]) < 0.01 < found.vimp[0]
    assert lower[0] < found.region(0.95)[0][0] < found.region(0.95)[1][0] < upper[0]


def test_the_importance_by_skill_of_inspections_is_that_of_exact_times_where_all_are_known():
    rng = np.random.default_rng(0)
    study = follow_up.inspections(600, rng)
    data = follow_up.as_inspected(study, 1 + 5 * study.columns["remote"])
    exact = SurvivalData.from_columns(study.columns, study.life.clip(0, 24), study.life <= 24)
    found = []
    for each in (data, exact):
        fitted = fit(each, Params(n_trees=30, seed=0, vimp=False, blend="cox", forest_weight=0))
        found.append(importance(fitted.forest, fitted.in_bag, each, metric="skill", time=12))
    assert found[0].vimp == pytest.approx(found[1].vimp, abs=0.02)
    assert found[0].vimp[0] > 0.1
    fitted = fit(data, Params(n_trees=10, seed=0, vimp=False))
    assert importance(fitted.forest, fitted.in_bag, data, metric="skill").time in (6, 12, 18)
    with pytest.raises(InvalidInputError, match="Ask for 6, 12, 18"):
        importance(fitted.forest, fitted.in_bag, data, metric="skill", time=7)


def test_the_importance_by_skill_sees_a_feature_that_changes_over_time():
    data = follow_up.monthly_spells(600, np.random.default_rng(0)).data()
    _, found = by_skill(data, {"min_rows": None})
    assert found.names[found.vimp.argmax()] == "arrears"
    assert (found.time, found.vimp.max() > 0.01) == (1, True)


def test_the_importance_by_skill_warns_of_times_that_some_never_reach():
    _, found = by_skill(follow_up.new_plan(1500, np.random.default_rng(0)).data(), time=24)
    assert [each.code for each in found.warnings] == ["dependent_censoring", "unsupported_times"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"time": 99}, "no skill at the time 99"), ({"time": -1}, "finite and >= 0")],
)
def test_a_time_with_no_skill_is_refused(options, cause):
    with pytest.raises(InvalidInputError, match=cause):
        by_skill(follow_up.independent(200, np.random.default_rng(0)).data(), **options)
