import numpy as np
import pytest
from lifelines import KaplanMeierFitter, NelsonAalenFitter
from lifelines.utils import restricted_mean_survival_time

from app.predictions.schemas import Predictions
from tests import samples
from tests.api import codes, problem, records, warning
from tests.samples import trial

ROWS = records(samples.table("pbc"))


def test_a_root_only_model_gives_kaplan_meier_and_nelson_aalen(api):
    params = {"n_trees": 1, "max_depth": 0, "sampling": "none"}
    model = api.train(samples.table("pbc"), event="death", params=params)
    outcome = [[row[name] for row in ROWS] for name in ("time", "death")]
    survival = KaplanMeierFitter().fit(*outcome)
    hazard = NelsonAalenFitter(nelson_aalen_smoothing=False).fit(*outcome)
    times = [4000, 0, 41, 40.9, 1000.5, 41, 9999]
    outputs = ["survival", "chf", "median", "rmst"]
    answer = api.predict(model, ROWS[:1], times=times, outputs=outputs, horizon=3000)
    (found,) = Predictions.model_validate(answer).predictions
    assert answer["times"] == times
    assert found.survival == pytest.approx(survival.survival_function_at_times(times).tolist())
    assert found.chf == pytest.approx(hazard.cumulative_hazard_at_times(times).tolist())
    assert (found.survival[3], found.chf[3]) == (1, 0)
    assert found.median == survival.median_survival_time_
    assert found.rmst == pytest.approx(restricted_mean_survival_time(survival, 3000), rel=1e-4)
    assert codes(answer) == ["thin_follow_up", "beyond_follow_up"]


def test_a_row_gets_the_same_numbers_alone_and_without_its_outcome(api, pbc):
    batch = api.curves(pbc, ROWS)
    for k in (0, 13, 311):
        bare = {name: value for name, value in ROWS[k].items() if name not in ("time", "death")}
        assert api.curves(pbc, [dict(reversed(bare.items()))]) == [batch[k]]
    assert api.curves(pbc, []) == []


def test_the_default_grid_is_the_event_times_and_risk_sums_the_chf_over_them(api, pbc):
    answer = api.predict(pbc, ROWS, n_times=0)
    assert answer["times"] == sorted({row["time"] for row in ROWS if row["death"]})
    for row in answer["predictions"]:
        assert row["risk"] == pytest.approx(sum(row["chf"]))
        below = [t for t, s in zip(answer["times"], row["survival"], strict=True) if s <= 0.5]
        assert row["median"] == (below[0] if below else None)
        assert (np.diff([1, *row["survival"], 0]) <= 0).all()
    assert {row["median"] is None for row in answer["predictions"]} == {True, False}
    assert len(api.predict(pbc, ROWS[:1], n_times=7)["times"]) == 7


def test_outputs_pick_what_is_given(api, pbc):
    assert list(api.curves(pbc, ROWS[:1], outputs=["chf"])[0]) == ["risk", "chf"]
    assert list(api.curves(pbc, ROWS[:1], outputs=[])[0]) == ["risk"]
    refusal = problem(api.try_predict(pbc, ROWS[:1], outputs=["rmst"]), "invalid_request")
    assert "horizon" in refusal["detail"]
    problem(api.try_predict(pbc, ROWS[:1], times=[-1]), "invalid_request")


def test_an_absent_feature_is_named_with_its_row_and_the_nearest_key(api, pbc):
    misspelt = {name.replace("albumin", "albumen"): value for name, value in ROWS[1].items()}
    refusal = problem(api.try_predict(pbc, [ROWS[0], misspelt]), "missing_feature")
    assert [(each["column"], each["row"]) for each in refusal["errors"]] == [("albumin", 1)]
    assert "'albumen'?" in refusal["detail"]


def test_keys_match_in_another_case_only_where_one_fits(api, pbc):
    shouted = {f" {name.upper()}": value for name, value in ROWS[0].items()}
    assert api.curves(pbc, [shouted]) == api.curves(pbc, ROWS[:1])
    model = api.train(trial(AGE=[1, 2, 3]))
    for row in ({"age": 1}, {"Age": 1}):
        problem(api.try_predict(model, [row | {"arm": "drug"}]), "missing_feature")


def test_a_missing_value_that_training_never_had_gets_a_warning(api, pbc):
    answer = api.predict(
        pbc, [ROWS[0] | {"chol": None}, ROWS[0] | {"age": None}, ROWS[0] | {"age": "NA"}]
    )
    (found,) = answer["warnings"]
    assert (found["code"], found["column"], found["rows"]) == (
        "missing_not_in_training",
        "age",
        [1, 2],
    )
    assert "was never missing in training" in found["message"]
    assert answer["predictions"][1] == answer["predictions"][2]


def test_an_unseen_label_warns_once_or_is_refused_under_strict(api, pbc):
    rows = [ROWS[0], *[ROWS[0] | {"sex": "x"}] * 8]
    found = warning(api.predict(pbc, rows), "unseen_label")
    assert (found["rows"], "'x'" in found["message"]) == (list(range(1, 9)), True)
    refusal = problem(api.try_predict(pbc, rows, strict=True), "unseen_label")
    assert (refusal["errors"][0]["row"], refusal["errors"][0]["column"]) == (1, "sex")


@pytest.mark.parametrize(
    ("value", "code"),
    [
        ("old", "not_a_number"),
        ("1,234", "not_a_number"),
        ("inf", "not_a_number"),
        (True, "not_a_number"),
        ([1], "invalid_value"),
    ],
)
def test_what_is_no_number_is_refused(api, pbc, value, code):
    assert problem(api.try_predict(pbc, [ROWS[0] | {"age": value}]), code)["errors"][0]["row"] == 0


def test_a_number_as_text_is_that_number(api, pbc):
    assert api.curves(pbc, [ROWS[0] | {"age": " 61.5"}]) == api.curves(
        pbc, [ROWS[0] | {"age": 61.5}]
    )


@pytest.mark.parametrize(
    ("labels", "spellings"),
    [
        (["1", "2"], [1, 1.0, "1", "1.0", " 1 "]),
        (["1.0", "2.0"], [1, 1.0, "1"]),
        (["TRUE", "FALSE"], [True, "true", "TRUE"]),
        (["123", "00123"], [123, "123"]),
        (["250.10", "250.1"], ["250.10"]),
        (["é", "e"], ["e\u0301"]),
        (["9007199254740993", "9007199254740992"], [9007199254740993]),
    ],
)
def test_a_label_is_found_by_its_text_and_then_by_its_value(api, labels, spellings):
    model = api.train(
        trial(time=[1, 9], event=[1], code=labels), features=["code"], factors=["code"]
    )
    answer = api.predict(model, [{"code": each} for each in [*spellings, labels[1]]], times=[5])
    assert [row["survival"] for row in answer["predictions"]] == [[0]] * len(spellings) + [[1]]
    assert answer["warnings"] == []


def test_a_value_that_equals_several_labels_must_be_sent_as_text(api):
    model = api.train(trial(code=["250.1", "250.10"]), features=["code"], factors=["code"])
    assert (
        "as text" in problem(api.try_predict(model, [{"code": 250.1}]), "ambiguous_label")["detail"]
    )


def test_the_id_is_echoed(api):
    model = api.train(trial(patient=range(120)), id_column="patient")
    rows = [
        {"age": 50, "arm": "drug"} | extra for extra in ({"patient": "007"}, {"Patient": 8}, {})
    ]
    assert [row["id"] for row in api.curves(model, rows)] == ["007", 8, None]
