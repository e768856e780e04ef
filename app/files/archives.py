"""Unpacking, within the limit on the unpacked size."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from tempfile import TemporaryFile
from typing import IO, Any

from app.common.errors import InvalidError
from app.files.limits import check_unpacked
from app.runtime.settings import Settings

_BLOCK_BYTES, _MOST_MEMBERS = 1 << 20, 5_000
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
    """The file itself, or else a temporary file with what it packs. A zip of several stays."""
    head = first_bytes(file)
    with _sound_archive():
        for magic, module in _STREAMS.items():
            if re.match(magic, head):
                with module.open(file, "rb") as stream:
                    return _spool(stream, settings, cleanup)
    if (found := members(file, settings, cleanup)) and len(found) == 1:
        return found[0].unpack(settings, cleanup)
    return file


@dataclass(frozen=True)
class Packed:
    """A file in a zip."""

    archive: zipfile.ZipFile
    info: zipfile.ZipInfo

    def unpack(self, settings: Settings, cleanup: ExitStack) -> IO[bytes]:
        with _sound_archive(), self.archive.open(self.info) as stream:
            return _spool(stream, settings, cleanup)


def members(file: IO[bytes], settings: Settings, cleanup: ExitStack) -> list[Packed]:
    """The files of a zip that are neither hidden nor empty, by name. Any other file has none."""
    if not first_bytes(file).startswith(_ZIP) or is_workbook(file, settings):
        return []
    with _sound_archive():
        archive = cleanup.enter_context(zipfile.ZipFile(file))
    found = [
        Packed(archive, each)
        for each in sorted(archive.infolist(), key=_natural_order)
        if each.file_size and not re.search(r"/$|^__MACOSX/|(^|/)\.(?!/)", each.filename)
    ]
    if not 0 < len(found) <= _MOST_MEMBERS:
        detail = f"The zip file must hold from 1 to {_MOST_MEMBERS:,} tables, not {len(found):,}."
        raise InvalidError("unreadable_file", detail, field="file")
    return found


def _natural_order(info: zipfile.ZipInfo) -> str:
    """day2 comes before day10."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), info.filename)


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
