"""A forest blended with a Cox model."""

import io
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from app.engine import (
    InvalidInputError,
    Params,
    Runner,
    SurvivalData,
    evaluate,
    fit,
    importance,
    load_forest,
    partial_dependence,
    save_forest,
)
from app.engine.forest.codec import forest_of, state_of
from tests import samples

BLEND = Params(n_trees=60, seed=1, blend="cox")
TIMES = np.array([9, 2, 20.5])


def simulated(n_rows, seed, log_hazard, n_features=6, copies=1):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n_rows, n_features))
    death, end = rng.exponential(np.exp(-log_hazard(x))), rng.uniform(0, 3, n_rows)
    rows = np.arange(n_rows).repeat(copies)
    columns = {f"x{j}": values[rows] for j, values in enumerate(x.T)}
    return SurvivalData.from_columns(
        columns, np.minimum(death, end)[rows], (death <= end)[rows], group=rows
    )


@pytest.fixture(scope="module", params=["plain", "entry", "granular"])
def case(request):
    weight = np.random.default_rng(0).integers(4, size=300)
    data = samples.staggered(300, 1, (), request.param == "entry", weight=weight)
    fitted = fit(data, replace(BLEND, granularity=6 if request.param == "granular" else None))
    assert 0 < fitted.blend.forest_weight < 1
    return data, fitted


def test_each_output_is_the_weighted_mean_of_the_two_models(case):
    data, fitted = case
    forest, share = fitted.forest, fitted.blend.forest_weight
    cox, x = forest.blend.fits[0], data.x_for(forest.features)
    hazard = np.exp(cox.log_risk(x))[:, None] * cox.hazard
    at = hazard[:, forest.timeline.times.searchsorted(TIMES, "right")]
    found, alone = (each.predict(data.x, TIMES) for each in (forest, replace(forest, blend=None)))
    for output, of_cox in (("survival", np.exp(-at)), ("chf", at), ("risk", hazard.sum(axis=1))):
        expected = share * getattr(alone, output) + (1 - share) * of_cox
        assert getattr(found, output) == pytest.approx(expected)

    grid = forest.grid(0)
    whole = forest.predict(data.x, grid, ["survival", "median", "rmst"], horizon=grid[-1])
    first = np.where(whole.survival <= 0.5, grid, np.inf).min(axis=1)
    assert np.array_equal(np.nan_to_num(whole.median, nan=np.inf), first)
    assert whole.rmst == pytest.approx(grid[0] + whole.survival[:, :-1] @ np.diff(grid))


def test_a_prediction_does_not_depend_on_the_batch_or_the_other_times(case):
    data, fitted = case
    together = fitted.forest.predict(data.x, TIMES)
    for row in range(0, 300, 7):
        alone = fitted.forest.predict(data.x[[row]], TIMES[:1], ["survival", "chf"])
        assert alone.risk[0] == together.risk[row]
        assert (alone.survival[0, 0], alone.chf[0, 0]) == (
            together.survival[row, 0],
            together.chf[row, 0],
        )


def test_the_trees_are_those_of_the_plain_forest_on_any_runner(case):
    data, fitted = case
    plain = fit(data, replace(fitted.params, blend="none"))
    assert (plain.blend, plain.out_of_bag.error) == (None, fitted.blend.forest_error)
    with ThreadPoolExecutor(3) as pool:
        again = fit(data, fitted.params, Runner(pool))
    assert again.blend == fitted.blend
    assert np.array_equal(again.importance.vimp, fitted.importance.vimp)


def test_the_error_and_an_evaluation_use_only_what_did_not_see_a_row(case):
    data, fitted = case
    forest, share = fitted.forest, fitted.blend.forest_weight
    alone = importance(replace(forest, blend=None), fitted.in_bag, data, groups={}).out_of_bag.risk
    of_cox, x = np.empty(300), data.x_for(forest.features)
    for fold in range(5):
        without = replace(forest.blend.fits[0], effects=forest.blend.fits[0].effects[[1 + fold]])
        rows = data.outcomes.folds == fold
        of_cox[rows] = without.risk(without.log_risk(x[rows]), without.strata_of(x[rows]))
    assert fitted.out_of_bag.risk == pytest.approx(share * alone + (1 - share) * of_cox)
    found = evaluate(forest, data, in_bag=fitted.in_bag, baseline=data)
    assert found.harrell_c == pytest.approx(1 - fitted.out_of_bag.error)
    if fitted.params.granularity is None:
        assert found.comparisons[0].harrell_c == pytest.approx(1 - fitted.blend.cox_error)


@pytest.mark.parametrize(
    ("feature", "values"), [("dose", [-1, 0.5, None]), ("site", ["s0001", "new"])]
)
def test_partial_dependence_is_the_mean_of_its_predictions(case, feature, values):
    data, fitted = case
    found = partial_dependence(fitted.forest, data, feature, values, TIMES)
    j = [each.name for each in data.features].index(feature)
    for k, value in enumerate(values):
        x = data.x.copy()
        x[:, j] = {"s0001": 1, "new": -1, None: np.nan}.get(value, value)
        predicted = fitted.forest.predict(x, TIMES)
        assert found.survival[k] == pytest.approx(np.average(predicted.survival, 0, data.weight))
        assert found.risk[k] == pytest.approx(np.average(predicted.risk, 0, data.weight))


def test_a_history_of_one_spell_is_the_conditional_curve(case):
    data, fitted = case
    survival = fitted.forest.predict(data.x[:20], [3, 9]).survival
    found = fitted.forest.predict_history(data.x[:20], np.full(20, 3), range(20), [9])
    assert found.survival[:, 0] == pytest.approx(survival[:, 1] / survival[:, 0])


