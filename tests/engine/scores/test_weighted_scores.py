"""Every score with row weights, against slow plain versions."""

from dataclasses import astuple, replace

import numpy as np
import pytest
from lifelines import KaplanMeierFitter

from app.engine import Params, evaluate, fit, fit_weights, importance, partial_dependence
from tests import samples
from tests.engine import plain

TIMES = [2, 7, 12]


def weighted(n_rows, seed):
    data, rng = samples.mixed(n_rows, seed), np.random.default_rng(seed)
    return replace(data, weight=rng.lognormal(size=n_rows) * (rng.random(n_rows) > 0.1))


@pytest.fixture(scope="module")
def data():
    return weighted(200, 1)


@pytest.fixture(scope="module")
def fitted(data):
    return fit(data, Params(n_trees=30, seed=0))


def test_the_reference_curve_is_the_weighted_kaplan_meier_curve(fitted, data):
    rows = data.weight > 0
    with pytest.warns(match="weights are not integers"):
        curve = KaplanMeierFitter().fit(
            data.time[rows], data.event[rows], weights=data.weight[rows]
        )
    assert fitted.forest.timeline.survival(TIMES) == pytest.approx(curve.predict(TIMES).to_numpy())


def test_the_out_of_bag_error_and_vimp_weigh_pairs(fitted, data):
    left_out, errors = ~plain.in_bag(fitted, 200), []
    for flip in ((), (0,)):
        trees = [plain.Tree(fitted.forest, b) for b in range(30)]
        risk = np.average([[t.risk(row, flip) for row in data.x] for t in trees], 0, left_out)
        errors.append(1 - plain.harrell_c(data.time, data.event, risk, data.weight))
    anti = importance(fitted.forest, fitted.in_bag, data, method="anti").vimp[0]
    assert (fitted.out_of_bag.error, anti) == pytest.approx((errors[0], errors[1] - errors[0]))
    found = evaluate(fitted.forest, data, in_bag=fitted.in_bag)
    assert found.harrell_c == pytest.approx(1 - errors[0])


@pytest.mark.parametrize("n_rows", [150, 900])
def test_evaluate_equals_plain_weighted_scores(fitted, data, n_rows):
    other = weighted(n_rows, 2)
    found, predicted = evaluate(fitted.forest, other, TIMES), fitted.forest.predict(other.x, TIMES)
    outcome = time, event, weight = other.time, other.event, other.weight
    before = {t: plain.uncensored(*outcome, t - 0.5) for t in np.unique(time)}
    ipcw = event / np.maximum([before[t] for t in time], 1e-9)
    assert found.n_rows == np.count_nonzero(weight)
    assert found.harrell_c == pytest.approx(plain.harrell_c(time, event, predicted.risk, weight))
    uno = plain.harrell_c(time, event, predicted.risk, weight, ipcw**2 * (time < 12))
    assert found.uno_c == pytest.approx(uno)
    for k, t in enumerate(TIMES):
        own, survival = (
            np.where(time > t, 1 / plain.uncensored(*outcome, t), ipcw),
            predicted.survival[:, k],
        )
        reference = plain.kaplan_meier(data.time, data.event, data.weight, t)
        briers = [
            np.average(own * ((time > t) - s) ** 2, weights=weight) for s in (survival, reference)
        ]
        assert [found.brier[k], found.reference_brier[k]] == pytest.approx(briers)
        credit = (survival[:, None] < survival) + (survival[:, None] == survival) / 2
        pairs = np.outer(weight * ipcw * (time <= t), weight * (time > t))
        assert found.auc[k] == pytest.approx(np.average(credit, weights=pairs))

    groups, survival = found.calibration[0], predicted.survival[:, 0]
    order = np.array([row for row in np.argsort(survival) if weight[row]])
    for k, rows in enumerate(np.split(order, np.cumsum(groups.n_rows)[:-1])):
        assert groups.predicted[k] == pytest.approx(
            np.average(survival[rows], weights=weight[rows])
        )
        observed = plain.kaplan_meier(time[rows], event[rows], weight[rows], TIMES[0])
        assert groups.observed[k] == pytest.approx(observed)
        assert weight[rows].sum() == pytest.approx(weight.sum() / 5, abs=2 * weight.max())


def test_partial_dependence_is_the_weighted_mean(fitted, data):
    found, x = partial_dependence(fitted.forest, data, "dose", [0.5], TIMES), data.x.copy()
    x[:, 0] = 0.5
    survival = fitted.forest.predict(x, TIMES).survival
    assert found.survival[0] == pytest.approx(np.average(survival, 0, data.weight))


def test_whole_weights_score_as_repeated_rows_do(fitted):
    other, copies = samples.mixed(150, 3), np.arange(150) % 4
    both = replace(other, weight=copies), other.repeated(copies, np.arange(150))
    one, two = (evaluate(fitted.forest, each) for each in both)
    assert one.times.tolist() == two.times.tolist()
    assert (one.uno_c, one.integrated_brier) == pytest.approx((two.uno_c, two.integrated_brier))
    one, two = (fit_weights(fitted.forest, each) for each in both)
    assert one == pytest.approx(two, abs=1e-4)


@pytest.mark.parametrize("scale", [1e-30, 7, 1e30])
def test_the_scale_of_the_weights_changes_nothing(fitted, data, scale):
    scaled = fit(replace(data, weight=data.weight * scale), fitted.params)
    np.testing.assert_equal(astuple(scaled.forest.trees), astuple(fitted.forest.trees))
    assert scaled.importance.vimp == pytest.approx(fitted.importance.vimp)


def test_equal_weights_are_no_weights(data):
    same = (replace(data, weight=each) for each in (None, np.full(200, 3.5)))
    one, other = (fit(each, Params(n_trees=5, seed=0)) for each in same)
    assert one.importance.vimp.tolist() == other.importance.vimp.tolist()
