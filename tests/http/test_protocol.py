"""HEAD, Allow, packed bodies, and a proxy's prefix."""

import gzip
import json
import re
import zlib

import httpx
import pytest

from tests.api import Api, ok, problem
from tests.samples import to_csv, trial
from tests.server.proxies import documented_location, nginx

ROWS = json.dumps({"rows": [{"age": 70, "arm": "drug"}] * 40_000, "outputs": []}).encode()


@pytest.fixture(scope="module")
def model(api):
    return api.train(trial(), name="m")


def test_head_gives_the_headers_of_get_and_no_body(run):
    api = run("serve").api
    api.train(trial(), name="m")
    for path in (
        "/",
        "/health/ready",
        "/v1/models/m",
        "/v1/models/m/export",
        "/v1/models/m/out-of-bag",
        "/v1/x",
    ):
        head, get = httpx.head(f"{api.base_url}{path}", trust_env=False), api.get(path)
        assert (head.status_code, head.content) == (get.status_code, b"")
        for name in ("content-type", "content-length"):
            assert head.headers.get(name) == get.headers.get(name), path


@pytest.mark.parametrize(
    ("method", "path", "allowed"),
    [
        ("PUT", "/v1/models", "GET, HEAD, POST"),
        ("POST", "/v1/jobs/x", "DELETE, GET, HEAD"),
        ("GET", "/v1/models/m/predict", "POST"),
        ("POST", "/docs", "GET, HEAD"),
    ],
)
def test_allow_names_every_method(api, method, path, allowed):
    response = api.request(method, path)
    assert (response.status_code, response.headers["Allow"]) == (405, allowed)


def test_a_packed_body_is_read_like_a_plain_one(api, model):
    def send(body, coding):
        return api.post("/v1/models/m/predict", content=body, headers={"Content-Encoding": coding})

    expected, packed = ok(send(ROWS, "identity")), gzip.compress(ROWS)
    assert ok(send(packed, "GZIP")) == ok(send(zlib.compress(ROWS), "deflate")) == expected
    assert ok(send(gzip.compress(ROWS[:99]) + gzip.compress(ROWS[99:]), "gzip")) == expected
    assert ok(send(ROWS, "gzip")) == ok(send(ROWS, "utf-8")) == expected
    for damaged in (packed[:-5], packed + b"more", packed[:40] + packed[50:]):
        assert "damaged" in problem(send(damaged, "gzip"), "invalid_request")["detail"]
    assert "Content-Encoding" in problem(send(packed, "identity"), "invalid_json")["detail"]
    refusal = send(ROWS, "br")
    assert (
        problem(refusal, "unsupported_encoding", 415)["status"],
        refusal.headers["Accept-Encoding"],
    ) == (415, "gzip, deflate")
    form = b'--x\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n%b\r\n--x--'
    headers = {"Content-Encoding": "gzip", "Content-Type": "multipart/form-data; boundary=x"}
    uploaded = api.post(
        "/v1/datasets", content=gzip.compress(form % to_csv(trial())), headers=headers
    )
    assert ok(uploaded, 201)["n_rows"] == 120


def test_the_unpacked_size_counts_against_the_limit(start):
    api, bomb = start(worker=False, max_json_bytes=100_000), gzip.compress(b" " * 10**7)
    refusal = api.post("/v1/datasets/records", content=bomb, headers={"Content-Encoding": "gzip"})
    problem(refusal, "body_too_large", 413)


def test_an_idempotency_key_is_the_same_in_quotes(api):
    def upload(key):
        return ok(
            api.post(
                "/v1/datasets", files={"file": to_csv(trial())}, headers={"Idempotency-Key": key}
            ),
            201,
        )["id"]

    assert upload('"k1"') == upload("k1") != upload('"k2"')
    assert upload('"a\\"b"') == upload('a"b')


@pytest.mark.parametrize("strips", [True, False])
def test_all_works_under_a_prefix_behind_nginx(run, strips):
    location = documented_location().replace(":8000/;", ":8000/;" if strips else ":8000;")
    with (
        nginx(run("serve", root_path="/rsf/").url, location) as url,
        httpx.Client(base_url=f"{url}/rsf", trust_env=False) as client,
    ):
        api = Api(client)
        response = api.try_train(trial(60_000), name="m", params={"n_trees": 2})
        assert response.headers["Location"] == f"/rsf/v1/models/{ok(response, 202)['id']}"
        assert api.get(url + response.headers["Location"]).is_success
        assert api.get("/v1/models/").headers["Location"] == f"{url}/rsf/v1/models"
        assert ok(api.get("/openapi.json"))["servers"] == [{"url": "/rsf"}]
        links = re.findall(r"[\"'](/[\w./-]+\.(?:js|css|json))[\"']", api.get("/docs").text)
        assert len(links) >= 3
        assert all(api.get(url + link).is_success for link in links)
        assert "error" in ok(api.get("/v2/models/none"), 404)
        assert api.put("/v1/models").headers["Allow"] == "GET, HEAD, POST"
