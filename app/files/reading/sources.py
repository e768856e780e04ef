"""Choosing a file's reader by its content, never by its name."""

import re
from contextlib import ExitStack
from typing import IO

from app.files import archives
from app.files.formats import statistics
from app.files.formats.foreign import refuse_foreign
from app.files.formats.workbook import open_workbook
from app.files.precedent import Precedent
from app.files.schemas import ReadOptions
from app.files.source import Source
from app.files.text.delimited import Delimited
from app.runtime.settings import Settings


def open_source(
    file: IO[bytes],
    options: ReadOptions,
    precedent: Precedent,
    settings: Settings,
    cleanup: ExitStack,
) -> Source:
    """For one table that is not packed."""
    if archives.is_workbook(file, settings):
        return open_workbook(file, options, precedent, settings, cleanup)
    if kind := statistics.kind_of(file):
        return statistics.open_statistics(file, kind, options, precedent, settings, cleanup)
    if re.match(rb"PAR1[^\w,;\t |]", archives.first_bytes(file)):
        from app.files.formats.parquet import Parquet

        return Parquet(file, options, precedent, settings)
    refuse_foreign(file)
    return Delimited(file, options, precedent)
