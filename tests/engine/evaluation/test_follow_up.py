"""Designs on which one curve of censoring, or a subject's first spell, picks the worse model."""

from dataclasses import replace

import numpy as np
import pytest
from sksurv.metrics import concordance_index_censored

from app.engine import Params, Rival, SurvivalData, evaluate, fit
from benchmarks import follow_up
from tests.engine.evaluation.truths import exponential_forest, rng, true_brier, true_skill


def grown(data, **params):
    return fit(data, Params(**{"n_trees": 30, "seed": 1, "vimp": False, "min_rows": 80} | params))


def codes(found):
    return [each.code for each in found.warnings]


@pytest.fixture(scope="module")
def plans():
    trained = follow_up.new_plan(5000, rng(0))
    forests = [grown(trained.data(without)).forest for without in ([], ["new"])]
    return *forests, follow_up.new_plan(8000, rng(1))


def test_the_model_that_knows_a_newer_plan_wins(plans):
    knows, ignores, study = plans
    options = {"compare": [Rival("ignores", ignores)], "bootstrap": 40}
    found = evaluate(knows, study.data(), **options)
    assert (found.censoring, codes(found)) == ("conditional", ["dependent_censoring"])
    assert "depends on 'new'. " in found.warnings[0].message
    assert 9 < found.times[-1] < 12
    assert found.comparisons[0].differences["skill"].lower > 0
    for forest, own in ((knows, found), (ignores, found.comparisons[0])):
        assert own.skill == pytest.approx(true_skill(forest, study, found.times), abs=0.005)

    misled = evaluate(knows, study.data(), censoring="marginal", **options)
    assert misled.comparisons[0].differences["skill"].upper < 0
    assert (misled.censoring, codes(misled)) == ("marginal", ["dependent_censoring"])


def test_past_a_plans_follow_up_only_the_other_plan_is_scored_and_it_warns(plans):
    knows, _, study = plans
    found, is_old = evaluate(knows, study.data(), [6, 24]), study.columns["new"] == 0
    assert codes(found) == ["dependent_censoring", "unsupported_times"]
    assert "the time 24." in found.warnings[1].message
    assert found.n_scored == is_old.sum()
    old = follow_up.Study(
        {k: v[is_old] for k, v in study.columns.items()}, *[study.life[is_old]] * 2
    )
    assert found.brier[1] == pytest.approx(true_brier(knows, old, [24])[0, 0], abs=0.006)


def test_censoring_may_depend_on_a_column_that_only_parts_the_rows(plans):
    _, ignores, study = plans
    data = study.data(without=["new"])
    assert evaluate(ignores, data).censoring == "marginal"
    found = evaluate(ignores, data, [6, 24], by={"plan": study.columns["new"]})
    assert "'plan'" in found.warnings[0].message
    assert [codes(each) for each in found.subgroups.values()] == [[], ["unsupported_times"]]
    assert np.isnan(found.subgroups["1"].brier).tolist() == [False, True]


def test_scores_are_near_the_truth_where_the_sick_drop_out():
    forest = grown(follow_up.dropout(3000, rng(0)).data()).forest
    study = follow_up.dropout(8000, rng(1))
    found = evaluate(forest, study.data())
    assert found.brier == pytest.approx(true_brier(forest, study, found.times)[0], abs=0.008)
    misled = evaluate(forest, study.data(), censoring="marginal")
    late, truth = (
        evaluate(forest, study.data(), misled.times),
        true_skill(forest, study, misled.times),
    )
    assert late.skill == pytest.approx(truth, abs=0.02)
    assert misled.skill > truth + 0.03
    assert "unsupported_times" in codes(late)


def test_scores_are_near_the_truth_in_a_window_on_a_customer_base():
    forest = grown(follow_up.window(2000, rng(0)).data(), n_trees=10).forest
    study, times = follow_up.window(5000, rng(1)), [5, 12, 20]
    found, truth = evaluate(forest, study.data(), times), true_brier(forest, study, times)[0]
    assert found.brier == pytest.approx(truth, abs=0.008)
    assert evaluate(forest, study.data(), times, censoring="marginal").brier[2] < truth[2] - 0.04
    assert evaluate(forest, study.data()).times[-1] < 24


@pytest.mark.parametrize("censoring", ["marginal", "conditional"])
@pytest.mark.parametrize("start", [0.0, 0.1, 1 / 3])
def test_the_very_end_of_a_fixed_window_is_scored(censoring, start):
    study = follow_up.independent(500, rng(0))
    roles = {"entry": np.full(500, start)}
    study = replace(study, life=study.life + start, end=np.full(500, 7.3 + start), roles=roles)
    forest = grown(study.data(), n_trees=5).forest
    found = evaluate(forest, study.data(), [7.3 + start, 7.4 + start], censoring=censoring)
    assert found.brier[0] == pytest.approx(true_brier(forest, study, [7.3 + start])[0, 0])
    assert found.n_scored == 0
    assert np.isnan(found.brier[1])


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("design", [follow_up.independent, follow_up.age_scale])
def test_under_independent_censoring_nothing_changes_and_nothing_warns(design, seed):
    data = design([150, 1500][seed % 2], rng(seed)).data()
    forest = exponential_forest("x0", lambda x: 0.02 * np.exp(x), [3, 50, 60, 70], size=50)
    found = evaluate(forest, data)
    assert found.warnings == ()
    assert repr(found) == repr(evaluate(forest, data, censoring="marginal"))


