"""Long answers, and noticing that their client has gone."""

import asyncio
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager

from fastapi import Response
from starlette.concurrency import run_in_threadpool
from starlette.types import Receive, Scope, Send

from app.http.conventions import is_head


@contextmanager
def disconnection(receive: Receive) -> Iterator[asyncio.Future[None]]:
    """Done once the client has gone. Only for a request whose body has been read."""

    async def listen() -> None:
        while (await receive())["type"] != "http.disconnect":
            pass

    task = asyncio.ensure_future(listen())
    try:
        yield task
    finally:
        task.cancel()


class Download(Response):
    """A file in blocks, each made in a thread. However it ends, `cleanup` is closed at once."""

    def __init__(
        self,
        blocks: Iterator[bytes],
        name: str,
        headers: Mapping[str, str],
        cleanup: ExitStack,
        status_code: int = 200,
    ) -> None:
        self._blocks, self._cleanup = blocks, cleanup
        self.status_code, self.background = status_code, None
        self.init_headers({"Content-Disposition": f'attachment; filename="{name}"', **headers})

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            with self._cleanup, disconnection(receive) as gone:
                await send(
                    {"type": "http.response.start", "status": 200, "headers": self.raw_headers}
                )
                while not (gone.done() or is_head(scope)):
                    if (block := await run_in_threadpool(next, self._blocks, None)) is None:
                        break
                    await send({"type": "http.response.body", "body": block, "more_body": True})
                await send({"type": "http.response.body"})
        finally:
            del self._blocks
