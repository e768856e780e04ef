"""Tails, quantiles and discounting, against simulated truths and other libraries."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter, WeibullAFTFitter
from lifelines.utils import qth_survival_time

from app.engine import InvalidInputError, Params, SurvivalData, fit, recalibrate
from app.engine.forest.codec import forest_of, state_of
from benchmarks import follow_up
from benchmarks.truths import Truth
from tests import samples

BEST = {"blend": "cox", "calibrate": True}
WEARING = Truth(lambda x: (0.6 * x[:, 0], 2.0), n_features=3, rate=0.3, end=1.0, least_end=0.5)
TRUTHS = {
    "wearing": WEARING,
    "settling": replace(WEARING, form=lambda x: (0.6 * x[:, 0], 0.6)),
    "level": replace(WEARING, form=lambda x: (0.6 * x[:, 0], 1.0)),
    "entry": replace(WEARING, entry=0.4, end=0.6, least_end=0.3),
    "spells": replace(WEARING, spell=0.4),
    "causes": replace(WEARING, other_causes=(lambda x: (0.6 * x[:, 1], 1.0),)),
}


def grown(data, **params):
    return fit(data, Params(n_trees=40, seed=0, vimp=False, **params)).forest


@cache
def trained(name):
    return grown(TRUTHS[name].data(5000, np.random.default_rng(1)), **BEST, intervals=True)


def risk_of(found, end=""):
    if found.causes:
        return getattr(found.causes[0], f"incidence{end}")
    return 1 - getattr(found, "survival" + {"_lower": "_upper", "_upper": "_lower", "": ""}[end])


@pytest.mark.parametrize("name", TRUTHS)
def test_past_the_follow_up_the_risk_is_near_the_truth_and_within_its_limits(name):
    truth, forest = TRUTHS[name], trained(name)
    x, elapsed = truth.features(300, np.random.default_rng(2)), np.full(300, 1.2)
    true = truth.risk(x, 1.8, 1.2)
    found = forest.predict(x, [0.6], elapsed=elapsed, extrapolate=True, level=0.95)
    assert risk_of(found).mean() == pytest.approx(true.mean(), rel=0.25)
    assert np.corrcoef(risk_of(found)[:, 0], true)[0, 1] > 0.95
    assert (
        np.mean((risk_of(found, "_lower")[:, 0] < true) & (true < risk_of(found, "_upper")[:, 0]))
        > 0.9
    )
    assert {each.code for each in found.warnings} - {"outside_training_range"} == {"extrapolated"}
    assert not risk_of(forest.predict(x, [0.6], elapsed=elapsed)).any()


def test_the_limits_widen_with_the_distance():
    found = trained("level").predict(
        np.zeros((4, 3)), [0.05], elapsed=[1.1, 2, 4, 8], extrapolate=True, level=0.9
    )
    assert (np.diff(np.log(risk_of(found, "_upper") / risk_of(found, "_lower"))[:, 0]) > 0.3).all()


def test_the_limits_of_times_are_those_of_the_limiting_curves():
    times, asked = np.linspace(0, 12, 6001), {"quantiles": [0.05, 0.8], "discount_rate": 0.2}
    outputs = ["survival", "rmst"]
    found = trained("wearing").predict(
        np.eye(3), times, outputs, 12, extrapolate=True, level=0.9, **asked
    )
    for end in ("_lower", "_upper"):
        curves = getattr(found, f"survival{end}")
        first = times[(curves[..., None] > [0.95, 0.2]).sum(axis=1)]
        assert getattr(found, f"quantiles{end}") == pytest.approx(first, abs=0.0021)
        area = np.trapezoid(curves * np.exp(-0.2 * times), times)
        assert getattr(found, f"rmst{end}") == pytest.approx(area, abs=0.01)


def test_b10_life_agrees_with_the_truth_and_with_lifelines():
    truth = Truth(lambda x: (0.5 * x[:, 0], 2.5), 1, 0.001, 5, 2)
    data, x = truth.data(40_000, np.random.default_rng(0)), np.array([[-1.0], [0], [1]])
    found = (
        grown(data, **BEST, min_rows=100)
        .predict(x, quantiles=[0.1], extrapolate=True)
        .quantiles[:, 0]
    )
    frame = pd.DataFrame({"x": data.x[:, 0], "time": data.time, "event": data.event})
    peer = (
        WeibullAFTFitter()
        .fit(frame, "time", "event")
        .predict_percentile(pd.DataFrame({"x": x[:, 0]}), p=0.9)
    )
    for other in ((-np.log(0.9) / 0.001 / np.exp(0.5 * x[:, 0])) ** 0.4, peer.to_numpy()):
        assert np.abs(found / other - 1).mean() < 0.05


def test_a_rows_tail_begins_where_its_own_follow_up_ends():
    """The new plan was followed for 12 months, and the old one for 48."""
    forest = grown(follow_up.new_plan(6000, np.random.default_rng(0)).data(), min_rows=60)
    x = np.column_stack((np.random.default_rng(1).normal(size=(200, 4)), np.arange(200) % 2))
    true = 1 - np.exp(-24 * 0.03 * np.exp(0.4 * x[:, 0]) * 0.5 ** x[:, 4])
    found, level = (forest.predict(x, [24], ["survival"], extrapolate=k) for k in (True, False))
    assert (1 - found.survival[1::2]).mean() == pytest.approx(true[1::2].mean(), rel=0.15)
    assert (1 - level.survival[1::2]).mean() < 0.8 * true[1::2].mean()
    (marked,) = [each.rows for each in found.warnings if each.code == "extrapolated"]
    assert set(marked) >= set(range(1, 200, 2)) and len(marked) < 120  # noqa: PT018


def renewals(follow_up, has_monthly=False):
    """A yearly plan ends at each renewal with a chance of 20%. A monthly one loses 1% a month."""
    rng = np.random.default_rng(0)
    is_monthly = (rng.random(6000) < 0.5) * has_monthly
    life = np.where(is_monthly, rng.exponential(100, 6000), 12 * rng.geometric(0.2, 6000))
    columns, end = (
        {"u": rng.normal(size=6000), "monthly": is_monthly * 1.0},
        rng.uniform(0, follow_up, 6000),
    )
    return grown(SurvivalData.from_columns(columns, np.minimum(life, end), life <= end))


@pytest.mark.parametrize("has_monthly", [False, True])
def test_a_renewal_that_few_leaves_saw_stays_on_its_day_and_with_its_plan(has_monthly):
    x = np.column_stack((np.linspace(-2, 2, 200), np.arange(200) % 2 * has_monthly))
    found = renewals(27, has_monthly).predict(x, [0.9, 1], elapsed=[23] * 200, extrapolate=True)
    assert 1 - found.survival[::2].mean(axis=0) == pytest.approx([0, 0.2], abs=0.045)
    assert not has_monthly or 1 - found.survival[1::2].mean() < 0.03


def test_one_renewal_gives_a_level_hazard():
    found = renewals(13).predict([[0, 0]], [12], elapsed=[13], extrapolate=True)
    assert found.survival == pytest.approx(0.8, abs=0.05)


def test_a_history_that_outlives_its_leaves_has_quantiles_and_limits():
    truth = Truth(lambda x: (x[:, 0], 1.0), 2, 0.2, 1e9)
    forest = grown(truth.data(400, np.random.default_rng(0)), intervals=True)
    asked = [[0, 0], [2, 0], [0, 0]], [0, 9, 20], [0] * 3, [0, 4, 100]
    found = forest.predict_history(*asked, extrapolate=True, level=0.9)
    plain, alone = forest.predict_history(*asked), forest.predict([[0, 0]])
    assert found.median == plain.median == alone.median
    assert np.isfinite([found.survival_lower, found.survival_upper]).all()


def test_whole_years_give_the_yearly_chance():
    rng = np.random.default_rng(0)
    life = rng.geometric(0.3, 20_000)
    data = SurvivalData.from_columns({"x": rng.normal(size=20_000)}, np.minimum(life, 5), life <= 5)
    found = grown(data, min_rows=500).predict([[0]], [1], elapsed=[6], extrapolate=True)
    assert found.survival == pytest.approx(0.7, abs=0.02)


@pytest.mark.parametrize("unit", [1e-6, 3600.0])
def test_the_unit_of_time_changes_nothing(unit):
    data = WEARING.data(500, np.random.default_rng(0))
    one, other = (
        grown(replace(data, time=data.time * k))
        .predict(data.x[:5], [2 * k], extrapolate=True)
        .survival
        for k in (1, unit)
    )
    assert one == pytest.approx(other, abs=1e-4)


def test_a_recalibration_reaches_the_tail():
    forest, x = trained("level"), np.zeros((1, 3))
    later = replace(TRUTHS["level"], rate=0.6).data(3000, np.random.default_rng(3))
    before, after = (
        each.predict(x, [1], elapsed=[2], extrapolate=True).chf
        for each in (forest, recalibrate(forest, later))
    )
    assert after / before == pytest.approx(2, rel=0.1)


def test_quantiles_are_those_of_lifelines_and_null_where_the_curve_ends_above():
    data = samples.real("pbc")
    forest = fit(data, Params(n_trees=1, max_depth=0, sampling="none")).forest
    curve = KaplanMeierFitter().fit(data.time, data.event).survival_function_
    (found,) = forest.predict(data.x[:1], quantiles=[0.25, 0.1, 0.9]).quantiles
    assert list(found[:2]) == [qth_survival_time(each, curve) for each in (0.75, 0.9)]
    assert np.isnan(found[2])


def test_the_discounted_life_of_an_exponential_is_one_over_the_two_rates():
    rng = np.random.default_rng(0)
    life = rng.exponential(10, 20_000)
    data = SurvivalData.from_columns({"x": np.zeros(20_000)}, np.minimum(life, 8), life <= 8)
    forest, asked = (
        fit(data, Params(n_trees=5, seed=0)).forest,
        {"extrapolate": True, "discount_rate": 0.15},
    )
    found = forest.predict([[0]] * 3, [1], ["rmst"], 1000, elapsed=[0, 5, 9], **asked)
    assert found.rmst == pytest.approx(1 / (0.1 + 0.15), rel=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quantiles": [0]}, "between 0 and 1"),
        ({"quantiles": 0.5}, "a list"),
        ({"discount_rate": -1}, "discount_rate"),
        ({"extrapolate": True}, "a model with a tail"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InvalidInputError, match=message):
        replace(trained("level"), tail=None).predict(np.eye(3), **options)


def test_a_damaged_tail_is_refused():
    forest = trained("causes")
    *layers, tail = (state := state_of(forest)).children
    damaged = [replace(tail, values={"weight_scale": 1, "end": end}) for end in (0, 9)]
    for name, array in tail.arrays.items():
        for wrong in (array[1:], array * np.nan, array - 1e7):
            damaged.append(replace(tail, arrays={**tail.arrays, name: wrong}))
    for each in damaged:
        with pytest.raises(InvalidInputError, match="tail"):
            forest_of(replace(state, children=(*layers, each)), forest.features)
