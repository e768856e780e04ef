"""What RFC 9110 and a proxy's prefix ask of every route."""

from collections.abc import Sequence

from fastapi import APIRouter
from fastapi.routing import APIRoute
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send


def is_head(scope: Scope) -> bool:
    return bool(scope.get("is_head"))


def own_path(scope: Scope) -> str:
    """Without the proxy's prefix."""
    path: str = scope["path"].removeprefix(scope.get("root_path", ""))
    return path


class Conventions:
    """HEAD is a GET whose body the server drops. A proxy may strip its prefix, or leave it."""

    def __init__(self, app: ASGIApp, root_path: str, routers: Sequence[APIRouter]) -> None:
        self._app, self._root = app, root_path
        self._routes = [r for each in routers for r in each.routes if isinstance(r, APIRoute)]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        if scope["method"] == "HEAD":
            scope = {**scope, "method": "GET", "is_head": True}
        if root := self._root:
            path = scope["path"]
            path = path if f"{path}/".startswith(f"{root}/") else root + path
            scope = {**scope, "root_path": root, "path": path}

        async def send_amended(message: Message) -> None:
            if message["type"] == "http.response.start" and message["status"] != 200:
                self._amend(MutableHeaders(scope=message), message["status"], scope["path"])
            await send(message)

        return await self._app(scope, receive, send_amended)

    def _amend(self, headers: MutableHeaders, status: int, path: str) -> None:
        if (location := headers.get("location", "")).startswith("/"):
            headers["location"] = self._root + location
        if status == 405:
            path = path.removeprefix(self._root)
            routes = [each for each in self._routes if each.path_regex.match(path)]
            methods = {method for each in routes for method in each.methods or ()} or {"GET"}
            headers["allow"] = ", ".join(
                sorted(methods | ({"HEAD"} if "GET" in methods else set()))
            )
