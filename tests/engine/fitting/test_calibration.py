"""Calibration against known truths. benchmarks/probabilities.py measures it at length."""

import io
from dataclasses import replace

import numpy as np
import pytest
from lifelines import CoxPHFitter
from pandas import DataFrame

from app.engine import (
    InvalidInputError,
    Params,
    SurvivalData,
    evaluate,
    explain,
    fit,
    hazard_ratios,
    load_forest,
    recalibrate,
    save_forest,
)
from benchmarks import follow_up
from benchmarks.subscribers import Subscribers
from benchmarks.truths import OTHERS, RARE_CAUSE, SMOOTH, SURFACES, Truth

rng = np.random.default_rng
RECOMMENDED = {"blend": "cox", "calibrate": True, "intervals": True}


def grown(data, **params):
    return fit(data, Params(**{"n_trees": 100, "seed": 1, "vimp": False} | params))


def codes(found):
    return [each.code for each in found.warnings]


def first_risk(forest, x, time, since=0.0):
    found = forest.predict(x, [time - since], ["survival"], elapsed=np.full(len(x), since))
    return (found.causes[0].incidence if forest.causes else 1 - found.survival)[:, 0]


def test_the_default_warns_and_the_recommended_settings_give_the_true_extremes():
    data, x = SMOOTH.data(2000, rng(0)), SMOOTH.features(4000, rng(1))
    plain, corrected, true = grown(data), grown(data, **RECOMMENDED), SMOOTH.risk(x, 5)
    assert (codes(plain), codes(corrected)) == (["miscalibrated"], [])
    assert '"calibrate": true' in plain.warnings[0].message
    new = evaluate(plain.forest, SMOOTH.data(4000, rng(2)), [5])
    assert plain.calibration_slope == pytest.approx(new.calibration_slope[0], rel=0.15)
    assert grown(data, calibrate=True).calibration_slope == plain.calibration_slope
    for risk in (0.05, 0.95):
        near = np.abs(true - risk) < 0.01
        assert abs(first_risk(plain.forest, x[near], 5).mean() - risk) > 0.07
        assert first_risk(corrected.forest, x[near], 5).mean() == pytest.approx(risk, abs=0.02)


@pytest.mark.parametrize(
    "truth",
    [
        replace(SMOOTH, entry=3.0),
        replace(SMOOTH, spell=2.5),
        replace(SMOOTH, other_causes=(lambda x: (x[:, 6], 1.0),)),
        replace(SMOOTH, entry=3.0, other_causes=(lambda x: (x[:, 6], 1.0),)),
    ],
    ids=["entry", "spells", "causes", "causes and entry"],
)
def test_calibration_brings_every_kind_of_outcome_nearer_to_the_truth(truth):
    data, x = truth.data(1000, rng(0)), truth.features(1000, rng(1))
    errors = [
        np.abs(first_risk(grown(data, calibrate=on).forest, x, 6, 2) - truth.risk(x, 6, 2)).mean()
        for on in (False, True)
    ]
    assert errors[1] < 0.85 * errors[0]


def in_periods(rate, seed, with_causes=False):
    """Proportional hazards, recorded in two whole periods."""
    generator = rng(seed)
    x = generator.normal(size=15_000)
    life = np.ceil(generator.exponential(1 / (rate * np.exp(0.7 * x))))
    event = (life <= 2) * (1 + with_causes * generator.integers(2, size=len(x)))
    return SurvivalData.from_columns({"x": x}, life.clip(max=2), event, causes="ab" * with_causes)


@pytest.mark.parametrize("with_causes", [False, True])
@pytest.mark.parametrize("blend", ["none", "cox"])
def test_heavy_ties_move_neither_the_level_nor_the_spread(blend, with_causes):
    x = np.linspace(-1.5, 1.5, 300)[:, None]
    fitted = grown(
        in_periods(1.5, 0, with_causes), n_trees=20, min_rows=300, blend=blend, calibrate=True
    )
    adapted = recalibrate(fitted.forest, in_periods(0.5, 1, with_causes))
    for forest, rate in ((fitted.forest, 1.5), (adapted, 0.5)):
        true = np.exp(-rate * np.exp(0.7 * x))
        by_third = (forest.predict(x, [1]).survival - true).reshape(3, -1).mean(axis=1)
        assert by_third == pytest.approx(0, abs=0.035)


def test_causes_at_one_event_time_are_recalibrated_and_saved():
    def data(share):
        event = (rng(0).random(600) < share) * (1 + np.arange(600) % 2)
        return SurvivalData.from_columns(
            {"x": rng(1).normal(size=600)}, np.ones(600), event, causes="ab"
        )

    forest = recalibrate(grown(data(0.2), n_trees=20, **RECOMMENDED).forest, data(0.5))
    save_forest(forest, file := io.BytesIO())
    assert load_forest(file).predict(data(0.5).x, [1]).survival.mean() == pytest.approx(
        0.5, abs=0.05
    )


