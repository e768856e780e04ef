from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from lifelines import KaplanMeierFitter, NelsonAalenFitter
from lifelines.utils import restricted_mean_survival_time

from app.engine import InvalidInputError, Params, SurvivalData, fit
from tests import samples
from tests.engine import plain

EVERYTHING = ("survival", "chf", "median", "rmst")


@pytest.fixture(scope="module")
def data():
    return samples.mixed(250, 0, labels=40)


@pytest.fixture(scope="module")
def forest(data):
    return fit(data, Params(n_trees=21, seed=0, vimp=False)).forest


def root_only(data):
    return fit(data, Params(n_trees=3, max_depth=0, sampling="none")).forest


@pytest.mark.parametrize("name", ["veteran", "flchain"])
def test_a_root_only_tree_is_kaplan_meier_and_nelson_aalen(name):
    data = samples.real(name)
    times = np.unique([0, *data.time, *(data.time + 0.5)])
    result = root_only(data).predict(data.x[:1], times, EVERYTHING, horizon=400)
    kaplan_meier = KaplanMeierFitter().fit(data.time, data.event)
    nelson_aalen = NelsonAalenFitter(nelson_aalen_smoothing=False).fit(data.time, data.event)
    assert result.survival[0] == pytest.approx(kaplan_meier.predict(times).to_numpy(), abs=1e-12)
    assert result.chf[0] == pytest.approx(nelson_aalen.predict(times).to_numpy(), abs=1e-12)
    assert result.risk[0] == pytest.approx(
        nelson_aalen.predict(np.unique(data.time[data.event])).sum()
    )
    assert np.nan_to_num(result.median[0], nan=np.inf) == kaplan_meier.median_survival_time_
    assert result.rmst[0] == pytest.approx(restricted_mean_survival_time(kaplan_meier, 400), 1e-3)


@pytest.mark.parametrize("n_rows", [2, 6, 10, 14, 38, 100, 1000])
def test_the_median_is_where_survival_is_exactly_one_half(n_rows):
    time = np.arange(1.0, n_rows + 1)
    forest = root_only(SurvivalData.from_columns({"a": time}, time, np.ones(n_rows)))
    result = forest.predict({"a": [0]}, [n_rows / 2, n_rows])
    assert result.median[0] == n_rows / 2
    assert 0.5 - 1e-12 < result.survival[0, 0] <= 0.5
    assert result.survival[0, 1] == 0


def test_a_saturated_tree_gives_each_cell_of_labels_its_own_curve():
    """The paper's tree. Two cells have a statistic of 0, so the binned search joins them."""
    rng = np.random.default_rng(0)
    cells = list(product("ab", "cde", "fghijk"))
    cell = np.arange(len(cells)).repeat(8)
    time, event = rng.integers(1, 30, len(cell)), rng.random(len(cell)) < 0.3
    event[::8] = True
    columns = {name: [cells[k][j] for k in cell] for j, name in enumerate("xyz")}
    data = SurvivalData.from_columns(columns, time, event)
    params = Params(n_trees=10, mtry=1, nsplit=1, min_rows=1, sampling="none", seed=0)
    assert fit(data, params).forest.mean_leaves >= len(cells) - 1
    forest = fit(data, replace(params, search="exact")).forest
    assert forest.mean_leaves == len(cells)
    times = np.arange(31)
    for k, curve in enumerate(forest.predict(data.x[::8], times).survival):
        expected = KaplanMeierFitter().fit(time[cell == k], event[cell == k]).predict(times)
        assert curve == pytest.approx(expected.to_numpy(), abs=1e-12)


@pytest.mark.parametrize("weighted", [False, True])
def test_the_ensemble_is_the_mean_of_the_trees(forest, data, weighted):
    weights = np.arange(21.0) if weighted else np.ones(21)
    forest = forest.with_weights(weights) if weighted else forest
    x = np.vstack((data.x[:15], [[np.nan] * 4, [9, -9, -1, -1]]))
    times = forest.timeline.times
    trees = [plain.Tree(forest, b) for b in range(21)]
    curves = [[tree.curves(row, times) for row in x] for tree in trees]
    survival, chf = np.average(curves, axis=0, weights=weights).transpose(1, 0, 2)

    result = forest.predict(x, times, EVERYTHING, horizon=12.5)
    assert result.survival == pytest.approx(survival, abs=1e-12)
    assert result.chf == pytest.approx(chf, abs=1e-11)
    assert result.risk == pytest.approx(chf.sum(axis=1), rel=1e-10)
    medians = [next(iter(times[curve <= 0.5]), np.nan) for curve in survival]
    assert result.median == pytest.approx(medians, nan_ok=True)
    midpoints = np.arange(0.25, 12.5, 0.5)
    assert result.rmst == pytest.approx(forest.predict(x, midpoints).survival.sum(axis=1) / 2)


def test_a_row_gets_the_same_bits_alone_in_a_batch_and_on_any_grid(forest, data):
    times = [7, 0.5, 1000, 7, 3]
    batch = forest.predict(np.tile(data.x, (20, 1)), times, EVERYTHING, 10)
    for row in (0, 17, 249):
        alone = forest.predict(data.x[row : row + 1], times, EVERYTHING, 10)
        for name in ("risk", *EVERYTHING):
            assert getattr(alone, name)[0].tobytes() == getattr(batch, name)[row + 2500].tobytes()
        for k, time in enumerate(times):
            single = forest.predict(data.x[row : row + 1], [time], ["survival", "chf"])
            assert (single.survival[0, 0], single.chf[0, 0]) == (
                alone.survival[0, k],
                alone.chf[0, k],
            )


def test_survival_falls_from_one_and_the_chf_rises_from_zero():
    data = samples.real("veteran")
    forest = fit(data, Params(n_trees=77, min_rows=1, seed=0, vimp=False)).forest
    result = forest.predict(data.x, np.arange(1100))
    assert (result.survival[:, 0] == 1).all()
    assert (result.chf[:, 0] == 0).all()
    assert (np.diff(result.survival) <= 0).all()
    assert (np.diff(result.chf) >= 0).all()
    assert result.survival.min() == 0


def test_the_default_grid_is_thinned_event_times_that_reach_the_last():
    forest = root_only(samples.real("flchain"))
    times = forest.timeline.times
    assert len(set(forest.grid())) == 200
    assert set(forest.grid()) < set(times)
    assert forest.grid()[[0, -1]].tolist() == times[[0, -1]].tolist()
    assert forest.grid(1).tolist() == [times[-1]]
    assert forest.grid(0).tolist() == times.tolist()


def test_no_rows_give_empty_results(forest):
    assert forest.predict(np.zeros((0, 4)), [1, 2]).survival.shape == (0, 2)


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        ({"dose": [1]}, {}, "absent: stage, site, sex"),
        ([[1, 2, 3]], {}, "4 columns"),
        ([[np.inf, 0, 0, 0]], {}, "finite"),
        ([[0, 0, 40, 0]], {}, "label's position"),
        ([[0, 0, 0, 0]], {"times": [np.nan]}, "times"),
        ([[0, 0, 0, 0]], {"outputs": ["rmst"]}, "horizon"),
    ],
)
def test_bad_input_names_its_cause(forest, rows, options, cause):
    with pytest.raises(InvalidInputError, match=cause):
        forest.predict(rows, **options)
