"""What the OpenAPI document says beside the shapes."""

import json

from tests.api import ok
from tests.samples import ROOT, trial

DOCUMENT = json.loads((ROOT / "docs/openapi.json").read_text())


def test_every_field_and_parameter_is_described():
    fields = {
        f"{owner}.{name}": field
        for owner, schema in DOCUMENT["components"]["schemas"].items()
        for name, field in schema.get("properties", {}).items()
    }
    fields |= {
        f"{operation['operationId']}.{each['name']}": each
        for path in DOCUMENT["paths"].values()
        for operation in path.values()
        for each in operation.get("parameters", ())
    }
    assert len(fields) > 900
    assert [name for name, field in fields.items() if not field.get("description")] == []


def test_the_headers_that_are_sent_are_declared(start):
    api = start(max_queued_jobs=1)
    model, ref = api.train(trial()), "/v1/models/{ref}"
    ok(api.put(f"/v1/models/{model['id']}/aliases/live"))
    api.context.signals.close()  # so the next job stays in the queue
    answers = [
        ("/v1/datasets", api.try_upload(trial())),
        (f"{ref}/aliases/{{alias}}", api.put(f"/v1/models/{model['id']}/aliases/live")),
        (ref, api.get(f"/v1/models/{model['name']}@live")),
        (f"{ref}/predict-file", api.predict_file(model, trial())),
        ("/v1/models", api.try_train(trial(), wait=0)),
        ("/v1/models", api.try_train(trial(), wait=0)),
    ]
    assert [answer.status_code for _, answer in answers] == [201, 200, 200, 200, 202, 429]
    for path, answer in answers:
        responses = DOCUMENT["paths"][path][answer.request.method.lower()]["responses"]
        response = responses[str(answer.status_code)]
        if "$ref" in response:
            response = DOCUMENT["components"]["responses"][response["$ref"].rpartition("/")[2]]
        sent = {name for name in answer.headers if not name.startswith(("content-", "x-"))}
        assert sent == set(map(str.lower, response["headers"])), path
