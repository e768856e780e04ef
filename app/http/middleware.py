"""What wraps the whole app: request ids, the log, memory, and the guard against web pages."""

import asyncio
import logging
import re
import secrets
import time
from collections.abc import Awaitable
from typing import TypeVar

from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.common.errors import ForbiddenError, quote
from app.http import problems
from app.http.conventions import is_head, own_path
from app.runtime import memory, metrics
from app.runtime.context import Context
from app.runtime.machine import is_loopback

_REQUEST_ID = re.compile(r"[\w.:-]{1,128}", re.ASCII)
STALL_SECONDS = 60
_BLOCK_BYTES = 1 << 20
_METHODS = {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"}

T = TypeVar("T")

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
    method = "HEAD" if is_head(scope) else method
    metrics.REQUESTS.labels(method, route, status).inc()
    metrics.REQUEST_SECONDS.labels(method, route).observe(seconds)
    log.info(
        "request=%s %s %s %d %.1fms", scope["request_id"], method, route, status, seconds * 1e3
    )


class Holding:
    """Gives each request its hold on memory, until its answer has left or its client stalls."""

    def __init__(self, app: ASGIApp, ledger: memory.Ledger) -> None:
        self._app, self._ledger = app, ledger

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        hold, is_received = memory.Hold(self._ledger), False

        async def in_time(step: Awaitable[T]) -> T:
            if not hold.counted:
                return await step
            try:
                async with asyncio.timeout(STALL_SECONDS):
                    return await step
            except TimeoutError:
                raise ClientDisconnect from None

        async def receive_in_time() -> Message:
            nonlocal is_received
            message = await (receive() if is_received else in_time(receive()))
            is_received = not message.get("more_body")
            return message

        async def send_in_blocks(message: Message) -> None:
            """The server would take a whole body into its buffer, and keep it there unseen."""
            body, first = message.get("body", b""), 0
            while len(body) - first > _BLOCK_BYTES:
                block = body[first : (first := first + _BLOCK_BYTES)]
                await in_time(send({**message, "body": block, "more_body": True}))
            await in_time(send({**message, "body": body[first:]} if first else message))

        token = memory.current.set(hold)
        try:
            await self._app(scope, receive_in_time, send_in_blocks)
        finally:
            memory.current.reset(token)
            await hold.release()


class Guard:
    """Keeps web pages from driving a server that has no keys, and turns errors into problems."""

    def __init__(self, app: ASGIApp, context: Context) -> None:
        self._app, self._settings, self._keys = app, context.settings, context.keys

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        has_begun = False

        async def send_and_note(message: Message) -> None:
            nonlocal has_begun
            has_begun = True
            await send(message)

        try:
            if not self._keys.is_locked:
                await self._guard(scope)
            return await self._app(scope, receive, send_and_note)
        except Exception as error:
            response = problems.answer(error, scope)
            # An answer that has begun is left unfinished, which the client sees as an error.
            return None if has_begun else await response(scope, receive, send)

    async def _guard(self, scope: Scope) -> None:
        try:
            self._refuse_foreign(Headers(scope=scope), own_path(scope))
        except ForbiddenError:
            await self._keys.refresh(at_once=True)  # the first key may have been made just now
            if not self._keys.is_locked:
                raise

    def _refuse_foreign(self, headers: Headers, path: str) -> None:
        host, origin = headers.get("host", "localhost"), headers.get("origin")
        if not self._is_trusted(host):
            raise ForbiddenError(
                "foreign_host",
                f"Without keys the server answers only as localhost, not as {quote(host)}. Run "
                "`rsf keys create`, or set RSF_API_KEYS or RSF_ALLOW_ANONYMOUS.",
            )
        allowed = (f"http://{host}", f"https://{host}", *self._settings.cors_origins)
        # The page's own script must load, if only to show this refusal.
        if origin is None or origin in allowed or "*" in allowed or path.startswith("/static/"):
            return
        # A proxy may have rewritten the host, and then only the browser knows.
        if headers.get("sec-fetch-site") == "same-origin" and self._is_trusted(
            origin.partition("://")[2]
        ):
            return
        detail = (
            f"Pages from {quote(origin)} may not call this server. See RSF_CORS_ORIGINS, or let a "
            "proxy pass on the header `Host`."
        )
        raise ForbiddenError("foreign_origin", detail)

    def _is_trusted(self, host: str) -> bool:
        return self._settings.allow_anonymous or is_loopback(re.sub(r":\d*$", "", host).strip("[]"))
