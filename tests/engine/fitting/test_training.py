import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import astuple, replace

import numpy as np
import pytest

from app.engine import InvalidInputError, Params, Runner, SurvivalData, fit
from benchmarks import make_data
from tests import samples
from tests.engine import plain

PAPER = Params(
    n_trees=1000, min_events=3, min_rows=1, factor_splits="random", eventless_leaves=False, seed=1
)


def leader(fitted):
    return fitted.importance.names[fitted.importance.vimp.argmax()]


@pytest.mark.parametrize(
    ("name", "published", "margin", "strongest"),
    [("pbc", 0.1703, 0.012, "bili"), ("veteran", 0.2982, 0.02, "karno")],
)
def test_the_published_errors_are_reproduced(name, published, margin, strongest):
    fitted = fit(samples.real(name, complete=True), PAPER)
    assert fitted.out_of_bag.error == pytest.approx(published, abs=margin)
    assert leader(fitted) == strongest


@pytest.mark.slow
def test_a_factor_of_1000_labels_is_learnt_and_its_noise_twin_is_not():
    data = samples.survival_data(make_data.labels(20000, 1000))
    fitted = fit(data, Params(seed=1))
    vimp = dict(zip(fitted.importance.names, fitted.importance.vimp, strict=True))
    assert fitted.out_of_bag.error < 0.27
    assert abs(vimp["ward"]) < 0.002
    assert vimp["site"] > 0.1


def test_a_seed_gives_the_same_model_and_vimp_on_one_process_and_on_two():
    data, params = samples.mixed(3000, 0, labels=50), Params(n_trees=200, max_depth=4, seed=5)
    alone = fit(data, params)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        pooled = fit(data, params, Runner(pool))
    np.testing.assert_equal(astuple(pooled.forest.trees), astuple(alone.forest.trees))
    np.testing.assert_equal(astuple(pooled.importance), astuple(alone.importance))
    assert fit(data, replace(params, seed=6)).out_of_bag.error != alone.out_of_bag.error


def test_progress_covers_every_phase_and_raising_cancels():
    heard = []
    fit(samples.mixed(100, 0), Params(n_trees=20), Runner(progress=lambda *a: heard.append(a)))
    assert list(dict.fromkeys(p for p, _, _ in heard)) == [
        "preparing",
        "growing",
        "importance",
        "scoring",
    ]
    assert ("growing", 20, 20) in heard

    def cancel(phase, done, total):
        if phase == "growing" and done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit(samples.mixed(100, 0), Params(n_trees=20), Runner(progress=cancel))


@pytest.mark.parametrize(("n_rows", "min_rows"), [(10, 3), (312, 9), (10**6, 50)])
def test_defaults_follow_the_data(n_rows, min_rows):
    params = Params(sampling="subsample").resolve(n_rows, 17)
    assert (params.mtry, params.min_rows, params.sample_fraction) == (5, min_rows, 0.632)
    assert 0 <= params.seed < 2**31


def test_max_depth_bounds_the_trees():
    trees = fit(samples.mixed(300, 0), Params(n_trees=5, max_depth=2, seed=0)).forest.trees
    assert trees.depths().max() == 2


def test_scaling_time_changes_only_the_time_axis():
    data, params = samples.mixed(200, 0), Params(n_trees=10, seed=0)
    expected = fit(data, params).forest.predict(data.x)
    for factor in (1e-6, 1e9):
        scaled = fit(replace(data, time=data.time * factor), params).forest.predict(data.x)
        assert np.array_equal(scaled.survival, expected.survival)
        assert np.array_equal(scaled.times, expected.times * factor)


def test_a_sample_without_events_gives_a_level_curve():
    event = np.arange(200) < 2
    data = SurvivalData.from_columns({"a": np.arange(200)}, np.arange(200) + 1, event)
    fitted = fit(data, Params(n_trees=60, seed=0))
    empty = np.flatnonzero(~plain.in_bag(fitted, 200)[:, :2].any(axis=1))
    assert len(empty)
    only_empty = fitted.forest.with_weights(np.isin(np.arange(60), empty))
    assert only_empty.predict({"a": [0]}, [500]).survival[0, 0] == 1


@pytest.mark.parametrize(
    "columns", [{"a": [1, 1, 1, 1]}, {"a": [np.nan] * 4}, {"a": ["x"] * 4}, {"a": [1, 2, 3, 4]}]
)
def test_a_forest_without_a_split_has_no_error_and_no_vimp(columns):
    fitted = fit(SurvivalData.from_columns(columns, [1, 2, 3, 4], [1, 1, 1, 1]), Params(n_trees=30))
    assert fitted.out_of_bag.error is None
    assert np.isnan(fitted.importance.vimp).all()


def test_without_out_of_bag_rows_there_is_no_error():
    fitted = fit(samples.mixed(60, 0), Params(n_trees=3, sampling="none"))
    assert (fitted.out_of_bag.error, fitted.out_of_bag.n_unscored) == (None, 60)


@pytest.mark.parametrize(
    ("time", "event", "params", "cause"),
    [
        ([1, -1], [1, 1], {}, "Times"),
        ([1, np.nan], [1, 1], {}, "Times"),
        ([1, 2], [1, 2], {}, "Events"),
        ([1, 2], [0, 0], {}, "no events"),
        ([1, 2], [1, 1], {"mtry": 2}, "only 1 features"),
        ([1, 2], [1, 1], {"min_events": 0}, "min_events"),
        ([1, 2], [1, 1], {"sample_fraction": 0.5}, "subsample"),
    ],
)
def test_bad_input_names_its_cause(time, event, params, cause):
    with pytest.raises(InvalidInputError, match=cause):
        fit(SurvivalData.from_columns({"a": [1, 2]}, time, event), Params(**params))
