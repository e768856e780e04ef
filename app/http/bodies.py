"""Reading a request's body, within the limits."""

import re
from collections.abc import AsyncGenerator
from typing import Any

import orjson
from fastapi import Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.types import Receive, Scope

from app.common.errors import InvalidError, TooLargeError, over_limit
from app.http import codings, json_pieces
from app.runtime import memory
from app.runtime.settings import Settings

_FRAMING_BYTES = 1 << 16  # what a form may hold beside its file
_MOST_BYTES_ON_THE_LOOP = 1 << 16
_BLOCK_BYTES = 2 << 20
_BYTES_PER_CONTAINER, _BYTES_PER_VALUE = 400, 130  # as parsed, and then as validated
_USUAL_GROWTH = 5  # from the copies of its text to all that parsed JSON needs
# The memory that a route will expect for each byte of its file. The others read theirs in pieces,
# or can tell only from its contents.
_GROWTH_OF_FILE = {"upload_dataset": 8}
_JSON_LENGTH = "inference-header-content-length"  # Triton's clients put tensors after the JSON
_JSON = (b"content-type", b"application/json")


class _LimitedRequest(Request):
    setting: str  # that holds the limit
    slack = 0
    copies = 0  # of the body in memory

    def __init__(self, scope: Scope, receive: Receive, settings: Settings) -> None:
        super().__init__(scope, receive)
        self._settings = settings

    def check_size(self, size: int) -> None:
        limit = getattr(self._settings, self.setting)
        if size > limit:
            what = f"The request holds at least {size:,} bytes"
            raise TooLargeError("body_too_large", over_limit(what, self.setting, limit))

    async def stream(self) -> AsyncGenerator[bytes, None]:
        declared = self.headers.get("content-length", "")
        self.check_size(int(declared) - self.slack if declared.isdecimal() else 0)
        memory.expect(_USUAL_GROWTH * self.copies * int(declared) if declared.isdecimal() else 0)
        size, sent, waiting = 0, 0, []
        coding = self.headers.get("content-encoding", "")
        async for chunk in (
            codings.unpacked(self._as_sent(), coding) if coding else super().stream()
        ):
            size += len(chunk)
            self.check_size(size - self.slack)
            memory.reserve(self.copies * len(chunk))
            waiting.append(chunk)
            if size - sent >= _BLOCK_BYTES:  # a form's parser takes each block to a thread
                yield b"".join(waiting)
                sent, waiting = size, []
        yield b"".join(waiting)

    async def _as_sent(self) -> AsyncGenerator[bytes, None]:
        size = 0
        async for chunk in super().stream():
            self.check_size((size := size + len(chunk)) - self.slack)
            yield chunk


class FormRequest(_LimitedRequest):
    setting, slack = "max_upload_bytes", _FRAMING_BYTES

    async def read(self) -> None:
        if not self.headers.get("content-type", "").lower().startswith("multipart/form-data"):
            detail = "Send the file as the multipart field `file`, as in `curl -F file=@data.csv`."
            raise InvalidError("invalid_request", detail, field="file")
        if (declared := self.headers.get("content-length", "")).isdecimal():
            self.check_size(size := int(declared) - self.slack)
            # Receiving a large file takes seconds, which a refusal should not wait for.
            await memory.require_room(_GROWTH_OF_FILE.get(self.scope["route"].name, 0) * size)
        try:
            form = await self.form(max_files=1, max_fields=200)
        except (ValueError, LookupError) as error:
            raise InvalidError("invalid_request", "The multipart body is malformed.") from error
        if isinstance(file := form.get("file"), UploadFile):
            self.check_size(file.size or 0)
        elif file is not None:
            detail = "`file` is text, not a file. With curl, write an @ before the path."
            raise InvalidError("invalid_request", detail, field="file")


class JsonRequest(_LimitedRequest):
    """The body is JSON whatever its declared type, as `curl -d` declares a form. None is `{}`."""

    setting, copies = "max_json_bytes", 3

    def __init__(self, scope: Scope, receive: Receive, settings: Settings) -> None:
        scope["headers"] = [each for each in scope["headers"] if each[0] != _JSON[0]] + [_JSON]
        super().__init__(scope, receive, settings)

    async def read(self) -> None:
        body, depth = await self.body(), self._settings.max_json_depth
        if (length := self.headers.get(_JSON_LENGTH, "")).isdecimal() and len(length) < 20:
            body, self.state.binary = body[: int(length)], body[int(length) :]
        else:
            self.state.binary = b""
        if self.scope["route"].path.startswith("/v2/") and b"NaN" in body:
            body = await run_in_threadpool(json_pieces.nan_as_null, body)
        if len(body) <= _MOST_BYTES_ON_THE_LOOP:
            self._value = _parse(body, depth)
        else:
            self._value = await run_in_threadpool(_parse, body, depth)

    async def body(self) -> bytes:
        return await super().body() or b"{}"

    async def json(self) -> Any:
        return self._value


def _parse(body: bytes, most_depth: int) -> Any:
    body = body.removeprefix(b"\xef\xbb\xbf")
    n_containers = json_pieces.count(body, b"[{")
    memory.reserve(
        _BYTES_PER_CONTAINER * n_containers + _BYTES_PER_VALUE * json_pieces.count(body, b",")
    )
    try:
        value = json_pieces.loads(body)
    except orjson.JSONDecodeError as error:
        if re.search("depth|recursion", error.msg):
            raise _too_deep(most_depth) from error
        detail = f"The body is not valid JSON: {error}."
        if re.search(rb"[:,\[]\s*-?(NaN|Infinity)", body):
            detail += " JSON has no NaN or Infinity: send null for a missing value."
        if body.startswith(b"\x1f\x8b"):
            detail = "The body is packed, so send the header `Content-Encoding: gzip` too."
        raise InvalidError("invalid_json", detail) from error
    if _is_deeper(value, most_depth, n_containers):
        raise _too_deep(most_depth)
    return value


def _is_deeper(value: Any, most: int, n_containers: int) -> bool:
    """It holds at most `n_containers` lists and objects, so the cells of rows need no look."""
    level = [value] if isinstance(value, list | dict) else []
    for depth in range(1, most + 1):
        n_containers -= len(level)
        if depth + n_containers <= most:
            return False
        members = (each.values() if type(each) is dict else each for each in level)
        level = [each for some in members for each in some if type(each) in (list, dict)]
    return bool(level)


def _too_deep(most: int) -> InvalidError:
    return InvalidError("too_deep", over_limit("The JSON nests too deeply", "max_json_depth", most))
