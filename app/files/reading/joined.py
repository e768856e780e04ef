"""The files of a zip as one table. Lines count as if the files were joined end to end."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import numpy as np
import pyarrow as pa

from app.common.errors import InvalidError, quote, quote_some
from app.common.schemas import Notice
from app.files.archives import Packed
from app.files.limits import check_unpacked
from app.files.precedent import Precedent
from app.files.reading.sources import open_source
from app.files.schemas import ReadOptions
from app.files.source import Cells, Source
from app.runtime.settings import Settings


class Joined(Source):
    """One file is open at a time. The first settles what is in doubt about the others."""

    def __init__(
        self,
        files: Sequence[Packed],
        options: ReadOptions,
        precedent: Precedent,
        settings: Settings,
        cleanup: ExitStack,
    ) -> None:
        self._files, self._options, self._settings = files, options, settings
        with _blaming(files[0], 0):
            self._first = first = self._open(files[0], 0, precedent, cleanup)
        self.names, self.detected = first.names, first.detected
        self._n_lines = 0
        self.factors, self.row_names = first.factors, first.row_names
        self._precedent = replace(precedent, detected=first.detected, names=set(first.names) - {""})
        message = (
            f"The {len(files):,} files of the zip are read as one table: "
            f"{quote_some(each.info.filename for each in files)}. If any is a copy of another, or "
            "is meant for testing, send the others without it."
        )
        self.warnings = [Notice(code="files_joined", message=message)]
        self._note_warnings(first, files[0], 0)

    def count_lines(self) -> int:
        """As far as they are read."""
        return self._n_lines

    def read(self) -> Iterator[Cells]:
        self.members = members = list[tuple[str, int]]()
        offset = size = 0
        for file in self._files:
            members.append((file.info.filename, offset + 1))
            with ExitStack() as cleanup, _blaming(file, offset):
                is_first = file is self._files[0]
                source = (
                    self._first if is_first else self._open(file, offset, self._precedent, cleanup)
                )
                order = self._order_in(source)
                for cells in source.read():
                    is_kept = ~np.isin(cells.lines, source.detected.skip_lines)
                    # Some files may hold a column in a dictionary, and others not.
                    columns = [cells.columns[k].filter(is_kept).cast(pa.string()) for k in order]
                    check_unpacked(size := size + sum(c.nbytes for c in columns), self._settings)
                    yield Cells(columns, cells.lines[is_kept] + offset)
                self._note_warnings(source, file, offset)
                self._n_lines = offset = offset + source.count_lines()

    def _open(self, file: Packed, offset: int, precedent: Precedent, cleanup: ExitStack) -> Source:
        skipped = [line - offset for line in self._options.skip_lines or () if line > offset]
        options = self._options.model_copy(update={"skip_lines": skipped or None})
        unpacked = file.unpack(self._settings, cleanup)
        return open_source(unpacked, options, precedent, self._settings, cleanup)

    def _order_in(self, source: Source) -> list[int]:
        """The place in this file of each column of the first."""
        own, first = source.detected, self.detected
        is_reordered = sorted(set(source.names)) == sorted(source.names) == sorted(self.names)
        if source.names != self.names and not is_reordered:
            odd = sorted(set(source.names) ^ set(self.names)) or source.names
            what = f"Its columns differ ({quote_some(odd)})"
        elif (own.format, own.delimiter, own.program) != (
            first.format,
            first.delimiter,
            first.program,
        ):
            what = "Its format or delimiter differs"
        elif set(own.durations) != set(first.durations) or any(
            labels.get(code, label) != label
            for name, labels in first.value_labels.items()
            for code, label in own.value_labels.get(name, {}).items()
        ):
            what = "Its durations or value labels differ"
        else:
            return [source.names.index(n) if is_reordered else k for k, n in enumerate(self.names)]
        detail = (
            f"{what} from {quote(self._files[0].info.filename)}. A zip must hold one table, or "
            "several with the same header, and nothing else."
        )
        raise InvalidError("unreadable_file", detail, field="file")

    def _note_warnings(self, source: Source, file: Packed, offset: int) -> None:
        """Only the first of each kind, as every file may have the same."""
        known = {(each.code, each.column) for each in self.warnings}
        for each in source.warnings:
            if (each.code, each.column) not in known:
                message = f"In {quote(file.info.filename)}: {each.message}"
                lines = each.lines and [line + offset for line in each.lines]
                self.warnings.append(each.model_copy(update={"message": message, "lines": lines}))


@contextmanager
def _blaming(file: Packed, offset: int) -> Iterator[None]:
    try:
        yield
    except InvalidError as error:
        (fault, *_), detail = error.faults, f"In {quote(file.info.filename)}: {error.detail}"
        line = fault.line and fault.line + offset
        if line and offset:
            detail += f" Counted through the whole zip, as `skip_lines` counts, it is line {line}."
        raise InvalidError(
            error.code, detail, column=fault.column, line=line, field=fault.field
        ) from error
