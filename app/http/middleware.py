"""What wraps the whole app: request ids, the log, figures, and the guard against web pages."""

import logging
import re
import secrets
import time

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.common.errors import ForbiddenError, quote
from app.http import problems
from app.runtime import metrics
from app.runtime.machine import is_loopback
from app.runtime.settings import Settings

_REQUEST_ID = re.compile(r"[\w.:-]{1,128}", re.ASCII)
_METHODS = {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"}

log = logging.getLogger(__name__)


class Observe:
    """Gives each request an id, a line in the log and its figures."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        given = Headers(scope=scope).get("x-request-id", "")
        scope["request_id"] = given if _REQUEST_ID.fullmatch(given) else secrets.token_hex(8)
        began, status = time.perf_counter(), 500

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [
                    *message["headers"],
                    (b"x-request-id", scope["request_id"].encode()),
                    (b"x-content-type-options", b"nosniff"),
                ]
            await send(message)

        try:
            return await self._app(scope, receive, send_with_id)
        finally:
            _record(scope, status, time.perf_counter() - began)


def _record(scope: Scope, status: int, seconds: float) -> None:
    # The route's template, as a path or a query may hold anything that a caller typed.
    route = getattr(scope.get("route"), "path", "other")
    method = scope["method"] if scope["method"] in _METHODS else "other"
    metrics.REQUESTS.labels(method, route, status).inc()
    metrics.REQUEST_SECONDS.labels(method, route).observe(seconds)
    log.info(
        "request=%s %s %s %d %.1fms", scope["request_id"], method, route, status, seconds * 1e3
    )


class Guard:
    """Keeps web pages from driving a server that has no keys, and turns errors into problems."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._settings = app, settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        has_begun = False

        async def send_and_note(message: Message) -> None:
            nonlocal has_begun
            has_begun = True
            await send(message)

        try:
            if not self._settings.has_keys:
                self._refuse_foreign(Headers(scope=scope))
            return await self._app(scope, receive, send_and_note)
        except Exception as error:
            response = problems.answer(error, scope)
            # An answer that has begun is left unfinished, which the client sees as an error.
            return None if has_begun else await response(scope, receive, send)

    def _refuse_foreign(self, headers: Headers) -> None:
        host, origin = headers.get("host", "localhost"), headers.get("origin")
        name = re.sub(r":\d*$", "", host).strip("[]")
        if not (self._settings.allow_anonymous or is_loopback(name)):
            raise ForbiddenError(
                "foreign_host",
                f"Without keys the server answers only as localhost, not as {quote(host)}. Set "
                "RSF_API_KEYS, or RSF_ALLOW_ANONYMOUS.",
            )
        allowed = (f"http://{host}", f"https://{host}", *self._settings.cors_origins)
        if origin is not None and origin not in allowed and "*" not in allowed:
            detail = f"Pages from {quote(origin)} may not call this server. See RSF_CORS_ORIGINS."
            raise ForbiddenError("foreign_origin", detail)
