"""The OpenAPI document keeps all that each release's document promised."""

import pytest

from tests.release import snapshot
from tests.release.edits import add, at, drop, edited, put
from tests.release.releases import FIRST, RELEASES, SECOND, released
from tests.release.route_breaks import route_breaks
from tests.release.schema_breaks import resolve

LIST, TRAIN = "paths /v1/models get", "paths /v1/models post"
NULL, TEXT = {"type": "null"}, {"type": "string"}


def schema(name):
    return f"components schemas {name}"


def field(name):
    return schema(name.replace(".", " properties "))


def fields(name):
    return f"{schema(name)} properties"


@pytest.fixture(scope="module")
def document():
    return snapshot.openapi()


@pytest.mark.parametrize("release", RELEASES)
def test_nothing_released_is_gone_or_narrowed(release, document):
    found = route_breaks(released(release, "openapi"), document)
    assert not found, "\n".join(found)


ROUTE_BREAKS = {
    "GET /v1/models: is gone": drop(LIST),
    "the operation id is no longer list_models": put(LIST, operationId="models"),
    "GET /v1/models: the first tag is no longer Models": put(LIST, tags=["Forests"]),
    "GET /v1/models: needs other credentials": put(LIST, security=[{"key": []}]),
    "GET /health/live: needs other credentials": put(
        "paths /health/live get", security=[{"key": []}, {}]
    ),
    "query limit: is gone": drop(f"{LIST} parameters limit"),
    "header Idempotency-Key: is gone": drop(f"{TRAIN} parameters Idempotency-Key"),
    "query limit: is now required": put(f"{LIST} parameters limit", required=True),
    "query owner: is now required": add(
        f"{LIST} parameters", {"name": "owner", "in": "query", "required": True, "schema": TEXT}
    ),
    "query limit: maximum is tighter": put(f"{LIST} parameters limit schema", maximum=999),
    "query limit: the default was 50, and is 20": put(
        f"{LIST} parameters limit schema", default=20
    ),
    "GET /v1/models body: is now required": put(LIST, requestBody={"required": True}),
    "body application/json: is gone": drop(f"{TRAIN} requestBody content application/json"),
    "POST /v1/models 202: is gone": drop(f"{TRAIN} responses 202"),
    "POST /v1/models 429: is gone": drop(f"{TRAIN} responses 429"),
    "200 image/png: is gone": drop(
        "paths /v1/jobs/{job_id}/plot get responses 200 content image/png"
    ),
}
REQUEST_BREAKS = {
    "body.exclude: is gone": drop(field("TrainRequest.exclude")),
    "body.features: is now required": add(f"{schema('TrainRequest')} required", "features"),
    "body.time.format: is now required": add(f"{schema('DateSpan')} required", "format"),
    "body.params.n_trees: minimum is tighter": put(field("TrainParams.n_trees"), minimum=2),
    "body.horizon: minimum is tighter": put(
        field("PredictRequest.horizon anyOf 0"), exclusiveMinimum=0
    ),
    "body.times[]: maximum is tighter": put(field("PredictRequest.times anyOf 0 items"), maximum=9),
    "body.rows: minItems is tighter": put(field("PredictRequest.rows"), minItems=1),
    "body.event: maxLength is tighter": put(field("TrainRequest.event"), maxLength=99),
    "body.name: pattern has changed": put(field("TrainRequest.name"), pattern="^[a-z]+$"),
    "body.n_times: multipleOf has changed": put(field("PredictRequest.n_times"), multipleOf=2),
    'body.params.sampling: no longer takes "none"': drop(field("TrainParams.sampling enum 2")),
    "body.time: no longer takes object": drop(field("TrainRequest.time then oneOf 1")),
    "body.features: no longer takes null": drop(field("TrainRequest.features anyOf 1")),
    "body.level: no longer takes number": put(field("VimpRequest.level"), type="integer"),
    "body.event: no longer takes string": put(field("TrainRequest.event"), enum=["event"]),
    "body.rows[].*: no longer takes any value": put(
        field("PredictRequest.rows items"), additionalProperties=TEXT
    ),
    "nsplit: the default was 10, and is 5": put(field("TrainParams.nsplit"), default=5),
    "mtry: the default was null, and is 3": put(field("TrainParams.mtry"), default=3),
    "strict: the default was false, and is null": drop(field("PredictRequest.strict default")),
}
ANSWER_BREAKS = {
    "202.n_rows: is gone": drop(field("Model.n_rows")),
    "202.params.seed: is gone": drop(field("TrainParams.seed")),
    "422.detail: is gone": drop(field("Problem.detail")),
    "200.result.uno_c: is gone": drop(field("EvaluateResult.uno_c")),
    "{job_id} 200.result.model.n_rows: is gone": drop(field("Model.n_rows")),
    "202.aliases: may be absent": at(f"{schema('Model')} required", lambda r: r.remove("aliases")),
    "202.n_rows: may now be null": put(field("Model.n_rows"), type=["integer", "null"]),
    "202.version: may now be number": put(field("Model.version"), type="number"),
    '202.status: may now be "paused"': add(field("Model.status enum"), "paused"),
    "202.status: may now be string": drop(field("Model.status enum")),
    "202.created_at: format has changed": put(field("Model.created_at"), format="date"),
    "200.first_rows[].*: may now be boolean": add(
        field("Dataset.first_rows items patternProperties ^ anyOf"), {"type": "boolean"}
    ),
    "GET /v1/jobs/{job_id} 200: may now be string": add(f"{schema('Job')} oneOf", TEXT),
    # These widen a request, but the schema is also that of an answer.
    '202.params.sampling: may now be "all"': add(field("TrainParams.sampling enum"), "all"),
    "202.params.n_trees: minimum is looser": put(field("TrainParams.n_trees"), minimum=0),
    "202.roles.time.end: may be absent": put(schema("DateSpan"), required=["start"]),
}
BREAKS = ROUTE_BREAKS | REQUEST_BREAKS | ANSWER_BREAKS


