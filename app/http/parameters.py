"""Parameters that many routes take."""

import hashlib
import re
from dataclasses import dataclass
from typing import Annotated, BinaryIO

import orjson
from fastapi import Depends, Header, Path, Query, Request
from pydantic import BaseModel

from app.database.idempotency import Once
from app.database.orm import ID_PATTERN
from app.http.conventions import own_path
from app.runtime.context import Context


@dataclass(frozen=True)
class IdempotencyKey:
    scope: str | None

    def once(self, body: BaseModel, file: BinaryIO | None = None) -> Once:
        if self.scope is None:
            return Once()
        fields = body.model_dump(mode="json", exclude={"file"})
        digest = hashlib.sha256(orjson.dumps(fields, option=orjson.OPT_SORT_KEYS))
        if file:
            file.seek(0)
            while block := file.read(1 << 20):
                digest.update(block)
            file.seek(0)
        return Once(self.scope, digest.hexdigest())


# These are async so that they cost no trip to a thread.
async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


async def _idempotency_key(
    request: Request,
    key: Annotated[
        str | None,
        Header(
            alias="Idempotency-Key",
            max_length=255,
            description="Sent again within 24 hours, it gives what the first request created.",
        ),
    ] = None,
) -> IdempotencyKey:
    if not key:
        return IdempotencyKey(None)
    if quoted := re.fullmatch(r'"((?:[^"\\]|\\["\\])+)"', key):  # a string of RFC 9651
        key = re.sub(r"\\(.)", r"\1", quoted[1])
    scope = repr((request.state.caller.digest, own_path(request.scope), key))
    return IdempotencyKey(hashlib.sha256(scope.encode()).hexdigest())


Ctx = Annotated[Context, Depends(_context)]
Idempotency = Annotated[IdempotencyKey, Depends(_idempotency_key)]
Limit = Annotated[int, Query(ge=1, le=1000, description="The most items on a page.")]
Cursor = Annotated[
    str | None, Query(pattern=ID_PATTERN, description="The `next_cursor` of the page before.")
]
Wait = Annotated[
    float,
    Query(ge=0, le=600, description="Hold the answer until the work ends, for so many seconds."),
]
Ref = Annotated[
    str,
    Path(
        description="An id, a name (its newest succeeded version), `name@3` or `name@alias`.",
        openapi_examples={"demo": {"value": "pbc"}},
    ),
]
