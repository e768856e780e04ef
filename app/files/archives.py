"""Unpacking, within the limit on the unpacked size."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from tempfile import TemporaryFile
from typing import IO, Any

from app.common.errors import InvalidError, quote_some
from app.files.limits import check_unpacked
from app.runtime.settings import Settings

_BLOCK_BYTES = 1 << 20
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_STREAMS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh[1-9]1AY": bz2, rb"\xfd7zXZ": lzma}


def first_bytes(file: IO[bytes], count: int = 64) -> bytes:
    file.seek(0)
    head = file.read(count)
    file.seek(0)
    return head


@contextmanager
def _sound_archive() -> Iterator[None]:
    try:
        yield
    except (
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        EOFError,
        OSError,
        RuntimeError,
        ValueError,
    ) as error:
        if getattr(error, "errno", None) not in (None, 22):  # a fault of our disk, not of the file
            raise
        detail = f"The archive is damaged, cut short or encrypted ({error}). Pack it again."
        raise InvalidError("unreadable_file", detail, field="file") from error


def is_workbook(file: IO[bytes], settings: Settings) -> bool:
    if not first_bytes(file).startswith(_ZIP):
        return first_bytes(file).startswith(_OLD_EXCEL)
    with _sound_archive(), zipfile.ZipFile(file) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()), settings)
        return not _WORKBOOK_MEMBERS.isdisjoint(archive.namelist())


def unpack(file: IO[bytes], settings: Settings, cleanup: ExitStack) -> IO[bytes]:
    """The file itself, or else a temporary file with what it packs."""
    head = first_bytes(file)
    with _sound_archive():
        for magic, module in _STREAMS.items():
            if re.match(magic, head):
                with module.open(file, "rb") as stream:
                    return _spool(stream, settings, cleanup)
        if head.startswith(_ZIP) and not is_workbook(file, settings):
            with zipfile.ZipFile(file) as archive, archive.open(_only_member(archive)) as stream:
                return _spool(stream, settings, cleanup)
    return file


def _only_member(archive: zipfile.ZipFile) -> str:
    names = [n for n in archive.namelist() if not re.search(r"/$|^__MACOSX/|(^|/)\.", n)]
    if len(names) != 1:
        detail = f"The zip file must hold one table, not {len(names)} files: {quote_some(names)}."
        raise InvalidError("unreadable_file", detail, field="file")
    return names[0]


def _spool(stream: IO[bytes], settings: Settings, cleanup: ExitStack) -> IO[bytes]:
    # Counting comes first, so that a bomb fills no disk.
    size = 0
    while block := stream.read(_BLOCK_BYTES):
        size += len(block)
        check_unpacked(size, settings)
    stream.seek(0)
    spooled = cleanup.enter_context(TemporaryFile())  # noqa: SIM115
    while block := stream.read(_BLOCK_BYTES):
        spooled.write(block)
    return spooled
