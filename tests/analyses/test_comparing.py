"""`evaluate` with intervals, the Cox baseline and other models."""

import pytest

from tests import samples
from tests.api import codes, ok, problem, service, warning
from tests.samples import BOTH, HEART, heart, recoded, trial

SCORES = ("harrell_c", "uno_c", "integrated_brier", "skill")


@pytest.fixture(scope="module")
def dataset(api):
    return api.upload(trial(300, relapse=[0, 1, 1], family=range(100), noise=[3, 1, 4, 1, 5]))


@pytest.fixture(scope="module")
def good(api, dataset):
    return api.train(dataset, name="good", features=["age", "arm"], params={"n_trees": 50})


@pytest.fixture(scope="module")
def poor(api, dataset):
    return api.train(dataset, name="poor", features=["noise"], params={"n_trees": 50})


def test_without_resamples_there_is_skill_and_the_groups_have_intervals(api, good):
    found = api.analyse(good, "evaluate")
    assert (found["intervals"], found["comparisons"], found["level"]) == (None, [], 0.95)
    assert found["skill"] > 0.05
    for group in found["calibration"][10]["groups"]:
        assert group["lower"] < group["observed"] < group["upper"]


@pytest.mark.parametrize("other_rows", [False, True])
def test_a_comparison_tells_a_good_model_from_a_poor_one(api, good, poor, other_rows):
    body = {"bootstrap": 200, "times": [100, 500]}
    if other_rows:
        body["dataset_id"] = api.upload(trial(300, 1, noise=[1, 5]))["id"]
    found = api.analyse(good, "evaluate", **body, baseline="cox", compare=["poor@1"])
    cox, rival = found["comparisons"]
    assert (cox["name"], cox["model"], found["warnings"]) == ("cox", None, [])
    assert (rival["name"], rival["model"]["id"]) == ("poor@1", poor["id"])
    assert (
        rival["differences"]["harrell_c"]["lower"]
        > 0
        > rival["differences"]["integrated_brier"]["upper"]
    )
    assert cox["harrell_c"] == pytest.approx(found["harrell_c"], abs=0.04)
    alone = api.analyse(poor, "evaluate", **body)
    for name in SCORES:
        assert found["intervals"][name]["lower"] < found[name] < found["intervals"][name]["upper"]
        assert rival[name] == pytest.approx(alone[name])
    narrow = api.analyse(good, "evaluate", **body, level=0.5)["intervals"]["skill"]
    assert found["intervals"]["skill"]["lower"] < narrow["lower"]


def test_models_of_other_rows_outcomes_or_groups_need_a_data_set(api, dataset, good):
    test, features = api.upload(trial(100, 2))["id"], {"features": ["age"]}
    export = api.get("/v1/models/good/export").content
    rivals = {
        "other rows": api.train(trial(300, 1)),
        "another outcome": api.train(dataset, event="relapse", **features),
        "other groups": api.train(dataset, group_column="family", **features),
        "no row out of bag": api.train(dataset, **features, params={"sampling": "none"}),
        "no training rows": ok(
            api.post("/v1/models/import", files={"file": export}, data={"name": "copy"}), 201
        ),
    }
    for reason, rival in rivals.items():
        refusal = problem(
            api.try_analyse(good, "evaluate", compare=[rival["id"]]), "incomparable_models"
        )
        assert reason in refusal["detail"]
        found = api.analyse(
            good, "evaluate", compare=[rival["id"]], dataset_id=test, times=[99, 200]
        )
        assert found["comparisons"][0]["harrell_c"] > 0
        assert codes(found) == ["unlike_outcome"] * (reason == "another outcome")
    refusal = api.try_analyse(
        rivals["no training rows"], "evaluate", dataset_id=test, baseline="cox"
    )
    problem(refusal, "training_rows_gone", 409)


def test_faults_and_warnings_name_the_model_that_they_concern(api, good, poor):
    absent = problem(api.try_analyse(good, "evaluate", compare=["gone"]), "model_not_found", 404)
    assert "'gone' in `compare`" in absent["detail"]
    test = api.upload(recoded(trial(100, 3), "arm", str.upper))
    refusal = api.try_analyse(good, "evaluate", dataset_id=test["id"], compare=["poor"])
    assert "'poor' in `compare`" in problem(refusal, "missing_feature")["detail"]
    seen = api.train(test, name="seen")
    found = api.analyse(good, "evaluate", dataset_id=test["id"], compare=[seen["name"]])
    assert "'seen' in `compare`" in warning(found, "training_rows_reused")["message"]
    assert "compare" not in warning(found, "unseen_label")["message"]


def test_a_cause_is_compared_among_models_that_have_it(api):
    dataset = api.upload(heart(True))
    model, cause = api.train(dataset, **BOTH), BOTH["causes"][1]["name"]
    found = api.analyse(
        model, "evaluate", cause=cause, baseline="cox", compare=[model["id"]], bootstrap=20
    )
    assert [each["name"] for each in found["comparisons"]] == ["cox", model["id"]]
    any_event = api.train(dataset, **HEART, event_values=[1, 2])["id"]
    assert api.analyse(model, "evaluate", compare=[any_event])["comparisons"][0]["skill"] < 1
    problem(
        api.try_analyse(model, "evaluate", cause=cause, compare=[any_event]), "incomparable_models"
    )


def test_a_queued_comparison_keeps_the_version_that_its_name_meant(database_url):
    with service(database_url) as api:
        first, second = (api.train(samples.trial(), name="moving") for _ in range(2))
    with service(database_url, worker=False) as api:
        ok(api.put("/v1/models/moving@1/aliases/live"))
        job = ok(api.try_analyse(first, "evaluate", wait=0, compare=["moving@live"]), 202)
        ok(api.put(f"/v1/models/{second['id']}/aliases/live"))
    with service(database_url) as api:
        result = ok(api.get(f"/v1/jobs/{job['id']}", params={"wait": 60}))["result"]
    assert result["comparisons"][0]["model"]["id"] == first["id"]
