import numpy as np
import pytest
from scipy.optimize import minimize

from app.engine import (
    Params,
    evaluate,
    fit,
    fit_weights,
)
from tests import samples


@pytest.fixture(scope="module")
def forest():
    return fit(samples.mixed(200, 1), Params(n_trees=6, seed=1)).forest


def test_fitted_weights_reach_the_least_integrated_brier_score(forest):
    other = samples.mixed(400, 2)

    def score(weights):
        return evaluate(forest.with_weights(np.abs(weights)), other).integrated_brier

    weights = fit_weights(forest, other)
    sums_to_one = {"type": "eq", "fun": lambda weights: weights.sum() - 1}
    best = minimize(
        score, np.full(6, 1 / 6), bounds=[(0, 1)] * 6, constraints=sums_to_one, tol=1e-10
    )
    assert (weights.sum(), weights.min() >= 0) == (pytest.approx(1), True)
    assert score(weights) == pytest.approx(best.fun, abs=1e-6)
    assert score(weights) < score(np.ones(6)) - 1e-4


def test_trees_that_are_all_alike_keep_equal_weights():
    data = samples.mixed(50, 1)
    forest = fit(data, Params(n_trees=4, max_depth=0, sampling="none")).forest
    assert fit_weights(forest, data).tolist() == [0.25] * 4
