"""Calling the service as its users do."""

import copy
import itertools
import time
from contextlib import ExitStack, closing, contextmanager

from fastapi.testclient import TestClient

from app.database import keys
from app.jobs.worker import Worker
from app.runtime.context import Context
from app.runtime.settings import Settings
from app.server.application import create_app
from app.server.handlers import HANDLERS
from tests import pools, samples
from tests.release.answers import check_answer

_names = (f"model-{k}" for k in itertools.count())


def ok(response, status=200):
    assert response.status_code == status, response.text
    return response.json() if response.content else None


def problem(response, code, status=422):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["code"] == code, response.text
    return response.json()


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


def warning(answer, code):
    (found,) = [each for each in answer["warnings"] if each["code"] == code]
    return found


def eventually(check, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, "It did not happen in time."
        time.sleep(0.03)
    return result


def records(rows):
    """A table of text as JSON rows, with numbers as numbers."""

    def typed(cell):
        try:
            return float(cell)
        except ValueError:
            return cell or None

    return [dict(zip(rows[0], map(typed, row), strict=True)) for row in rows[1:]]


class Api:
    def __init__(self, client, context=None):
        self.client, self.context = client, context
        if check_answer not in (hooks := client.event_hooks["response"]):
            hooks.append(check_answer)

    def __getattr__(self, method):
        return getattr(self.client, method)

    def try_upload(self, table, **options):
        content = table if isinstance(table, bytes) else samples.to_csv(table)
        return self.post("/v1/datasets", files={"file": ("data.csv", content)}, data=options)

    def upload(self, table, **options):
        return ok(self.try_upload(table, **options), 201)

    def try_train(self, data, wait=120, params=None, **fields):
        """`data` is a data set, or a table to upload."""
        dataset = data if isinstance(data, dict) else self.upload(data)
        body = {"name": next(_names), "dataset_id": dataset["id"], "time": "time", "event": "event"}
        body |= fields | {"params": {"n_trees": 20, "seed": 1} | (params or {})}
        return self.post("/v1/models", params={"wait": wait}, json=body)

    def train(self, data, **fields):
        model = ok(self.try_train(data, **fields), 202)
        assert model["status"] == "succeeded", model
        return model

    def try_predict(self, model, rows, **options):
        return self.post(f"/v1/models/{model['id']}/predict", json={"rows": rows} | options)

    def predict(self, model, rows, **options):
        return ok(self.try_predict(model, rows, **options))

    def curves(self, model, rows, **options):
        return self.predict(model, rows, **options)["predictions"]

    def predict_file(self, model, table, form=None, **options):
        content = table if isinstance(table, bytes) else samples.to_csv(table)
        url, files = f"/v1/models/{model['id']}/predict-file", {"file": ("rows.csv", content)}
        return self.post(url, files=files, data=form, params=options)

    def try_analyse(self, model, route, wait=120, **body):
        return self.post(f"/v1/models/{model['id']}/{route}", params={"wait": wait}, json=body)

    def analyse(self, model, route, **body):
        job = ok(self.try_analyse(model, route, **body), 202)
        assert job["status"] == "succeeded", job
        return job["result"]

    def trees(self, model, count=3):
        return [ok(self.get(f"/v1/models/{model['id']}/trees/{k}")) for k in range(count)]


@contextmanager
def service(database_url, worker=True, **settings):
    """The service in this process, with a real pool."""
    context = Context.open(Settings(database_url=database_url, **{"processes": 2} | settings))
    with ExitStack() as stack:
        stack.enter_context(closing(context.database)).migrate()
        if worker:
            with pools.borrowing():
                stack.callback(Worker(context, HANDLERS).stop)
        client = TestClient(create_app(context), base_url="http://localhost")
        yield Api(stack.enter_context(client), context)


def as_key(api, name, role="write", project="default"):
    """The same service, called with a new key."""
    key = keys.create(api.context.database, name, role, project)
    own = copy.copy(api.client)
    own.headers = {"Authorization": f"Bearer {key}"}
    return Api(own, api.context)
