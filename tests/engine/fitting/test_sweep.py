"""`sweep` in Python. The service's tests cover what the two share."""

import numpy as np
import pytest

import rsf
from tests.engine.preview.studies import fleet

PARAMS = rsf.Params(n_trees=10, seed=1)


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    x, event = rng.normal(size=(2, 150)), rng.integers(3, size=150)
    time = rng.exponential(np.exp(x[0]))
    return rsf.SurvivalData.from_columns({"a": x[0], "b": x[1]}, time, event, causes=["u", "v"])


def test_a_cell_has_the_scores_of_a_fit_with_its_parameters(data):
    grid = {"mtry": [None, 2], "min_rows": np.array([1, 20])}  # the default of mtry is 2
    found = rsf.sweep(data, PARAMS, grid, metric="skill", cause="v")
    small, large = found.cells
    assert (small.params.min_rows, type(large.params.min_rows)) == (1, int)
    fitted = rsf.fit(data, large.params)
    scores = rsf.evaluate(fitted.forest, data, in_bag=fitted.in_bag, cause="v")
    assert (large.oob_error, large.skill) == (fitted.causes[1].out_of_bag.error, scores.skill)
    assert found.best.skill == max(small.skill, large.skill)


def test_without_a_seed_the_cells_share_one(data):
    cells = rsf.sweep(data, rsf.Params(n_trees=2), {"max_depth": [0, 1]}).cells
    assert cells[0].params.seed == cells[1].params.seed is not None


def test_a_cell_without_the_metric_is_never_the_best(data):
    found = rsf.sweep(data, PARAMS, {"max_depth": [0, 2]})
    assert (found.cells[0].oob_error, found.best) == (None, found.cells[1])
    assert [each.code for each in found.warnings] == ["undefined_error"]


@pytest.mark.parametrize(
    ("grid", "options", "message"),
    [
        ({}, {}, "names a parameter"),
        ({"trees": [1]}, {}, "'trees'"),
        ({"mtry": 1}, {}, "a list of values"),
        ({"sampling": "none"}, {}, "a list of values"),
        ({"mtry": [1, 3]}, {}, "only 2 features"),
        ({"mtry": [1]}, {"metric": "auc"}, "error or skill"),
        ({"mtry": [1]}, {"cause": "w"}, "no cause 'w'"),
    ],
)
def test_a_bad_request_is_refused_before_any_fit(data, grid, options, message):
    runner = rsf.Runner(progress=lambda *_: pytest.fail("A fit has begun."))
    with pytest.raises(rsf.InvalidInputError, match=message):
        rsf.sweep(data, PARAMS, grid, runner=runner, **options)


def test_a_terminal_event_is_scored_as_an_evaluation_scores_it():
    data, _ = fleet(np.random.default_rng(0), [30], deaths=0.1)
    (cell,) = rsf.sweep(data, PARAMS, {"mtry": [1]}, cause="terminal").cells
    fitted = rsf.fit(data, cell.params)
    ours, counts = (
        rsf.evaluate(fitted.forest, data, in_bag=fitted.in_bag, cause=k) for k in ("terminal", None)
    )
    assert cell.skill == ours.skill != counts.skill