def test_rows_of_one_group_are_no_evidence_of_dependent_censoring():
    data = follow_up.independent(150, rng(0)).data()
    forest = exponential_forest("x0", lambda x: 0.1 * np.exp(x), [3], size=50)
    assert evaluate(forest, data.repeated(np.full(150, 20), np.arange(150))).warnings == ()


@pytest.mark.parametrize(
    ("design", "rates", "times"),
    [
        (follow_up.independent, [0.1, 0.3], [2.0, 4.0]),
        (follow_up.dropout, [0.05, 0.15], [2.0, 4.0]),
        (follow_up.age_scale, [0.03, 0.07], [65.0, 80.0]),
    ],
)
def test_no_score_drifts_as_censoring_grows_heavier(design, rates, times):
    scale = 0.1 if times[-1] < 10 else 0.02
    forest = exponential_forest(
        "x0", lambda x: scale * np.exp(0.7 * x), np.linspace(0, times[1], 41)[1:]
    )
    whole = evaluate(forest, design(20_000, rng(0)).uncensored().data(), times)
    for rate in rates:
        found = evaluate(forest, design(20_000, rng(0), rate).data(), times)
        assert found.uno_c == pytest.approx(whole.uno_c, abs=0.007)
        for name, slack in {"brier": 0.006, "auc": 0.015, "ipa": 0.02, "ici": 0.015}.items():
            assert getattr(found, name) == pytest.approx(getattr(whole, name), abs=slack), name
        for name in ("observed_expected", "calibration_slope"):
            assert getattr(found, name) == pytest.approx(getattr(whole, name), rel=0.07), name


@pytest.fixture(scope="module")
def spells():
    trained = follow_up.monthly_spells(1200, rng(0))
    fits = [grown(trained.data(out), n_trees=20, min_rows=None) for out in ([], ["arrears"])]
    return *fits, follow_up.monthly_spells(1500, rng(1))


def test_the_model_that_follows_a_changing_feature_wins(spells):
    knows, ignores, study = spells
    rivals = [Rival("ignores", ignores.forest)]
    found = evaluate(knows.forest, study.data(), compare=rivals, bootstrap=20)
    assert (found.window, found.n_subjects, found.censoring) == (1, 1500, "marginal")
    assert found.comparisons[0].differences["skill"].lower > 0
    assert found.skill > 0.015


def test_a_window_scores_each_spell_as_it_was_known_then(spells):
    forest, study, time = spells[0].forest, spells[2], 9.0
    found, rows = evaluate(forest, study.data(), [time], window=3), study.roles["entry"] == time - 3
    said = forest.predict(study.data().x[rows], [3], elapsed=np.full(rows.sum(), time - 3)).survival
    assert found.n_scored == rows.sum()
    assert found.brier[0] == pytest.approx((((study.life[rows] > time) - said[:, 0]) ** 2).mean())

    is_later = study.roles["entry"] > time - 3
    changed = {name: np.where(is_later, 1 - each, each) for name, each in study.columns.items()}
    for censoring in ("marginal", "conditional"):
        one, other = (
            evaluate(forest, each.data(), [time, time + 0.5], window=3.5, censoring=censoring)
            for each in (study, replace(study, columns=changed))
        )
        assert one.brier.tolist() == other.brier.tolist()


def test_default_leaves_keep_the_highest_risks_of_spells_near_the_truth(spells):
    forest, study = spells[0].forest, spells[2]
    said = 1 - forest.predict(study.data().x, [1], elapsed=study.roles["entry"]).survival[:, 0]
    true = -np.expm1(-0.015 * np.exp(0.5 * study.columns["x0"]) * 6 ** study.columns["arrears"])
    top = said >= np.quantile(said, 0.9)
    assert said[top].mean() / true[top].mean() < 1.4


def test_a_landmark_scores_what_predictions_from_that_time_say():
    forest = grown(follow_up.independent(1000, rng(0)).data()).forest
    study = follow_up.independent(12_000, rng(1))
    elapsed = rng(2).uniform(0, 6, 12_000)
    elapsed[:100] = np.nan
    data, times = study.data(), np.array([1.0, 4.0])
    found, rows = evaluate(forest, data, times, elapsed=elapsed), data.time > elapsed
    said = forest.predict(data.x[rows], times, elapsed=elapsed[rows]).survival
    outlives = (study.life - elapsed)[rows, None] > times
    assert found.n_rows == found.n_scored == rows.sum()
    assert found.brier == pytest.approx(((outlives - said) ** 2).mean(axis=0), abs=0.003)
    survival = forest.timeline.survival
    pooled = survival(elapsed[rows, None] + times) / survival(elapsed[rows, None])
    assert found.reference_brier == pytest.approx(((outlives - pooled) ** 2).mean(0), abs=0.003)
    assert found.observed_expected == pytest.approx(
        (~outlives).mean(axis=0) / (1 - said).mean(axis=0), rel=0.03
    )
    assert "beyond_follow_up" in codes(evaluate(forest, data, [12], elapsed=elapsed))


