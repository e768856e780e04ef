"""Requests that arrive together share a call of the engine, and cannot tell."""

import asyncio

import httpx
import pytest

from app.engine import InvalidInputError
from app.predictions import batching
from tests import samples
from tests.api import codes, records

OPTIONS = (
    {},
    {"times": [30, 400]},
    {"times": [30, 400], "outputs": ["rmst"], "horizon": 90},
    {"times": [30, 400], "outputs": ["rmst"], "horizon": 20},
    {"times": [30, 400], "elapsed_column": "lasted"},
)


@pytest.fixture(scope="module", params=["one event", "causes"])
def model(api, request):
    table = samples.table("veteran")
    if request.param == "one event":
        return api.train(table, event="status")
    status = table[0].index("status")
    for row in table[1::3]:
        row[status] = "2"
    causes = [{"name": name, "values": [name]} for name in "12"]
    return api.train(table, event="status", causes=causes)


@pytest.fixture
def batches(monkeypatch):
    sizes, predict = [], batching.predict_matrix

    def counted(model, x, *others):
        sizes.append(len(x))
        if (x == 12345).any():
            raise InvalidInputError("A fault in one request.")
        return predict(model, x, *others)

    monkeypatch.setattr(batching, "predict_matrix", counted)
    return sizes


def post_together(api, model, bodies):
    async def post():
        transport = httpx.ASGITransport(api.client.app)
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as client:
            url = f"/v1/models/{model['id']}/predict"
            return await asyncio.gather(*(client.post(url, json=body) for body in bodies))

    return asyncio.run(post())


def subjects():
    rows = records(samples.table("veteran"))[:12]
    rows = [row | {"lasted": 100 * k} for k, row in enumerate(rows)]
    rows[2]["age"], rows[7]["karno"], rows[8]["celltype"] = 500, -900, "unseen"
    return rows


def test_each_gets_the_answer_and_the_warnings_that_it_gets_alone(api, model, batches):
    rows = subjects()
    parts = [rows[:1], rows[1:4], [], rows[4:6], rows[6:9], rows[9:]]
    bodies = [{"rows": part} | options for part in parts for options in OPTIONS]
    alone = [api.try_predict(model, **body) for body in bodies]
    batches.clear()
    together = post_together(api, model, bodies)
    assert batches == [len(rows)] * len(OPTIONS)
    assert [each.content for each in together] == [each.content for each in alone]
    found = {code for each in together for code in codes(each.json())}
    assert found >= {"outside_training_range", "unseen_label", "beyond_follow_up"}


def test_a_fault_stays_with_its_request(api, model, batches):
    row = subjects()[0]
    expected = api.try_predict(model, [row])
    bodies = [{"rows": [row | change]} for change in ({}, {"age": 12345}, {"age": "old"}, {})]
    batches.clear()
    together = post_together(api, model, bodies)
    assert batches == [3, 1, 1, 1]
    assert [each.status_code for each in together] == [200, 422, 422, 200]
    assert together[0].content == together[3].content == expected.content


def test_a_large_request_leaves_the_event_loop_free(api, model, batches):
    api.predict(model, subjects())
    batches.clear()
    assert len(api.curves(model, subjects() * 50)) == 600
    assert batches == []
