"""What happens around every route: the key sets the project, and only then is the body read."""

import asyncio
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, get_origin

from fastapi import APIRouter, Depends, Request, Response, params
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute
from pydantic import BaseModel

from app.common.errors import InvalidError, quote
from app.database import projects
from app.http.auth import Access, authorize
from app.http.bodies import FormRequest, JsonRequest
from app.http.downloads import disconnection
from app.runtime import memory

ACCESS_FIELD = "x-access"


class _Route(APIRoute):
    given_access: Access | None

    def __init__(self, *args: Any, **options: Any) -> None:
        reads = set(options["methods"]) == {"GET"}
        self.access: Access = self.given_access or ("read" if reads else "write")
        super().__init__(*args, **options)
        self.openapi_extra = {**(self.openapi_extra or {}), ACCESS_FIELD: self.access}

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle, known = super().get_route_handler(), dict(_query_fields(self.dependant))
        reader: type[FormRequest | JsonRequest] | None = None
        if self.body_field:
            is_form = isinstance(self.body_field.field_info, params.Form)
            reader = FormRequest if is_form else JsonRequest

        async def handler(request: Request) -> Response:
            context, key = request.app.state.context, request.headers.get("authorization", "")
            request.state.caller = caller = await authorize(context.keys, key, self.access)
            # It lasts as long as the request's task, which also streams the answer.
            projects.actor.set(caller.actor(request.scope["request_id"]))
            if request.scope["query_string"]:
                _check_query(request, known, reader is FormRequest)
            if reader is None:
                return await handle(request)
            request = reader(request.scope, request.receive, context.settings)
            try:
                await request.read()
                with _noticing_departure(request) if reader is FormRequest else nullcontext():
                    return await handle(request)
            except BaseException:
                await request.close()
                raise

        return handler


@contextmanager
def _noticing_departure(request: Request) -> Iterator[None]:
    """Once the client has gone, the work stops at its next call of `memory.reserve`."""

    def abandon(gone: asyncio.Future[None]) -> None:
        if hold and not gone.cancelled():
            hold.is_abandoned = True

    hold = memory.current.get()
    with disconnection(request.receive) as gone:
        gone.add_done_callback(abandon)
        yield


async def _watch_client(request: Request) -> AsyncIterator[None]:
    with _noticing_departure(request):
        yield


STOPS_WITH_CLIENT = Depends(_watch_client)
"""For a route that may take long and changes nothing. One that reads a file needs none."""


def router_for(tag: str, prefix: str = "", access: Access | None = None) -> APIRouter:
    """By default a GET needs the access `read`, and any other method `write`."""
    return APIRouter(
        prefix=prefix,
        tags=[tag],
        route_class=type("Route", (_Route,), {"given_access": access}),
        generate_unique_id_function=lambda route: route.name,
    )


def _query_fields(dependant: Dependant) -> Iterator[tuple[str, bool]]:
    """Each query parameter, and whether it may be repeated."""
    for field in dependant.query_params:
        kind = field.field_info.annotation
        if isinstance(kind, type) and not get_origin(kind) and issubclass(kind, BaseModel):
            yield from ((k, "list" in str(v.annotation)) for k, v in kind.model_fields.items())
        else:
            yield field.alias, "list" in str(kind)
    for below in dependant.dependencies:
        yield from _query_fields(below)


def _check_query(request: Request, known: dict[str, bool], has_form: bool) -> None:
    for name in request.query_params:
        if name not in known:
            detail = f"{quote(name)} is no query parameter of this route, which takes "
            detail += f"{', '.join(known) or 'none'}."
            if has_form:
                detail += " Options for reading the file are form fields: `-F decimal=,`."
            raise InvalidError("invalid_request", detail, field=name[:100])
        if not known[name] and len(request.query_params.getlist(name)) > 1:
            raise InvalidError("invalid_request", f"`{name}` is given twice.", field=name)
