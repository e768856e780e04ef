"""Real answers fit the schemas of each release. The client of `tests.api` checks every one."""

import re

import httpx2
import pytest

from tests.api import Api, ok, problem, records
from tests.release.answers import promise
from tests.release.edits import drop, edited, put
from tests.release.releases import RELEASES
from tests.samples import recoded, trial

MODEL = "/v1/models/dated"


def tour_data(api):
    dataset = api.upload(trial(dose=[1, 2, "", 4]))
    ok(api.post("/v1/datasets/records", json={"rows": records(trial())}), 201)
    for path in ("/v1/datasets?limit=1", f"/v1/datasets/{dataset['id']}"):
        ok(api.get(path))
    roles = {"time": "time", "event": "event"}
    ok(api.post(f"/v1/datasets/{dataset['id']}/outcome", json=roles))
    return dataset


def tour_models(api, dataset):
    model = api.train(dataset, name="tour")
    row = {"age": 50, "arm": "unseen", "dose": None}
    api.predict(model, [row])
    ok(api.post("/v1/models/tour/explain", json={"rows": [row]}))
    history = {"subjects": [{"spells": [{"start": 0, "row": row}]}], "times": [100]}
    ok(api.post("/v1/models/tour/predict-history", json=history))
    ok(api.put("/v1/models/tour/aliases/live"))
    ok(api.patch("/v1/models/tour", json={"tags": ["tour"]}))
    for path in ("", "/trees/0", "/vimp", "/signature", "/aliases/live/history"):
        ok(api.get(f"/v1/models/tour{path}"))
    blend = api.train(dataset, params={"n_trees": 5, "blend": "cox", "forest_weight": 0.5})
    for path in ("/v1/models", f"/v1/models/{blend['id']}/hazard-ratios", "/v1/audit"):
        ok(api.get(path))
    exported = api.get("/v1/models/tour/export").content
    ok(api.post("/v1/models/import", files={"file": exported}), 201)
    return model


def tour_jobs(api, model):
    api.analyse(model, "vimp", bootstrap=10)
    api.analyse(model, "selection", n_continuous=2, n_binary=2, bootstrap=10)
    api.analyse(model, "sweep", grid={"mtry": [1, 2]})
    api.analyse(model, "reweight", name="even", weights=[1] * 20)
    api.analyse(model, "evaluate")
    api.analyse(model, "partial-dependence", feature="age")
    rows = {"dataset_id": model["dataset_id"]}
    api.analyse(model, "recalibrate", name="local", **rows)
    api.analyse(model, "forecast", times=[100], **rows)
    api.analyse(model, "drift", **rows)
    for path in ("/v1/jobs", "/v1/jobs?kind=all", f"/v1/jobs/{model['job_id']}"):
        ok(api.get(path))


def tour_inference(api):
    cells = {"age": "50", "arm": "drug", "dose": "2"}
    inputs = [{"name": k, "datatype": "BYTES", "shape": [1], "data": [v]} for k, v in cells.items()]
    for path in ("/v2/models/tour", "/v2/models/tour/versions/1"):
        ok(api.get(path))
        ok(api.get(f"{path}/ready"))
        ok(api.post(f"{path}/infer", json={"inputs": inputs}))
    ok(api.get("/v2/models/nothing"), 404)
    for path in ("/v2", "/v2/health/live", "/v2/health/ready", "/health/live", "/health/ready"):
        ok(api.get(path))


def test_a_tour_reaches_every_released_operation_that_answers_with_json(start):
    responses, idle = [], start(worker=False)
    idle.event_hooks["response"].append(responses.append)
    dataset = tour_data(idle)
    ok(idle.post(f"/v1/jobs/{ok(idle.try_train(dataset, wait=0), 202)['job_id']}/cancel"))
    problem(idle.try_train(dataset, event="nothing"), "unknown_column")
    api = start()
    api.event_hooks["response"].append(responses.append)
    tour_jobs(api, tour_models(api, dataset))
    tour_inference(api)
    for each in map(promise, RELEASES):
        assert [found for response in responses for found in each.breaks(response)] == []
        reached = [each.operation(r.request) for r in responses if r.is_success]
        wanted = each.json_operations()
        assert "predict" in wanted
        assert wanted - {operation["operationId"] for operation in reached if operation} == set()


