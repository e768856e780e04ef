"""A text file's encoding, and its content as UTF-8 lines."""

import codecs
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from app.common.errors import InvalidError, quote
from app.common.schemas import Notice
from app.files.archives import first_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FIRST_BLOCK_BYTES, _BLOCK_BYTES = 1 << 18, 8 << 20
_LONGEST_LINE = 64 << 20
_EVIDENCE_BYTES = 1 << 16
_UNDEFINED_IN_CP1252 = re.compile(rb"[\x81\x8d\x8f\x90\x9d]")
_NOT_FOR_FILES = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined", "utf-7"}


@dataclass(frozen=True)
class Encoding:
    name: str
    warning: Notice | None = None


def detect_encoding(file: IO[bytes], given: str | None, trained_with: str | None) -> Encoding:
    if given:
        return Encoding(known_encoding(given))
    head = first_bytes(file, 4096)
    for mark, name in _MARKS:
        if head.startswith(mark):
            return Encoding(name)
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 8:
        return Encoding("utf-16-le" if odd > even else "utf-16-be")
    if b"\0" in head:
        raise _not_text()
    evidence = _lines_that_are_not_utf8(file)
    return _guess_code_page(evidence, trained_with) if evidence else Encoding("utf-8")


def blocks(file: IO[bytes], encoding: str) -> Iterator[bytes]:
    """Whole lines in UTF-8, each ended by one line feed. The first block is small."""
    file.seek(0)
    decoder = codecs.getincrementaldecoder(encoding)()
    rest, size, is_first = b"", _FIRST_BLOCK_BYTES, True
    while True:
        raw = file.read(size)
        if encoding == "utf-8" and raw.isascii() and not decoder.getstate()[0]:
            data = rest + raw
        else:
            data = rest + _transcode(decoder, raw, encoding)
        if is_first:
            data = data.removeprefix(codecs.BOM_UTF8)
        if b"\0" in data:
            raise _not_text()
        if not raw:
            data = data.rstrip(b"\x1a")  # the end-of-file mark of DOS
        # A carriage return at the very end may be half of a line break.
        end = max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1 if raw else len(data)
        block, rest, size, is_first = data[:end], data[end:], _BLOCK_BYTES, False
        if len(rest) > _LONGEST_LINE:
            raise InvalidError("unreadable_file", "A line is longer than 64 MiB.", field="file")
        if b"\r" in block:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if block:
            yield block if block.endswith(b"\n") else block + b"\n"
        if not raw:
            return


def lines(source: Iterator[bytes]) -> Iterator[str]:
    for block in source:
        yield from io.StringIO(block.decode(), newline="\n")


def _transcode(decoder: codecs.IncrementalDecoder, raw: bytes, encoding: str) -> bytes:
    try:
        return decoder.decode(raw, final=not raw).encode()
    except UnicodeError as error:
        detail = f"The file is not valid {encoding} ({error}). Set the option `encoding`."
        raise InvalidError("wrong_encoding", detail, field="encoding") from error


def known_encoding(name: str) -> str:
    try:
        b"\0\0\0\0".decode(name, "ignore")  # refuses codecs that make no text, such as zlib
        known = codecs.lookup(name).name.removesuffix("-sig")
    except (LookupError, ValueError):
        known = "undefined"
    if known in _NOT_FOR_FILES:
        detail = f"{quote(name)} is no known encoding. Try utf-8, utf-16 or cp1252."
        raise InvalidError("unknown_encoding", detail, field="encoding")
    return known


def _not_text() -> InvalidError:
    detail = (
        "The file is not delimited text, a workbook, Parquet, or from SAS, SPSS or Stata. "
        "Export it as CSV. If it is text in UTF-16, set the option `encoding`."
    )
    return InvalidError("unreadable_file", detail, field="file")


def _lines_that_are_not_utf8(file: IO[bytes]) -> bytes:
    """Nothing if the whole file is UTF-8. Else lines that are not ASCII, around the first fault."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    while raw := file.read(1 << 20):
        try:
            if not raw.isascii() or decoder.getstate()[0]:
                decoder.decode(raw)
        except UnicodeDecodeError as error:
            found = [line for line in error.object.splitlines() if not line.isascii()]
            return b"\n".join(found)[:_EVIDENCE_BYTES]
    return decoder.getstate()[0]


def _guess_code_page(evidence: bytes, trained_with: str | None) -> Encoding:
    """Accents that stand alone among ASCII letters are western. Longer runs are another script."""
    runs = re.findall(rb"[\x80-\xff]+", evidence)
    as_utf8 = evidence.decode(errors="replace")
    broken = as_utf8.count("\ufffd")
    if len(re.findall(r"[^\0-\x7f]", as_utf8)) > 4 * broken:
        line = next((line for line in as_utf8.splitlines() if "\ufffd" in line), "")
        detail = (
            f"The file mixes UTF-8 with another encoding, as in {quote(line)}. Save it as UTF-8."
        )
        raise InvalidError("wrong_encoding", detail, field="encoding")
    name = "mac-roman" if _UNDEFINED_IN_CP1252.search(evidence) else "cp1252"
    if trained_with and _is_code_page_of(trained_with, evidence):
        name = trained_with
    elif sum(map(len, runs)) >= 2 * len(runs):
        from charset_normalizer import from_bytes

        if best := from_bytes(evidence).best():
            name = codecs.lookup(best.encoding).name
    example = re.search(r"\w*[^\0-\x7f]+\w*", evidence.decode(name, "replace"))
    message = (
        f"The file is not UTF-8, and is read as {name}, which gives "
        f"{quote(example[0] if example else '')}. If that is wrong, set the option `encoding`."
    )
    return Encoding(name, Notice(code="encoding_guessed", message=message))


def _is_code_page_of(name: str, evidence: bytes) -> bool:
    try:
        codecs.getincrementaldecoder(known_encoding(name))().decode(evidence)
    except (InvalidError, UnicodeError):
        return False
    return not name.startswith("utf")
