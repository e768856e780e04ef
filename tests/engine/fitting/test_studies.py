"""Ordinary study designs against their simulated truth. docs/trust.md gives the figures."""

from dataclasses import replace

import numpy as np
import pytest

from app.engine import Params, SurvivalData, evaluate, fit, importance, partial_dependence, select
from benchmarks import studies
from benchmarks.designs import fitted, newcomers, risk_by, true_risk_by

pytestmark = pytest.mark.slow
SEEDS = (0, 11, 22)
each_seed = pytest.mark.parametrize("seed", SEEDS)


def codes(result):
    return [caution.code for caution in result.warnings]


@each_seed
def test_the_cured_are_split_off(seed):
    found = fitted("cured", seed)
    assert risk_by(found, 5, safe=1).mean() < 0.01
    assert risk_by(found, 5, safe=0).mean() == pytest.approx(0.918, abs=0.035)
    assert not found.warnings


@pytest.mark.parametrize("params", [{"eventless_leaves": False}, {"min_events": 3}])
def test_the_papers_rule_cannot_split_off_the_cured_and_says_so(params):
    found = fitted("cured", 0, n_trees=30, **params)
    assert risk_by(found, 5, safe=1).mean() > 0.4
    assert [(each.code, each.feature) for each in found.warnings] == [
        ("blocked_split", "safe"),
        ("miscalibrated", None),
    ]


def test_the_safe_units_of_a_fleet_are_split_off():
    fits = [fitted("fleet", seed) for seed in SEEDS]
    safe, others = (np.mean([risk_by(f, 4, safe=k) for f in fits]) for k in (1, 0))
    assert safe < 0.0025
    assert others == pytest.approx(0.0315, abs=0.005)


@each_seed
def test_an_unseen_or_missing_site_gets_the_pooled_curve(seed):
    found = fitted("sites", seed)
    pooled = 1 - found.forest.timeline.survival([7])[0]
    for site in ("new", None):
        assert risk_by(found, 7, site=site).mean() == pytest.approx(pooled, abs=0.03)


@each_seed
def test_a_first_missing_number_gets_the_curve_averaged_over_it(seed):
    found = fitted("months", seed)
    pooled = 1 - found.forest.timeline.survival([4])[0]
    assert risk_by(found, 4, x0=None).mean() == pytest.approx(pooled, abs=0.03)


def test_noise_scores_as_noise_when_subjects_are_drawn_whole():
    fits = [fitted("visits", seed, group="id") for seed in range(8)]
    assert np.mean([each.out_of_bag.error for each in fits]) == pytest.approx(0.5, abs=0.035)
    assert {code for each in fits for code in codes(each)} == {"miscalibrated"}  # it fits noise


@each_seed
def test_undeclared_subjects_get_a_warning(seed):
    found = fitted("visits", seed, n_trees=50)
    assert (found.out_of_bag.error < 0.3, codes(found)) == (
        True,
        ["repeated_subjects", "miscalibrated"],
    )


def test_copies_of_each_subject_do_not_narrow_the_regions():
    once = studies.data("months", 300)
    copied = once.repeated(np.full(300, 6), group=np.arange(300))
    widths = []
    for data in (once, copied, replace(copied, group=None)):
        found = fit(copied if len(data.x) > 300 else once, Params(n_trees=60, max_depth=3, seed=0))
        lower, upper = importance(found.forest, found.in_bag, data, bootstrap=300).region()
        widths.append(upper[0] - lower[0])
    assert widths[1] == pytest.approx(widths[0], rel=0.3)
    assert widths[2] < 0.6 * widths[1]


def test_selection_seldom_picks_the_noise_of_subjects():
    picks = [
        select(
            studies.data("visits", 600, seed, "id"), Params(n_trees=100, seed=seed), bootstrap=100
        )
        for seed in range(4)
    ]
    assert sum(len(each.selected) for each in picks) <= 2


@pytest.mark.parametrize("sampling", ["bootstrap", "subsample"])
@pytest.mark.parametrize("study", ["case_control", "case_cohort"])
def test_a_weighted_sample_gives_the_cohorts_risk(study, sampling):
    risks = [risk_by(fitted(study, seed, sampling=sampling), 5) for seed in SEEDS]
    truth = true_risk_by(study, 5)
    assert np.mean(risks) == pytest.approx(truth.mean(), rel=0.1)
    assert np.abs(risks - truth).mean() < np.abs(truth - truth.mean()).mean() / 2


@each_seed
def test_evaluate_prefers_the_weighted_model_of_a_case_control_study(seed):
    data, other = (studies.data("case_control", 20_000, each) for each in (seed, seed + 1))
    right, wrong = (
        fit(each, Params(n_trees=100, vimp=False, seed=seed))
        for each in (data, replace(data, weight=None))
    )
    good, bad = (evaluate(each.forest, other, [5]) for each in (right, wrong))
    assert good.brier[0] < good.reference_brier[0] < bad.brier[0] / 2
    assert good.calibration[0].predicted == pytest.approx(good.calibration[0].observed, abs=0.02)
    curve = partial_dependence(right.forest, data, "x3", [0], [5]).survival
    assert 1 - curve[0, 0] == pytest.approx(0.027, abs=0.008)


@each_seed
def test_a_new_product_gets_a_warning_past_its_own_follow_up(seed):
    forest = fitted("new_product", seed).forest
    (thin,) = forest.predict(newcomers(new=1), [1, 10]).warnings
    assert (thin.code, len(thin.rows) > 980) == ("thin_follow_up", True)
    assert not forest.predict(newcomers(new=1), [1]).warnings
    assert not forest.predict(newcomers(new=0), [10]).warnings
    data = studies.data("new_product", 3000, seed)
    (thin,) = partial_dependence(forest, data, "new", [0, 1], [10]).warnings
    assert (thin.code, thin.rows) == ("thin_follow_up", (1,))


@pytest.mark.parametrize(("study", "time"), [("sturdy_fleet", 4), ("months", 1), ("months", 6)])
def test_heavy_censoring_and_whole_months_give_the_true_risks(study, time):
    fits, truth = [fitted(study, seed, n_trees=100) for seed in SEEDS], true_risk_by(study, time)
    risks = np.array([risk_by(each, time) for each in fits])
    assert risks.mean() == pytest.approx(truth.mean(), rel=0.1)
    assert np.abs(risks - truth).mean() < 0.75 * np.abs(truth - truth.mean()).mean()
    assert not any(each.warnings for each in fits)


def test_counts_give_the_model_of_the_expanded_table():
    hours, lot = np.array([1, 2, 3, 3, 5, 9, 9, 4]), np.array(list("pqpqqpqr"))
    count, params = np.array([2, 30, 1, 40, 25, 200, 100, 0]), Params(n_trees=20, seed=0)
    counted = fit(SurvivalData.from_columns({"lot": lot}, hours, hours < 9, count=count), params)
    hours, lot = hours.repeat(count), lot.repeat(count)
    expanded = fit(SurvivalData.from_columns({"lot": lot}, hours, hours < 9), params)
    one, other = (each.forest.predict({"lot": ["p", "q"]}).survival for each in (counted, expanded))
    assert one.tolist() == other.tolist()
    assert (counted.out_of_bag.error, counted.warnings) == (expanded.out_of_bag.error, ())
