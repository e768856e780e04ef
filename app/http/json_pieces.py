"""Reading a long JSON body piece by piece, as no other request runs during a call into C."""

import re
import secrets
from contextlib import suppress
from typing import Any

import orjson

PIECE_BYTES = 1 << 16
_OPENING, _BETWEEN = re.compile(rb"\[\s*\{"), re.compile(rb"\}\s*,\s*\{")
# A text that never ends matches too, or else each quote in it would begin a new search.
_TEXT_OR_NAN = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|NaN', re.DOTALL)


def nan_as_null(body: bytes) -> bytes:
    """Triton's clients write a bare NaN, which JSON lacks. Within a text it stays."""
    written, end = bytearray(), 0
    for match in _TEXT_OR_NAN.finditer(body):
        if match[0] == b"NaN":
            written += body[end : match.start()] + b"null"
            end = match.end()
    return bytes(written) + body[end:]


def count(body: bytes, characters: bytes) -> int:
    starts = range(0, len(body), PIECE_BYTES)
    return sum(body.count(each, at, at + PIECE_BYTES) for at in starts for each in characters)


def loads(body: bytes) -> Any:
    """What `orjson.loads` gives or raises.

    The cuts are guesses. A piece that parses holds whole members, and a mark in their place shows
    which list they came from.
    """
    first, end, members = _leading_objects(body)
    if members:
        mark = secrets.token_hex()
        with suppress(orjson.JSONDecodeError):
            value = orjson.loads(b'%b"%b",%b' % (body[:first], mark.encode(), body[end:]))
            for field in value.values() if isinstance(value, dict) else ():
                if isinstance(field, list) and field[:1] == [mark]:
                    field[:1] = members
                    return value
        members.clear()
    return orjson.loads(body)


def _leading_objects(body: bytes) -> tuple[int, int, list[Any]]:
    """Of the first list of objects: the span of those that parse in pieces, and their values."""
    members: list[Any] = []
    if len(body) <= PIECE_BYTES or not (opening := _OPENING.search(body)):
        return 0, 0, members
    first = end = opening.end() - 1
    with suppress(orjson.JSONDecodeError):
        while cut := _BETWEEN.search(body, end + PIECE_BYTES):
            members += orjson.loads(b"[%b]" % body[end : cut.start() + 1])
            end = cut.end() - 1
    return first, end, members
