"""The page is static files, and talks to the public API like any other client."""

from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

_FOLDER = Path(__file__).with_name("static")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src blob: data:; frame-ancestors 'none'",
    "Cache-Control": "no-cache",
}


def add_page(app: FastAPI) -> None:
    app.add_route("/", _index, include_in_schema=False)
    app.mount("/static", StaticFiles(directory=_FOLDER))


async def _index(_: Request) -> FileResponse:
    return FileResponse(_FOLDER / "index.html", headers=_HEADERS)