@pytest.mark.parametrize("complaint", BREAKS)
def test_a_break_is_named(document, complaint):
    found = route_breaks(released(FIRST, "openapi"), edited(document, BREAKS[complaint]))
    assert any(each.endswith(complaint) for each in found), found


LATER_BREAKS = {
    "POST /v1/models/{ref}/explain: is gone": drop("paths /v1/models/{ref}/explain post"),
    "body.elapsed_column: is gone": drop(field("PredictRequest.elapsed_column")),
    "body.entry: is gone": drop(field("TrainRequest.entry")),
    "200.result.skill: is gone": drop(field("EvaluateResult.skill")),
}


@pytest.mark.parametrize("complaint", LATER_BREAKS)
def test_what_the_second_release_added_is_held_by_it_alone(document, complaint):
    changed = edited(document, LATER_BREAKS[complaint])
    found = route_breaks(released(SECOND, "openapi"), changed)
    assert any(each.endswith(complaint) for each in found), found
    assert route_breaks(released(FIRST, "openapi"), changed) == []


def rewritten(node, change):
    if isinstance(node, list):
        return [rewritten(each, change) for each in node]
    if isinstance(node, dict):
        return {key: rewritten(value, change) for key, value in change(node).items()}
    return node


def inline(document):
    document.update(rewritten(document, lambda node: resolve(node, document)))


def reorder(document):
    def turned(node):
        lists = ("anyOf", "oneOf", "enum", "required", "parameters")
        return {
            key: value[::-1] if key in lists and isinstance(value, list) else value
            for key, value in reversed(node.items())
        }

    document.update(rewritten(document, turned))


def test_a_schema_keeps_its_name_even_if_nothing_refers_to_it(document):
    changed = edited(edited(document, inline), drop(schema("DateSpan")))
    assert route_breaks(released(FIRST, "openapi"), changed) == ["schema DateSpan: is gone"]


HARMLESS = {
    "a route": put("paths /v1/models", patch={"operationId": "rename", "responses": {}}),
    "a parameter": add(f"{LIST} parameters", {"name": "owner", "in": "query", "schema": TEXT}),
    "a status": put(f"{LIST} responses", **{"410": {}}),
    "a media type": put(f"{LIST} responses 200 content", **{"text/csv": {"schema": TEXT}}),
    "a field of a request": put(fields("TrainRequest"), owner=TEXT),
    "a field of an answer": put(fields("Model"), owner=TEXT),
    "a field of both": put(fields("TrainParams"), owner=TEXT),
    "an option of a request": add(field("PredictRequest.outputs items enum"), "hazard"),
    "a branch of a request": add(field("TrainRequest.time then oneOf"), NULL),
    "a looser bound": put(f"{LIST} parameters limit schema", maximum=5000),
    "no pattern": drop(field("TrainRequest.name pattern")),
    "a request that needs less": put(schema("TrainRequest"), required=["name"]),
    "an answer that is never null": drop(field("Model.oob_error anyOf 1")),
    "other words": put(field("Model.name"), description="What it is called."),
    "a bound written otherwise": put(field("TrainParams.n_trees"), minimum=0, exclusiveMinimum=0),
    "a union written otherwise": put(fields("Model"), job_id={"type": ["null", "string"]}),
    "inlining": inline,
    "reordering": reorder,
}


@pytest.mark.parametrize("change", HARMLESS)
def test_adding_and_reshaping_are_no_breaks(document, change):
    assert route_breaks(released(FIRST, "openapi"), edited(document, HARMLESS[change])) == []
