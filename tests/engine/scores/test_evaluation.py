import tracemalloc

import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from sksurv import metrics
from sksurv.util import Surv

from app.engine import Params, SurvivalData, evaluate, fit
from tests import samples


def part(data, rows):
    return SurvivalData(data.features, data.x[rows], data.time[rows], data.event[rows])


def in_months(name):
    """Real data with many ties, also between events and censoring."""
    data = samples.real(name)
    return SurvivalData(data.features, data.x, np.floor(data.time / 30), data.event)


def for_sksurv(data):
    """It weighs an event by G(T), so censoring moves a little later to give it G(T−)."""
    return Surv.from_arrays(data.event, data.time + 0.25 * ~data.event)


@pytest.mark.parametrize("name", ["pbc", "flchain"])
def test_scores_equal_those_of_scikit_survival(name):
    data = in_months(name)
    train, test = part(data, slice(0, 2400, 2)), part(data, slice(1, 2400, 2))
    forest, times = (
        fit(train, Params(n_trees=10, max_depth=3, seed=1)).forest,
        np.array([12, 30, 60, 100]),
    )
    found = evaluate(forest, test, times, censoring="marginal")
    predicted, outcome = forest.predict(test.x, times), for_sksurv(test)
    assert set(test.time[test.event]) & set(test.time[~test.event])

    harrell = metrics.concordance_index_censored(test.event, test.time, predicted.risk, 0)
    uno = metrics.concordance_index_ipcw(outcome, outcome, predicted.risk, tau=100, tied_tol=0)
    brier = metrics.brier_score(outcome, outcome, predicted.survival, times + 0.5)[1]
    integrated = metrics.integrated_brier_score(outcome, outcome, predicted.survival, times + 0.5)
    curve = KaplanMeierFitter().fit(train.time, train.event).survival_function_at_times(times)
    flat = np.tile(curve, (len(test.x), 1))
    auc = metrics.cumulative_dynamic_auc(outcome, outcome, -predicted.survival, times + 0.5, 0)[0]
    assert (found.harrell_c, found.uno_c) == pytest.approx((harrell[0], uno[0]))
    assert (*found.brier, found.integrated_brier) == pytest.approx((*brier, integrated))
    assert found.reference_brier == pytest.approx(
        metrics.brier_score(outcome, outcome, flat, times + 0.5)[1]
    )
    assert found.auc == pytest.approx(auc)

    order, groups = np.argsort(predicted.survival[:, 2]), found.calibration[2]
    assert groups.n_rows.sum() == len(order)
    for k, rows in enumerate(np.split(order, np.cumsum(groups.n_rows)[:-1])):
        observed = KaplanMeierFitter().fit(test.time[rows], test.event[rows]).predict(60)
        assert groups.observed[k] == pytest.approx(observed)
        assert groups.predicted[k] == pytest.approx(predicted.survival[rows, 2].mean())


def test_out_of_bag_scores_use_only_the_trees_that_left_a_row_out():
    data = in_months("pbc")
    fitted = fit(data, Params(n_trees=4, seed=2))
    forest, times = fitted.forest.with_weights([1, 3, 0, 2]), np.array([60, 24])
    left_out = np.unpackbits(fitted.in_bag, axis=1, count=312, bitorder="little") == 0
    votes = left_out * forest.weights[:, None]
    by_tree = np.array(
        [forest.with_weights(one).predict(data.x, times).survival for one in np.eye(4)]
    )
    rows = votes.any(axis=0)
    survival = np.einsum("br,brt->rt", votes, by_tree)[rows] / votes.sum(axis=0)[rows, None]
    outcome = for_sksurv(part(data, rows))
    expected = metrics.brier_score(outcome, outcome, survival[:, ::-1], times[::-1] + 0.5)[1][::-1]
    found = evaluate(forest, data, times, in_bag=fitted.in_bag)
    assert found.n_rows == rows.sum() < 312
    assert (*found.brier, found.integrated_brier) == pytest.approx((*expected, expected.mean()))
    plain = evaluate(fitted.forest, data, in_bag=fitted.in_bag)
    assert plain.harrell_c == pytest.approx(1 - fitted.out_of_bag.error)


def test_other_rows_are_matched_by_name_and_by_label():
    table = samples.table("veteran")
    forest = fit(samples.real("veteran"), Params(n_trees=10, seed=1)).forest
    some = [table[0], *(row for row in table[1:] if row[1] != "adeno")]
    other = samples.survival_data([row[::-1] for row in some], "time", "status")
    risk = forest.predict(samples.columns(some)).risk
    expected = metrics.concordance_index_censored(other.event, other.time, risk, 0)[0]
    assert evaluate(forest, other).harrell_c == pytest.approx(expected)


def test_memory_stays_bounded_on_100_000_rows():
    forest, data = (
        fit(samples.mixed(300, 1), Params(n_trees=20, seed=1)).forest,
        samples.mixed(100_000, 2),
    )
    tracemalloc.start()
    found = evaluate(forest, data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 150e6
    assert found.harrell_c > 0.55
