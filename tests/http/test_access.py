import logging
import re

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.api import ok, problem
from tests.samples import to_csv, trial

PUBLIC = re.compile("(/v2)?/health/")
PREDICTING = re.compile("/v2|.*/(predict|explain|signature)")


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def test_every_data_route_needs_a_key_and_a_predict_key_only_predicts(start):
    api = start(worker=False, api_keys="one, two", predict_keys="reader")
    for path, operations in ok(api.get("/openapi.json"))["paths"].items():
        for method in operations:
            url = re.sub("{.*?}", "x", path)
            status = {
                key: api.request(method, url, headers=bearer(key) if key else {}).status_code
                for key in (None, "on", "one,two", "reader", "two")
            }
            if PUBLIC.match(path):
                assert set(status.values()) == {200}, path
                continue
            assert [status[None], status["on"], status["one,two"]] == [401] * 3, path
            assert status["two"] not in (401, 403), path
            assert status["reader"] == (status["two"] if PREDICTING.match(path) else 403), path
    assert api.get("/v1/models").headers["WWW-Authenticate"] == "Bearer"
    problem(api.get("/v1/models", headers={"Authorization": "Basic one"}), "unauthorized", 401)


def test_idempotency_keys_belong_to_their_api_key(start):
    api = start(worker=False, api_keys="one,two")

    def upload(key):
        headers = bearer(key) | {"Idempotency-Key": "k"}
        return ok(api.post("/v1/datasets", files={"file": to_csv(trial())}, headers=headers), 201)

    assert upload("one")["id"] == upload("one")["id"] != upload("two")["id"]


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Host": "evil.example"}, "foreign_host"),
        ({"Host": "localhost.evil.example:8000"}, "foreign_host"),
        ({"Origin": "https://evil.example"}, "foreign_origin"),
        ({"Origin": "http://localhost:3000"}, "foreign_origin"),
        ({"Origin": "null"}, "foreign_origin"),
    ],
)
def test_without_keys_a_web_page_cannot_drive_the_server(api, headers, code):
    response = api.post("/v1/datasets", files={"file": to_csv(trial())}, headers=headers)
    problem(response, code, 403)
    assert "access-control-allow-origin" not in response.headers


@pytest.mark.parametrize("host", ["localhost:8000", "127.0.0.1:8000", "[::1]:8000"])
def test_its_own_page_can(api, host):
    ok(api.get("/v1/models", headers={"Host": host, "Origin": f"http://{host}"}))


def test_cors_and_other_hosts_are_allowed_when_configured(start):
    api = start(worker=False, cors_origins="https://app.example", allow_anonymous=True)
    headers = {"Origin": "https://app.example", "Host": "rsf.example"}
    response = api.get("/v1/models/absent", headers=headers)
    assert (response.status_code, response.headers["access-control-allow-origin"]) == (
        404,
        headers["Origin"],
    )
    problem(
        api.get("/v1/models", headers={"Origin": "https://other.example"}), "foreign_origin", 403
    )


def test_logs_hold_request_ids_but_no_keys_or_row_values(start, caplog, monkeypatch):
    caplog.set_level(logging.INFO, "app")
    api = start(api_keys="secret-key")
    api.client.headers.update(bearer("secret-key") | {"X-Request-ID": "trace-7"})
    model = api.train(trial(arm=["secret-label", "b"]))
    rows = [{"age": "secret-age", "arm": "b"}]
    problem(api.try_predict(model, rows), "not_a_number")
    monkeypatch.setattr("app.engine.values.CellReader.read", lambda _, cell: int(cell))
    assert "trace-7" in problem(api.try_predict(model, rows), "internal_error", 500)["detail"]
    assert "request=trace-7 POST /v1/models/{ref}/predict 422" in caplog.text
    assert "ValueError" in caplog.text
    assert "secret" not in caplog.text


def test_metrics_count_requests_jobs_and_the_cache(api, pbc):
    def figure(name, **labels):
        families = text_string_to_metric_families(api.get("/metrics").text)
        samples = (sample for family in families for sample in family.samples)
        return sum(
            s.value for s in samples if s.name == name and labels.items() <= s.labels.items()
        )

    route = {"route": "/v1/models/{ref}/trees/{index}", "status": "200"}
    before = figure("rsf_requests_total", **route), figure("rsf_cache_hits_total")
    api.trees(pbc, 3)
    assert figure("rsf_requests_total", **route) == before[0] + 3
    assert figure("rsf_cache_hits_total") >= before[1] + 2
    assert figure("rsf_cache_bytes") > pbc["size_bytes"]
    assert figure("rsf_jobs", status="succeeded") == 1