def test_a_cause_with_no_event_at_the_new_site_becomes_rare_and_old_doubts_go():
    truth = OTHERS["causes"]
    data, x = truth.data(1500, rng(0)), np.zeros((1, 8))
    forest = grown(data, n_trees=20, **RECOMMENDED).forest
    without = replace(data, event=data.cause == 1, cause=data.cause % 2)
    assert recalibrate(forest, without).predict(x, [1], level=0.95).causes[1].incidence_upper < 0.05

    def width(model):
        found = model.predict(x, [1], level=0.95)
        return (found.survival_upper - found.survival_lower).item()

    rough = recalibrate(forest, truth.data(25, rng(1)))
    assert width(recalibrate(rough, truth.data(3000, rng(2)))) < 1.05 * width(forest) < width(rough)


def test_past_the_follow_up_the_lower_limit_claims_nothing():
    forest = grown(SURFACES["weak"].data(300, rng(0)), n_trees=10, intervals=True).forest
    found = forest.predict(
        np.zeros((2, 8)), [1], ["survival", "rmst"], 1, elapsed=[0, 99], level=0.9
    )
    assert (
        (found.survival_lower[:, 0] > 0).tolist()
        == (found.rmst_lower > 0).tolist()
        == [True, False]
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "truth",
    [Truth(lambda x: (0 * x[:, 0], 1.0), n_features=4), Truth(lambda x: (x[:, 0], 1.0), 2)],
    ids=["noise", "one feature"],
)
def test_the_check_is_quiet_on_a_sound_model(truth, seed):
    assert codes(grown(truth.data(1500, rng(seed)), min_rows=60)) == []


def test_the_check_sees_risks_that_lie_too_far_apart():
    fitted = grown(SURFACES["weak"].data(2000, rng(0)), min_rows=1, mtry=8)
    assert "too far apart" in fitted.warnings[0].message
    assert fitted.calibration_slope < 0.6


def test_a_rare_cause_is_blended_near_its_truth():
    x, shares = RARE_CAUSE.features(4000, rng(9)), []
    true = RARE_CAUSE.risk(x, 8)
    top = true > np.quantile(true, 0.95)
    for seed in range(3):
        fitted = grown(RARE_CAUSE.data(3000, rng(seed)), n_trees=50, blend="cox", calibrate=True)
        shares.append(first_risk(fitted.forest, x[top], 8).mean() / true[top].mean())
    assert np.mean(shares) == pytest.approx(1, abs=0.25)


def test_the_cox_member_keeps_the_spike_of_a_renewal():
    base = Subscribers.draw(12_000, rng(0))
    forest, base = grown(base.data(), n_trees=5, blend="cox", forest_weight=0).forest, base.open()
    renews = (base.columns["annual"] == 1) & (-base.tenure % 365 <= 90) & (base.tenure < 730)
    x = np.column_stack(list(base.columns.values()))[renews]
    stays = forest.predict(x, [90], elapsed=base.tenure[renews]).survival
    assert (1 - stays).sum() == pytest.approx(base.risk(90)[renews].sum(), rel=0.1)
    assert [each.feature for each in hazard_ratios(forest) if each.is_stratified] == ["annual"]


def test_hazard_ratios_are_those_of_lifelines_where_the_penalty_hardly_counts():
    generator = rng(0)
    arm, dose = generator.integers(3, size=8000), generator.normal(size=8000)
    life = generator.exponential(1 / np.exp(np.array([0, -0.5, 0.4])[arm] + 0.5 * dose))
    end = generator.uniform(0, 3, 8000)
    outcome = {"time": np.minimum(life, end), "event": life <= end}
    data = SurvivalData.from_columns({"arm": np.array(list("abc"))[arm], "dose": dose}, **outcome)
    of_arm, of_dose = hazard_ratios(grown(data, n_trees=2, blend="cox", forest_weight=1).forest)
    frame = DataFrame({"b": arm == 1, "c": arm == 2, "dose": dose} | outcome)
    b, c, per_dose = CoxPHFitter().fit(frame, "time", "event").hazard_ratios_
    assert (of_arm.values, of_arm.reference, of_arm.is_stratified) == (("a", "b", "c"), "a", False)
    assert of_arm.ratios == pytest.approx([1, b, c], rel=0.02)
    expected = per_dose ** (np.array(of_dose.values) - of_dose.reference)
    assert of_dose.ratios[2:-2] == pytest.approx(expected[2:-2], rel=0.08)
    with pytest.raises(InvalidInputError, match="no Cox member"):
        hazard_ratios(grown(data, n_trees=2).forest)


