"""The OpenAPI document: FastAPI's, with our errors and keys in place of its own."""

from fastapi import FastAPI
from pydantic.json_schema import JsonSchemaMode, models_json_schema

from app.common.schemas import InferenceError, Problem
from app.database.orm import Json
from app.http.portable import make_portable
from app.http.problems import INFERENCE_PREFIX, MEDIA_TYPE
from app.http.routing import ACCESS_FIELD

OCTETS = "application/octet-stream"
_SCHEMAS = "#/components/schemas/"
_MODE: JsonSchemaMode = "serialization"
_ERRORS = {
    "400": "The request is malformed.",
    "401": "The API key is absent or wrong.",
    "403": "The key, the host or the origin may not do this.",
    "404": "There is no such thing.",
    "409": "The thing is in a state that does not allow this.",
    "412": "The alias is not where `If-Match` expects it.",
    "413": "The request passes a limit.",
    "415": "The body's `Content-Encoding` is not gzip or deflate.",
    "422": "The input is wrong. `detail` names the cause and the cure.",
    "429": "The queue is full, or other work holds the memory. See `Retry-After`.",
    "503": "The database or the disk is full or out of reach.",
}
_HEADERS = {
    "Location": "Where to GET what was made or started.",
    "Retry-After": "The seconds to wait before trying again.",
    "WWW-Authenticate": "Always `Bearer`.",
    "ETag": "An alias's entity tag, for `If-Match`. A GET gives it only for `name@alias`.",
    "RSF-Model": "The version that answered, as `name@3`.",
    "RSF-Warnings": "The warnings as a JSON list, the gravest first.",
}
_HEADERS_OF_STATUS = {
    "201": ["Location"],
    "202": ["Location"],
    "401": ["WWW-Authenticate"],
    "429": ["Retry-After"],
    "503": ["Retry-After"],
}
_HEADERS_OF_OPERATION = {
    "get_model": ["ETag"],
    "set_alias": ["ETag"],
    "predict_file": ["RSF-Model", "RSF-Warnings"],
    "predict_out_of_bag": ["RSF-Model", "RSF-Warnings"],
    "plot_prediction": ["RSF-Warnings"],
    "plot_explanation": ["RSF-Warnings"],
}
_PATH_PARAMETERS = {
    "dataset_id": "The `id` of a data set.",
    "job_id": "The `id` of a job.",
    "index": "The tree's place in the forest, counted from 0.",
}


def binary_answer(*media_types: str) -> dict[int | str, Json]:
    """Plain bytes are always among the types, as generated Python clients can take no other."""
    binary = {"schema": {"type": "string", "format": "binary"}}
    return {200: {"content": dict.fromkeys((*media_types, OCTETS), binary)}}


def complete(app: FastAPI) -> Json:
    document = FastAPI.openapi(app)
    components = document["components"]
    if "securitySchemes" in components:  # FastAPI keeps the document, so this is done already
        return document
    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    errors = [(kind, _MODE) for kind in (Problem, InferenceError)]
    _, found = models_json_schema(errors, ref_template=_SCHEMAS + "{model}")
    schemas = components["schemas"]
    for name, schema in found["$defs"].items():
        schemas.setdefault(name, schema)
    del schemas["HTTPValidationError"], schemas["ValidationError"]
    components["responses"] = {
        kind + status: {
            "description": text,
            "content": {media: {"schema": {"$ref": _SCHEMAS + kind}}},
        }
        | _headers(_HEADERS_OF_STATUS.get(status))
        for kind, media in (("Problem", MEDIA_TYPE), ("InferenceError", "application/json"))
        for status, text in _ERRORS.items()
    }
    for path, operations in document["paths"].items():
        for operation in operations.values():
            _complete_operation(path, operation)
    make_portable(document)
    return document


def _headers(names: list[str] | None) -> Json:
    found = {k: {"description": _HEADERS[k], "schema": {"type": "string"}} for k in names or ()}
    return {"headers": found} if found else {}


def _complete_operation(path: str, operation: Json) -> None:
    responses, is_public = operation["responses"], operation.pop(ACCESS_FIELD) == "public"
    of_operation = _HEADERS_OF_OPERATION.get(operation["operationId"])
    for status, response in responses.items():
        response |= _headers(_HEADERS_OF_STATUS.get(status, of_operation))
    for parameter in operation.get("parameters", ()):
        if text := _PATH_PARAMETERS.get(parameter["name"]):
            parameter.setdefault("description", text)
    if not is_public:
        operation["security"] = [{"key": []}, {}]
    has_body, has_subject = "requestBody" in operation, "{" in path or "202" in responses
    applies = {"400": has_body, "415": has_body} | dict.fromkeys(
        ("401", "413", "429"), not is_public
    )
    applies |= {"404": has_subject, "409": has_subject}
    applies["412"] = any(each["name"] == "If-Match" for each in operation.get("parameters", ()))
    kind = "InferenceError" if path.startswith(INFERENCE_PREFIX) else "Problem"
    for status in _ERRORS:
        if applies.get(status, True):
            responses[status] = {"$ref": f"#/components/responses/{kind}{status}"}
    operation["responses"] = dict(sorted(responses.items()))
