import numpy as np
import pytest
from scipy.optimize import minimize

from app.engine import (
    Feature,
    InvalidInputError,
    Leaf,
    Params,
    Split,
    build_forest,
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


def test_a_built_tree_sends_rows_where_its_splits_say():
    features = [Feature("dose"), Feature("site", tuple(f"s{k}" for k in range(40)))]
    low = Split("site", ["s31", "s39"], Leaf([1, 2], [1, 0]), Leaf([3], [1]))
    forest = build_forest(features, [Split("dose", 5, low, Leaf([9], [1]), missing_left=True)])
    rows = {"dose": [5, None, 5, 5.1], "site": ["s31", "s39", "s0", "s31"]}
    assert forest.predict(rows, [1, 3]).survival.tolist() == [
        [0.5, 0.5],
        [0.5, 0.5],
        [1, 0],
        [1, 1],
    ]
    for wrong in (Split("site", 1.5, low, low), Split("site", ["x"], low, low), Leaf([-1], [1])):
        with pytest.raises(InvalidInputError):
            build_forest(features, [wrong])