@pytest.mark.parametrize("others", [(), (lambda x: (0.5 * x[:, 3], 1.0),)], ids=["any", "causes"])
def test_recalibration_adapts_the_level_and_then_the_spread(others):
    here = Truth(lambda x: (0.6 * x[:, 0], 1.0), n_features=4, rate=0.3, other_causes=others)
    there = replace(here, form=lambda x: (0.7 + 0.9 * x[:, 0], 1.0))
    forest = grown(here.data(2000, rng(0)), n_trees=40, **RECOMMENDED).forest
    data, x = there.data(3000, rng(1)), there.features(1000, rng(2))
    models = [forest, recalibrate(forest, data), recalibrate(forest, data, slope=True)]
    gaps = [first_risk(each, x, 1) - there.risk(x, 1) for each in models]
    assert gaps[0].mean() < -0.15
    assert abs(gaps[1].mean()) < 0.035
    assert np.abs(gaps[2]).mean() < min(0.035, 0.6 * np.abs(gaps[1]).mean())
    found = explain(models[2], x[:20], 1.0)
    assert found.baseline + found.contributions.sum(axis=1) == pytest.approx(found.value)
    assert np.corrcoef(found.contributions[:, 0], x[:20, 0])[0, 1] < -0.9


def test_events_past_the_follow_up_do_not_raise_the_level():
    short = Truth(lambda x: (0.6 * x[:, 0], 1.0), n_features=2, end=1.0)
    forest = grown(short.data(3000, rng(0)), n_trees=20, blend="cox").forest
    adapted = recalibrate(forest, replace(short, end=6).data(3000, rng(1)))
    x = short.features(500, rng(2))
    assert first_risk(adapted, x, 0.7).mean() == pytest.approx(short.risk(x, 0.7).mean(), abs=0.025)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["other waves", "late entry", "spells", "causes and entry"])
def test_intervals_cover_truths_that_they_were_not_tuned_on(name):
    truth, held, widths = OTHERS[name], [], []
    for seed in range(3):
        forest = grown(truth.data(600, rng(seed)), **RECOMMENDED).forest
        x, (since, time) = truth.features(300, rng(9)), truth.times
        found = forest.predict(x, [time - since], elapsed=np.full(300, since), level=0.95)
        lower, upper = 1 - found.survival_upper, 1 - found.survival_lower
        if forest.causes:
            lower, upper = found.causes[0].incidence_lower, found.causes[0].incidence_upper
        true = truth.risk(x, time, since)[:, None]
        held.append((lower <= true) & (true <= upper))
        widths.append(upper - lower)
    assert np.mean(held) > 0.88
    assert np.mean(widths) < 0.45


def test_copies_of_a_row_in_one_group_do_not_narrow_the_intervals():
    x, copies, widths = SURFACES["linear"].features(200, rng(1)), np.full(200, 8), np.zeros(2)
    for seed in range(4):  # one study's ratio has a standard deviation of 0.07
        data = SURFACES["linear"].data(200, rng(seed))
        for k, each in enumerate((data, data.repeated(copies, np.arange(200)))):
            found = grown(each, **RECOMMENDED).forest.predict(x, [0.7], level=0.95)
            widths[k] += (found.survival_upper - found.survival_lower).mean()
    assert widths[1] == pytest.approx(widths[0], rel=0.15)  # 8 times the rows would halve them


def test_it_warns_of_curves_from_before_the_first_entry():
    study = follow_up.age_scale(500, rng(0))
    fitted, first = grown(study.data(), n_trees=10), study.roles["entry"].min()
    forest, x = fitted.forest, study.data().x[:2]
    assert "before_first_entry" in codes(fitted)
    (warning,) = forest.predict(x, [60]).warnings
    assert warning.code == "before_first_entry"
    assert f"before the time {first:.2f}. " in warning.message
    assert forest.predict(x, [1], elapsed=[round(first, 2)] * 2).warnings == ()
    assert forest.predict(x, [1], elapsed=[30, 55]).warnings[0].rows == (0,)
    assert forest.predict(x, [1], elapsed=[40, 55]).warnings == ()
    assert forest.predict_history(x, [55, 30], [0, 1], [56]).warnings[0].rows == (1,)
    assert "before_first_entry" not in codes(grown(OTHERS["late entry"].data(300, rng(0))))


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"forest_weight": 0.5}, "only when blend is 'cox'"),
        ({"forest_weight": 1.5, "blend": "cox"}, "0 to 1"),
        ({"calibrate": True, "sampling": "none"}, "random samples"),
        ({"calibrate": True, "sampling": "subsample", "sample_fraction": 1}, "out of bag"),
        ({"intervals": True}, "at least 10 rows"),
        ({"forest_weight": 0, "blend": "cox"}, "fewer than 5 events"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(params, cause):
    data = SurvivalData.from_columns({"x": range(8)}, range(1, 9), [1, 0] * 4)
    with pytest.raises(InvalidInputError, match=cause):
        grown(data, **params)
