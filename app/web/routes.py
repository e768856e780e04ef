"""The page is static files, and talks to the public API like any other client."""

from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

_FOLDER = Path(__file__).with_name("static")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src blob: data:; frame-ancestors 'none'",
    "Cache-Control": "no-cache",
}


class _Fresh(StaticFiles):
    """Else a browser may mix the modules of two versions."""

    def file_response(self, *arguments: Any, **options: Any) -> Response:
        response = super().file_response(*arguments, **options)
        response.headers["Cache-Control"] = "no-cache"
        return response


def add_page(app: FastAPI) -> None:
    app.add_route("/", _index, include_in_schema=False)
    app.mount("/static", _Fresh(directory=_FOLDER))


async def _index(_: Request) -> FileResponse:
    return FileResponse(_FOLDER / "index.html", headers=_HEADERS)
