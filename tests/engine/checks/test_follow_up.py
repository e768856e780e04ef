import numpy as np
import pytest
from numpy.random import default_rng

from app.engine import Params, SurvivalData, fit
from benchmarks import follow_up
from tests.engine.checks import designs
from tests.engine.checks.checking import adding, cautions, found

FORMS = {
    "a date": lambda month: 19_000 + np.round(30.4 * month),
    "a year": lambda month: 2021 + month // 12,
    "a quarter in words": lambda month: [f"Q{q % 4:.0f} {q // 4:.0f}" for q in month // 3],
    "days until the cutoff": lambda month: 30.4 * (36 - month),
}


@pytest.mark.parametrize("rows", [300, 6000])
@pytest.mark.parametrize("form", FORMS)
def test_a_signup_date_or_cohort_is_named(form, rows):
    table = designs.signup(rows, default_rng(0))
    table = adding(table, signup=FORMS[form](table["columns"]["signup"]))
    assert found(table) == [("gives_follow_up", "signup")]


def test_a_signup_date_is_found_among_many_columns_and_despite_some_dropout():
    rng = default_rng(0)
    table = designs.signup(1000, rng)
    leaves = rng.exponential(120, 1000)
    table["event"] &= table["time"] <= leaves
    table["time"] = np.minimum(table["time"], leaves)
    table["columns"] = designs.normals(rng, 1000, 300) | table["columns"]
    assert found(table) == [("gives_follow_up", "signup")]


def test_a_signup_date_is_harmless_when_all_were_followed_for_long():
    rng = default_rng(0)
    month = rng.uniform(0, 6, 2000)
    assert found(designs.table({"signup": month}, rng.exponential(25, 2000), 36 - month)) == []


def test_a_blend_is_advised_only_to_those_without_one():
    table = designs.signup(300, default_rng(0))
    plain, blended = (cautions(table, blend=each)[0].message for each in ("none", "cox"))
    assert ("`blend`" in plain, "`blend`" in blended) == (True, False)
    assert "`extrapolate`" in plain
    assert "`extrapolate`" in blended


def risk_by_24(trend, newcomers, blend="none", without=None):
    risks = []
    for seed in range(3):
        table = designs.signup(3000, default_rng(seed), trend=trend)
        table["columns"].pop(without, None)
        params = Params(n_trees=30, vimp=False, seed=seed, blend=blend)
        forest = fit(SurvivalData.from_columns(**table), params).forest
        rows = {name: newcomers[name] for name in table["columns"]}
        risks.append(1 - forest.predict(rows, [24], extrapolate=blend == "cox").survival.mean())
    return np.mean(risks)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("trend", "documented"), [(0, [0.61, 0.43, 0.60, 0.60]), (0.02, [0.68, 0.41, 0.55, 0.66])]
)
def test_the_advice_gives_the_true_risk_whether_or_not_cohorts_differ(trend, documented):
    newcomers = designs.normals(default_rng(9), 1000) | {"signup": np.full(1000, 35.5)}
    truth = 1 - np.exp(-24 * designs.signup_hazard(newcomers, trend)).mean()
    plain, excluded = risk_by_24(trend, newcomers), risk_by_24(trend, newcomers, without="signup")
    advised = risk_by_24(trend, newcomers, blend="cox")
    assert advised == pytest.approx(truth, abs=0.03)
    assert [truth, plain, excluded, advised] == pytest.approx(documented, abs=0.03)


def test_a_newer_plan_is_warned_of_in_the_predictions_that_pass_its_follow_up():
    study = follow_up.new_plan(1500, default_rng(0))
    fitted = fit(study.data(), Params(n_trees=20, vimp=False, seed=0))
    assert "gives_follow_up" not in [each.code for each in fitted.warnings]
    rows = {name: each[study.columns["new"] > 0][:50] for name, each in study.columns.items()}
    assert not fitted.forest.predict(rows, [3]).warnings
    (late,) = fitted.forest.predict(rows, [24]).warnings
    assert (late.code, len(late.rows)) == ("thin_follow_up", 50)