@pytest.fixture(scope="module")
def model(api):
    """Its answer holds both schemas that allow no other fields."""
    table = trial(start=["2001-01-01"])
    table = recoded(table, "time", lambda days: f"{2002 + int(days) // 100}-01-01")
    return api.train(table, name="dated", time={"start": "start", "end": "time"})


def receive(body, path=MODEL, status=200, media_type="application/json"):
    """What the tests' client gets from a server that answers so."""
    response = httpx2.Response(status, json=body, headers={"content-type": media_type})
    transport = httpx2.MockTransport(lambda request: response)
    with httpx2.Client(transport=transport, base_url="http://localhost") as client:
        return Api(client).get(path).json()


BREAKS = {
    '/: "n_rows" is a required property': drop("n_rows"),
    '/features/0: "kind" is a required property': drop("features 0 kind"),
    '/n_rows: null is not of type "integer"': put("", n_rows=None),
    '/version: "1" is not of type "integer"': put("", version="1"),
    '/status: "paused" is not one of': put("", status="paused"),
    '/created_at: "today" is not a "date-time"': put("", created_at="today"),
    "/params/n_trees: 0 is less than the minimum": put("params", n_trees=0),
    "/roles/time: ": drop("roles time end"),
}


@pytest.mark.parametrize("complaint", BREAKS)
def test_a_broken_answer_fails_the_test_that_receives_it(model, complaint):
    with pytest.raises(AssertionError, match=re.escape(f"get_model 200 {complaint}")):
        receive(edited(model, BREAKS[complaint]))


@pytest.mark.parametrize("path", ["", "features 0", "params", "roles time"])
def test_an_added_field_passes(model, path):
    answer = edited(model, put(path, extra=1))
    assert receive(answer) == answer


def test_a_later_kind_of_job_is_admitted_only_by_its_id_or_when_asked_for(api, model):
    path = f"/v1/jobs/{model['job_id']}"
    job = ok(api.get(path))
    later, broken = job | {"kind": "later"}, edited(job, drop("status"))
    assert receive(later, path) == later
    assert receive({"items": [later, job], "next_cursor": None}, "/v1/jobs?kind=all")
    for items, query in (([later, job], ""), ([later, broken], "?kind=all")):
        with pytest.raises(AssertionError, match="list_jobs 200 /items/0"):
            receive({"items": items, "next_cursor": None}, f"/v1/jobs{query}")
    with pytest.raises(AssertionError, match="get_job 200"):
        receive(edited(job, drop("kind")), path)
    request = httpx2.Request("POST", f"http://localhost{MODEL}/evaluate")
    response = httpx2.Response(202, json=later, request=request)
    assert all(promise(release).breaks(response) for release in RELEASES)


def test_a_success_keeps_its_status(model):
    with pytest.raises(AssertionError, match="get_model 201: the status is new"):
        receive(model, status=201)


@pytest.mark.parametrize("status", [404, 500])
def test_a_problem_keeps_its_form_whether_or_not_its_status_is_listed(api, status):
    answer = problem(api.get("/v1/models/nothing"), "model_not_found", 404)
    sent = {"status": status, "media_type": "application/problem+json"}
    assert receive(answer, **sent) == answer
    with pytest.raises(AssertionError, match='"code" is a required property'):
        receive(edited(answer, drop("code")), **sent)
    with pytest.raises(AssertionError, match="application/json is new"):
        receive(answer, status=status)


def test_a_route_that_no_release_has_is_skipped():
    assert receive({}, f"{MODEL}/extra") == {}
