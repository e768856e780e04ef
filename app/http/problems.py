"""Errors as RFC 9457 problems: the one place where they get their HTTP status."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import Scope

from app.common import errors
from app.common.errors import QUOTED, ServiceError, quote
from app.common.schemas import Fault, InferenceError, Problem
from app.database.connection import UNAVAILABLE
from app.engine import InvalidInputError
from app.http.conventions import own_path
from app.runtime.logs import log_fault

MEDIA_TYPE = "application/problem+json"
INFERENCE_PREFIX = "/v2"  # the Open Inference Protocol has errors of its own

_STATUS = {
    errors.InvalidError: 422,
    errors.NotFoundError: 404,
    errors.ConflictError: 409,
    errors.PreconditionError: 412,
    errors.TooLargeError: 413,
    errors.UnsupportedError: 415,
    errors.GoneError: 400,
    errors.BusyError: 429,
    errors.UnauthorizedError: 401,
    errors.ForbiddenError: 403,
    errors.UnavailableError: 503,
}
_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    415: {"Accept-Encoding": "gzip, deflate"},
    429: {"Retry-After": "10"},
    503: {"Retry-After": "2"},
}
_MOST_FAULTS = 20

log = logging.getLogger(__name__)


def answer(error: Exception, scope: Scope) -> Response:
    problem = _describe(error, scope["request_id"])
    headers = _HEADERS.get(problem.status, {}) | dict(getattr(error, "headers", None) or {})
    if own_path(scope).startswith(INFERENCE_PREFIX):
        body = InferenceError(error=problem.detail, code=problem.code)
        return Response(body.model_dump_json(), problem.status, headers, "application/json")
    return Response(problem.model_dump_json(), problem.status, headers, MEDIA_TYPE)


def _describe(error: Exception, request_id: str) -> Problem:
    if isinstance(error, ServiceError):
        return _problem(_STATUS[type(error)], error.code, error.detail, error.faults)
    if isinstance(error, RequestValidationError):
        faults = [_fault(each) for each in error.errors()[:_MOST_FAULTS]]
        detail = " ".join(fault.message for fault in faults[:QUOTED])
        return _problem(422, "invalid_request", detail, faults)
    if isinstance(error, InvalidInputError):
        return _problem(422, "invalid_input", str(error))
    if isinstance(error, HTTPException):
        code = HTTPStatus(error.status_code).phrase.lower().replace(" ", "_")
        detail = f"{str(error.detail).rstrip('.')}. /docs describes every route."
        return _problem(error.status_code, code, detail)
    if isinstance(error, ClientDisconnect):
        return _problem(400, "bad_request", "The connection ended before the request did.")
    log_fault(log, f"request={request_id} failed", error)
    if isinstance(error, MemoryError):
        return _problem(
            503, "not_enough_memory", "The server ran out of memory. Send less at once."
        )
    if isinstance(error, (*UNAVAILABLE, OSError)):
        detail = "The database or the disk is full, locked or out of reach. Try again."
        return _problem(503, "storage_unavailable", detail)
    detail = f"The service met a fault of its own. Its log has it, under request {request_id}."
    return _problem(500, "internal_error", detail)


def _problem(status: int, code: str, detail: str, faults: Sequence[Fault] = ()) -> Problem:
    title = HTTPStatus(status).phrase
    return Problem(title=title, status=status, code=code, detail=detail, errors=list(faults))


def _fault(error: Mapping[str, Any]) -> Fault:
    """pydantic's complaint, without the echo of the input, which may be huge."""
    path = [part for part in error["loc"][1:] if not str(part).startswith("<")]  # no union tags
    field = ".".join(str(part)[:100] for part in path)
    row = path[1] if len(path) > 1 and path[0] == "rows" else None
    if error["type"] == "missing":
        message = f"`{field or 'the body'}` is required."
    elif error["type"] == "extra_forbidden":
        message = f"`{field}` is not a field of this request. /docs lists them."
    else:
        given = error.get("input")
        shown = f" (it is {quote(given)})" if isinstance(given, str | int | float) else ""
        complaint = error["msg"].removeprefix("Value error, ").rstrip(".")
        where = f"`{field}`" if field else f"The {error['loc'][0]}"  # the body or the query
        message = f"{where}: {complaint}{shown}."
    return Fault(message=message, row=row, field=field or None)