def test_a_landmarks_concordance_is_of_the_events_up_to_its_last_time():
    forest = grown(follow_up.independent(1000, rng(0)).data()).forest
    data, elapsed = follow_up.independent(800, rng(1)).data(), rng(2).uniform(0, 6, 800)
    found, rows = evaluate(forest, data, [1, 2], elapsed=elapsed), data.time > elapsed
    risk = 1 - forest.predict(data.x[rows], [2], elapsed=elapsed[rows]).survival[:, 0]
    time = (data.time - elapsed)[rows]
    expected, *_ = concordance_index_censored(data.event[rows] & (time <= 2), time, risk)
    assert found.harrell_c == pytest.approx(expected, abs=1e-4)


def test_an_event_at_the_end_of_a_landmarks_time_counts_despite_rounding():
    data = SurvivalData.from_columns({"x0": [0, 0, 0]}, [0.7, 0.8, 0.9], [1, 1, 1])
    forest = fit(data, Params(n_trees=1, sampling="none")).forest
    found = evaluate(forest, data, [0.1], elapsed=0.7)
    assert (found.n_rows, found.observed_expected[0]) == (2, pytest.approx(1))


@pytest.mark.parametrize("times", [None, [24]])
@pytest.mark.parametrize(("later", "warns"), [(1, False), (2, True), (0.5, True)])
def test_it_warns_where_the_newest_subjects_fare_otherwise(later, warns, times):
    """Their features differ too, and the hazard falls with time. Neither is drift."""
    study, started = follow_up.independent(3000, rng(0)), rng(1).uniform(0, 36, 3000)
    columns = study.columns | {"x0": study.columns["x0"] + started / 36}
    life = (study.life / np.exp(0.7 * started / 36) / np.where(started > 24, later, 1)) ** 2 / 4
    data = follow_up.Study(columns, life, 36 - started).data()
    fitted = grown(data, min_rows=None)
    found = evaluate(fitted.forest, data, times, in_bag=fitted.in_bag, started=started)
    assert ("calendar_drift" in codes(found)) == warns
    assert found.observed_expected[-1] == pytest.approx(1, abs=0.08)


def test_a_small_subgroup_with_short_follow_up_gets_weights_of_its_own():
    forest, ratios = exponential_forest("x0", lambda x: 0.1 * np.exp(0.7 * x), [4], size=200), []
    for seed in range(8):
        study, is_new = follow_up.independent(4000, rng(seed)), np.arange(4000) < 100
        study = replace(study, end=rng(99).uniform(5 * ~is_new, np.where(is_new, 6, 15)))
        found, whole = (
            evaluate(forest, each.data(), [4], by={"new": is_new}).subgroups["true"]
            for each in (study, study.uncensored())
        )
        ratios.append(found.observed_expected[0] / whole.observed_expected[0])
    assert np.mean(ratios) == pytest.approx(1, abs=0.1)


def test_a_model_of_censoring_that_finds_nothing_is_the_kaplan_meier_curve():
    forest = exponential_forest("x0", lambda x: 0.1 * np.exp(0.7 * x), [14], size=200)
    data = follow_up.independent(3000, rng(0), rate=0.15).data()
    one, other = (evaluate(forest, data, [14], censoring=c) for c in ("marginal", "conditional"))
    assert other.observed_expected == pytest.approx(one.observed_expected, abs=0.01)


def test_default_windows_are_not_picked_for_their_events():
    data = follow_up.monthly_spells(250, rng(0)).data()
    fitted = grown(data, min_rows=None)
    found = evaluate(fitted.forest, data, in_bag=fitted.in_bag)
    assert (np.diff(found.times) == 1).all()
    assert found.observed_expected.mean() == pytest.approx(1, abs=0.1)
    assert codes(evaluate(fitted.forest, data, in_bag=fitted.in_bag, window=0.01)) == ["few_events"]


def test_a_landmark_gives_no_credit_for_knowing_the_elapsed_time():
    study = follow_up.age_scale(2000, rng(0))
    data = study.data(without=["x0"])
    fitted = grown(data, n_trees=20, min_rows=400)
    found = evaluate(fitted.forest, data, [10], in_bag=fitted.in_bag, elapsed=study.roles["entry"])
    assert found.harrell_c > 0.65
    assert found.ipa[0] == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize("censoring", ["marginal", "conditional"])
def test_a_subgroup_has_no_score_past_all_follow_up_and_no_ipa_if_all_had_the_event(censoring):
    data = follow_up.dropout(500, rng(0)).data()
    forest = exponential_forest("x0", lambda x: 0.1 * np.exp(0.7 * x), [12], size=200)
    found = evaluate(forest, data, [12, 100], by={"event": data.event}, censoring=censoring)
    assert np.isnan([*found.subgroups["true"].ipa, found.subgroups["true"].brier[1]]).all()
