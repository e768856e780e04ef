"""Curves given that a row has lasted so far, and curves out of bag."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import spearmanr

from app.engine import Feature, InvalidInputError, Leaf, Params, SurvivalData, build_forest, fit
from tests import samples
from tests.engine import plain

ALL = ["survival", "chf", "median", "rmst"]
KINDS = {
    "plain": ((), False, "none"),
    "blend": ((), False, "cox"),
    "entry": ((), True, "none"),
    "blend and entry": ((), True, "cox"),
    "causes": (("a", "b"), False, "none"),
    "causes and entry": (("a", "b"), True, "none"),
}


@pytest.fixture(scope="module", params=KINDS)
def case(request):
    causes, entry, blend = KINDS[request.param]
    data = samples.staggered(400, 1, causes, entry)
    data = replace(data, time=data.time + np.arange(400) / 400 * (data.time > 0))
    return data, fit(data, Params(n_trees=30, seed=1, blend=blend, vimp=False))


def rows_of(prediction, code):
    return [row for each in prediction.warnings if each.code == code for row in each.rows]


def test_each_output_follows_from_the_curves_at_both_ends(case):
    data, fitted = case
    forest, times, elapsed = fitted.forest, np.array([4, 0, 1.5]), np.arange(12) * 0.75
    found, steps = forest.predict(data.x[:12], times, ALL, 5, elapsed=elapsed), forest.grid(0)
    for k, e in enumerate(elapsed):
        row = data.x[[k]]
        start, ends, whole = (forest.predict(row, at) for at in ([e], e + times, steps))
        alive = start.survival[0, 0]
        assert found.survival[k] == pytest.approx(ends.survival[0] / alive)
        assert found.chf[k] == pytest.approx(ends.chf[0] - start.chf[0])
        assert found.risk[k] == found.chf[k, 0]
        low = steps[whole.survival[0] <= alive / 2]
        assert found.median[k] == pytest.approx(low[0] - e if len(low) else np.nan, nan_ok=True)
        areas = [forest.predict(row, [], ["rmst"], end).rmst[0] for end in (e, e + 5)]
        assert found.rmst[k] == pytest.approx((areas[1] - areas[0]) / alive)
        for own, first, last in zip(found.causes, start.causes, ends.causes, strict=True):
            assert own.incidence[k] == pytest.approx(
                (last.incidence[0] - first.incidence[0]) / alive
            )
            assert own.chf[k] == pytest.approx(last.chf[0] - first.chf[0])
            assert own.risk[k] == own.incidence[k, 0]


def test_it_depends_neither_on_the_batch_nor_on_the_other_outputs(case):
    data, fitted = case
    predict, elapsed = fitted.forest.predict, np.arange(400) % 9
    whole = predict(data.x, [1, 3], ALL, 2, elapsed=elapsed)
    few = predict(data.x[5:], [3], ["survival", "chf"], elapsed=elapsed[5:])
    assert np.array_equal(few.survival[:, 0], whole.survival[5:, 1], equal_nan=True)
    assert np.array_equal(few.chf[:, 0], whole.chf[5:, 1], equal_nan=True)
    assert predict(data.x[[8]], [1, 3], [], elapsed=[8]).risk[0] == whole.risk[8]


def test_curves_and_the_order_of_risks_match_machines_that_wear_out():
    def fleet(count, seed):
        rng = np.random.default_rng(seed)
        load, noise = rng.uniform(0, 1, (2, count))
        return rng, {"load": load, "noise": noise}, 10 * np.exp(-0.5 * load)

    rng, columns, scale = fleet(6000, 1)
    failure, end = scale * rng.weibull(3, 6000), rng.uniform(0, 25, 6000)
    data = SurvivalData.from_columns(columns, np.minimum(failure, end), failure <= end)
    forest = fit(data, Params(n_trees=100, min_rows=150, seed=1, vimp=False)).forest
    rng, columns, scale = fleet(500, 2)
    age = scale * rng.weibull(3, 500) * rng.random(500)  # of machines that still work
    hazard = ((age + 1) / scale) ** 3 - (age / scale) ** 3
    found = forest.predict(columns, [1], elapsed=age)
    assert np.abs(found.survival[:, 0] - np.exp(-hazard)).mean() < 0.025
    assert spearmanr(found.risk, hazard).statistic > 0.95
    assert spearmanr(forest.predict(columns, [1]).risk, hazard).statistic < 0.4


def forest_of(*leaves):
    return build_forest([Feature("x")], [Leaf(*each) for each in leaves])


def test_nobody_gets_a_silent_risk_of_0_at_the_end_of_follow_up():
    emptied, censored = ([1, 2], [1, 1]), ([1, 10], [1, 0])
    found = forest_of(emptied, emptied, censored).predict([[0]] * 3, [3], elapsed=[0, 5, 8])
    assert found.risk.tolist()[1:] == [0, 0]
    assert (rows_of(found, "thin_follow_up"), rows_of(found, "beyond_follow_up")) == ([1, 2], [2])
    found = forest_of(censored, censored, ([20], [0])).predict([[0]] * 2, [3], elapsed=[7, 7.5])
    assert (rows_of(found, "thin_follow_up"), rows_of(found, "beyond_follow_up")) == ([1], [])


def test_a_risk_that_emptied_leaves_pull_down_is_named():
    forest = forest_of(([1], [1]), ([3, 9], [1, 0]), ([3, 9], [1, 0]))
    found = forest.predict([[0]] * 2, [2], elapsed=[0.5, 2])
    assert (found.survival[1, 0], found.risk[1]) == pytest.approx((1 / 2, 1 / 3))
    assert (rows_of(found, "understated_risk"), rows_of(found, "thin_follow_up")) == ([1], [])


def test_where_nobody_is_left_the_outputs_are_undefined():
    found = forest_of(([1, 2], [1, 1])).predict([[0]] * 2, [0.5], ALL, 0.5, elapsed=[1.5, 2])
    outputs = np.column_stack((found.risk, found.survival, found.chf, found.median, found.rmst))
    assert outputs[0] == pytest.approx([1, 0, 1, 0.5, 0.5])
    assert (np.isnan(outputs[1, 1:]).all(), rows_of(found, "no_survivors")) == (True, [1])
    assert found.risk[1] > 1000


def test_a_sum_of_decimals_reaches_the_event_at_that_time():
    found = forest_of(([0.8, 9], [1, 0])).predict([[0]], [0.1], elapsed=[0.7])
    assert found.survival[0, 0] == 0.5


@pytest.mark.parametrize(
    ("times", "elapsed"), [(None, [1]), ([1], [-1]), ([1], [np.nan]), ([1], [1, 2])]
)
def test_bad_elapsed_times_are_refused(times, elapsed):
    with pytest.raises(InvalidInputError, match="elapsed needs"):
        forest_of(([1], [1])).predict([[0]], times, elapsed=elapsed)


def test_out_of_bag_risks_are_those_of_the_error(case):
    data, fitted = case
    found = fitted.forest.predict_out_of_bag(fitted.in_bag, data, [5])
    assert found.risk == pytest.approx(fitted.out_of_bag.risk)
    some = fitted.forest.predict_out_of_bag(fitted.in_bag, data, [5], rows=slice(90, 99))
    assert np.array_equal(some.survival, found.survival[90:99])


def test_out_of_bag_curves_come_from_the_trees_that_left_the_row_out():
    data = samples.mixed(60, 1)
    fitted = fit(data, Params(n_trees=3, seed=1))
    left_out = ~plain.in_bag(fitted, 60)
    found = fitted.forest.predict_out_of_bag(fitted.in_bag, data, [2], elapsed=np.ones(60))
    never = np.flatnonzero(~left_out.any(axis=0)).tolist()
    assert rows_of(found, "rows_never_out_of_bag") == never != []
    assert np.isnan(found.survival[never]).all()
    for row in np.flatnonzero(left_out.any(axis=0)):
        own = fitted.forest.with_weights(left_out[:, row]).predict(data.x[[row]], [2], elapsed=[1])
        assert found.survival[row] == pytest.approx(own.survival[0], nan_ok=True)
