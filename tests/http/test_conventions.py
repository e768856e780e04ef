from concurrent.futures import ThreadPoolExecutor

import pytest

from app import demo
from app.database.orm import DEMO_DATASET_ID
from tests.api import ok, problem
from tests.samples import to_csv, trial


@pytest.mark.parametrize(
    ("body", "code", "hint"),
    [
        (b'{"rows": [{"age": NaN}]}', "invalid_json", "send null"),
        (b'{"rows": [', "invalid_json", "not valid JSON"),
        (b'{"rows": [{"a": "\\ud800"}]}', "invalid_json", "not valid JSON"),
        (b"\xff\xfe", "invalid_json", "not valid JSON"),
        (b"", "invalid_request", "`rows` is required"),
        (b"[]", "invalid_request", "The body"),
        (b'{"rows": [], "time": [1]}', "invalid_request", "`time` is not a field"),
        (b'{"rows": [{}, 5]}', "invalid_request", "`rows.1`"),
        (b'{"rows": [{"a": ' + b"[" * 30 + b"]" * 30 + b"}]}", "too_deep", "RSF_MAX_JSON_DEPTH"),
        (b"[" * 100_000 + b"]" * 100_000, "too_deep", "RSF_MAX_JSON_DEPTH"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_body_gets_a_problem_that_names_the_cause(api, pbc, body, code, hint):
    assert hint in problem(api.post("/v1/models/pbc/predict", content=body), code)["detail"]


def test_wrong_routes_methods_and_parameters_get_problems(api):
    problem(api.get("/v1/nothing"), "not_found", 404)
    problem(api.patch("/v1/models"), "method_not_allowed", 405)
    problem(api.get("/v1/models/%00"), "model_not_found", 404)
    problem(api.get("/v1/jobs/%00"), "job_not_found", 404)
    assert "limit, cursor" in problem(api.get("/v1/datasets?limt=3"), "invalid_request")["detail"]
    problem(api.get("/v1/datasets?limit=3&limit=4"), "invalid_request")
    assert (
        "-F"
        in problem(api.post("/v1/datasets", content=b"a,b\n1,2\n"), "invalid_request")["detail"]
    )
    problem(api.try_upload(trial(), decimals=","), "invalid_request")


def test_a_request_keeps_its_id_or_gets_one(api):
    assert api.get("/v1/nothing", headers={"X-Request-ID": "a-1"}).headers["X-Request-ID"] == "a-1"
    assert (
        " " not in api.get("/health/live", headers={"X-Request-ID": "a b"}).headers["X-Request-ID"]
    )


def test_an_idempotency_key_creates_once_even_in_a_race(api):
    def upload(table, key="k"):
        return api.post(
            "/v1/datasets", files={"file": to_csv(table)}, headers={"Idempotency-Key": key}
        )

    with ThreadPoolExecutor(4) as threads:
        (dataset_id,) = {ok(each, 201)["id"] for each in threads.map(upload, [trial()] * 4)}
    problem(upload(trial(seed=1)), "idempotency_key_reused")
    assert ok(upload(trial(), "other"), 201)["id"] != dataset_id

    body = {"name": "once", "dataset_id": dataset_id, "time": "time", "event": "event"}

    def train(body):
        return api.post("/v1/models?wait=60", json=body, headers={"Idempotency-Key": "k"})

    with ThreadPoolExecutor(4) as threads:
        assert {ok(each, 202)["version"] for each in threads.map(train, [body] * 4)} == {1}
    problem(train(body | {"exclude": ["age"]}), "idempotency_key_reused")


@pytest.mark.slow
def test_the_demo_is_added_once_and_every_example_works_on_it(start):
    api = start()
    for _ in range(2):
        demo.install(api.context)
    assert [len(ok(api.get(f"/v1/{what}"))["items"]) for what in ("datasets", "models")] == [1, 1]
    document, tried = ok(api.get("/openapi.json")), 0
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            assert operation["description"], path
            if (
                content := operation.get("requestBody", {})
                .get("content", {})
                .get("application/json")
            ):
                name = content["schema"]["$ref"].rpartition("/")[2]
                (example,) = document["components"]["schemas"][name]["examples"]
                url = path.format(
                    ref="pbc", version=1, dataset_id=DEMO_DATASET_ID
                ) + "?wait=120" * ("202" in operation["responses"])
                response = api.request(method, url, json=example)
                assert response.is_success, response.text
                if response.status_code == 202:
                    assert response.json()["status"] == "succeeded", response.text
                tried += 1
    assert tried >= 3


def test_the_docs_page_needs_no_other_host(api):
    page = api.get("/docs").text
    assert "swagger-ui-bundle.js" in page
    assert "https://" not in page
    assert api.get("/static-offline-docs/swagger-ui-bundle.js").status_code == 200
