"""Unpacking a body by its `Content-Encoding`."""

import re
import zlib
from collections.abc import AsyncIterator, Iterator

from app.common.errors import InvalidError, UnsupportedError, quote

_KNOWN, _UNSUPPORTED = {"gzip", "x-gzip", "deflate"}, {"br", "zstd", "compress", "x-compress"}
_PACKED = re.compile(rb"\x1f\x8b|[\x08\x18\x28\x38\x48\x58\x68\x78]")  # gzip's and zlib's starts
_EITHER_HEADER = 32 + zlib.MAX_WBITS
_BLOCK_BYTES = 1 << 20


def unpacked(chunks: AsyncIterator[bytes], header: str) -> AsyncIterator[bytes]:
    """A name that is no coding is ignored, as clients put the likes of `utf-8` there."""
    codings = [each.strip() for each in header.lower().split(",")]
    if _UNSUPPORTED.intersection(codings) or sum(each in _KNOWN for each in codings) > 1:
        detail = (
            f"`Content-Encoding` is {quote(header)}. Send the body plain, or packed once by gzip."
        )
        raise UnsupportedError("unsupported_encoding", detail)
    return _inflated(chunks) if _KNOWN.intersection(codings) else chunks


async def _inflated(chunks: AsyncIterator[bytes]) -> AsyncIterator[bytes]:
    """A plain body passes: the header is often sent for a form in which only the file is packed."""
    start = b""
    while len(start) < 2 and (chunk := await anext(chunks, None)) is not None:
        start += chunk
    if not _PACKED.match(start):
        yield start
        async for chunk in chunks:
            yield chunk
        return
    inflater = _Inflater()
    for block in inflater.blocks(start):
        yield block
    async for chunk in chunks:
        for block in inflater.blocks(chunk):
            yield block
    if not inflater.is_whole:
        raise _damaged()


class _Inflater:
    def __init__(self) -> None:
        self._member, self.is_whole = zlib.decompressobj(_EITHER_HEADER), False

    def blocks(self, packed: bytes) -> Iterator[bytes]:
        """Of bounded size, however well the bytes are packed."""
        is_full = False
        while packed or is_full:
            if self.is_whole:  # gzip may hold several members
                self._member = zlib.decompressobj(_EITHER_HEADER)
            try:
                block = self._member.decompress(packed, _BLOCK_BYTES)
            except zlib.error as error:
                raise _damaged() from error
            self.is_whole = self._member.eof
            packed = self._member.unused_data if self.is_whole else self._member.unconsumed_tail
            is_full = len(block) == _BLOCK_BYTES and not self.is_whole
            yield block


def _damaged() -> InvalidError:
    return InvalidError("invalid_request", "The body is packed, and is damaged or cut short.")
