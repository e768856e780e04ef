"""Holding real answers to the schemas of every release. `tests.api` sends each one through here."""

import re
from functools import cache

import jsonschema_rs
import orjson

from tests.release.releases import RELEASES, released
from tests.release.route_breaks import operations
from tests.release.schema_breaks import resolve

JSON_TYPES = {"application/json", "application/problem+json"}
# A client meets a later kind of job only by its id, or by asking for it with `kind`.
JOB_BY_ID = {"get_job", "cancel_job"}


def _opened(node):
    """The same, with added fields allowed."""
    if isinstance(node, list):
        return [_opened(each) for each in node]
    if isinstance(node, dict):
        closed = ("additionalProperties", False)
        return {key: _opened(value) for key, value in node.items() if (key, value) != closed}
    return node


class Promise:
    """What one release said of its answers."""

    def __init__(self, release):
        self._release, self._validators = release, {}
        self._document = _opened(released(release, "openapi"))
        self._routes = [
            (method, re.compile(re.sub(r"\\{\w+\\}", "[^/]+", re.escape(path))), operation)
            for (method, path), operation in operations(self._document).items()
        ]
        self._routes.sort(key=lambda route: route[1].pattern.count("[^/]+"))  # fixed paths first

    def operation(self, request):
        for method, path, operation in self._routes:
            if method == request.method and path.fullmatch(request.url.path):
                return operation
        return None

    def json_operations(self):
        """The ids of the operations that answer a success with JSON."""
        return {
            operation["operationId"]
            for _, _, operation in self._routes
            for status in operation["responses"]
            if status.startswith("2") and self._content(operation, status).keys() & JSON_TYPES
        }

    def breaks(self, response):
        media_type = response.headers.get("content-type", "").partition(";")[0]
        if media_type not in JSON_TYPES or not (operation := self.operation(response.request)):
            return []
        status = str(response.status_code)
        where = f"{self._release} {operation['operationId']} {status}"
        if status not in operation["responses"]:
            if not response.is_error:
                return [f"{where}: the status is new"]
            status = "422"  # all errors of an operation have one form
        content = self._content(operation, status)
        if media_type not in content:
            return [f"{where}: {media_type} is new"] if content.keys() & JSON_TYPES else []
        body = orjson.loads(response.read())
        name = response.is_success and operation["operationId"]
        if name in JOB_BY_ID and self._is_later_job(body):
            return []
        if name == "list_jobs" and "kind" in response.request.url.params:
            body["items"] = [each for each in body["items"] if not self._is_later_job(each)]
        errors = self._validator(content[media_type]["schema"]).iter_errors(body)
        return [
            f"{where} /{'/'.join(map(str, each.instance_path))}: {each.message[-300:]}"
            for each in errors
        ]

    def _is_later_job(self, job):
        known = self._document["components"]["schemas"]["Job"]["discriminator"]["mapping"]
        return isinstance(job.get("kind"), str) and job["kind"] not in known

    def _content(self, operation, status):
        return resolve(operation["responses"][status], self._document).get("content", {})

    def _validator(self, schema):
        key = orjson.dumps(schema)
        if key not in self._validators:
            self._validators[key] = jsonschema_rs.Draft202012Validator(
                schema | {"components": self._document["components"]}, validate_formats=True
            )
        return self._validators[key]


promise = cache(Promise)


def check_answer(response):
    found = [each for release in RELEASES for each in promise(release).breaks(response)]
    assert not found, "\n".join(found[:10])