def test_a_saved_blend_predicts_the_same_and_a_damaged_one_is_refused(case):
    data, fitted = case
    save_forest(fitted.forest, file := io.BytesIO())
    before, after = (each.predict(data.x) for each in (fitted.forest, load_forest(file)))
    assert np.array_equal(before.survival, after.survival)
    forest, state = fitted.forest, state_of(fitted.forest)
    cox = forest.blend.fits[0]
    knots = cox.basis.knots
    parts = ([forest.blend.forest_weight, knots.shape[1]], knots.ravel(), cox.effects.ravel())
    values = np.concatenate((*parts, cox.hazard))

    def from_format_2(values):
        older = replace(state, arrays={**state.arrays, "blend": values}, children=())
        return forest_of(older, forest.features)

    assert np.array_equal(from_format_2(values).predict(data.x).survival, before.survival)
    damaged = [values[:-1], values[:1], values[:0], np.append(values, 9)]
    for place, value in ((0, 1.5), (0, np.nan), (1, 3), (1, 1e18), (2, 1e9), (60, np.inf), (-1, 0)):
        damaged.append(values.copy())
        damaged[-1][place] = value
    for each in damaged:
        with pytest.raises(InvalidInputError):
            from_format_2(each)
    blend, *_ = state.children
    (member,) = blend.children
    for name, array in member.arrays.items():
        for wrong in (array[..., 1:], array.ravel()[None, None], array * np.nan, array > 0):
            child = replace(member, arrays={**member.arrays, name: wrong})
            with pytest.raises(InvalidInputError):
                forest_of(
                    replace(state, children=(replace(blend, children=(child,)),)), forest.features
                )


@pytest.mark.parametrize("copies", [1, 4])
def test_the_error_is_one_half_on_noise_also_with_repeated_subjects(copies):
    errors = [
        fit(
            simulated(200, seed, lambda x: 0 * x[:, 0], 30, copies), replace(BLEND, vimp=False)
        ).out_of_bag.error
        for seed in range(8)
    ]
    assert np.mean(errors) == pytest.approx(0.5, abs=0.03)


def test_the_weight_goes_to_the_model_that_fits_the_truth():
    crossed = fit(simulated(1500, 1, lambda x: 1.5 * np.sign(x[:, 0] * x[:, 1])), BLEND)
    assert crossed.blend.forest_weight > 0.9
    linear = fit(simulated(1500, 1, lambda x: 0.5 * x.sum(axis=1)), BLEND)
    assert linear.blend.forest_weight < 0.2
    assert linear.out_of_bag.error < linear.blend.forest_error - 0.005


@pytest.mark.parametrize("method", ["permute", "random", "anti"])
def test_importance_sees_what_only_the_cox_model_uses(method):
    data = simulated(500, 2, lambda x: x[:, 0] + 0.5 * x[:, 1])
    fitted = fit(data, replace(BLEND, n_trees=200, max_depth=0))
    vimp = importance(fitted.forest, fitted.in_bag, data, method=method, bootstrap=5).vimp
    assert vimp[0] > vimp[1] > 0.02 > np.abs(vimp[2:]).max()


def test_an_unseen_label_or_a_first_missing_value_gets_an_average_curve():
    data = samples.mixed(3000, 5, missing=0)
    forest = fit(data, replace(BLEND, vimp=False)).forest
    mean = forest.predict(data.x, [8]).survival.mean()
    for column, value in ((2, -1), (2, np.nan), (0, np.nan)):
        x = data.x.copy()
        x[:, column] = value
        assert forest.predict(x, [8]).survival.mean() == pytest.approx(mean, abs=0.02)


@pytest.mark.slow
def test_it_takes_thousands_of_labels_or_of_features():
    many = fit(samples.mixed(8000, 1, labels=3000), replace(BLEND, n_trees=20))
    assert many.blend.cox_error < 0.4
    wide = simulated(200, 1, lambda x: 0 * x[:, 0], 5000)
    risk = -np.log(wide.time)[:, None] * (np.arange(5000) < 500)
    fitted = fit(replace(wide, x=wide.x + 0.1 * risk), BLEND)
    assert fitted.blend.cox_error < 0.35
    assert (
        sum(each.size for each in fitted.forest.blend.fits[0].state().arrays.values())
        < 200 * 5000 / 3
    )


@pytest.mark.parametrize(
    ("change", "params", "reason"),
    [
        ({"event": np.arange(100) < 3}, {}, "fewer than 5 events"),
        ({}, {"sampling": "none"}, "no event is out of bag"),
    ],
)
def test_without_a_cox_model_the_forest_has_all_the_weight_and_says_so(change, params, reason):
    fitted = fit(replace(samples.mixed(100, 1), **change), replace(BLEND, **params))
    assert (fitted.forest.blend, fitted.blend.forest_weight, fitted.blend.cox_error) == (
        None,
        1,
        None,
    )
    assert reason in {each.code: each.message for each in fitted.warnings}["cox_unused"]


def test_a_cause_with_too_few_events_gets_its_pooled_hazard():
    data = samples.staggered(300, 1, entry=False)
    rare = np.flatnonzero(data.cause == 3)[3:]
    data = replace(data, cause=np.where(np.isin(np.arange(300), rare), 1, data.cause))
    forest = fit(data, replace(BLEND, forest_weight=0)).forest
    chf = forest.predict(data.x, [1e9]).causes[2].chf
    assert chf == pytest.approx(data.outcomes.life_table.hazards[2].sum())
