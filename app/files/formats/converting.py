"""Running a program that turns a file into CSV, so that a library's crash spares the server."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import IO, Any

from app.common.errors import InvalidError
from app.files.limits import check_unpacked
from app.runtime.memory import borrowed
from app.runtime.settings import Settings

_LONGEST_SECONDS = 600
_MEMORY_OF_PYTHON = 1 << 28
_MEMORY_TO_START, _MEMORY_PER_BYTE = 1 << 26, 40  # what it usually takes of that


def convert(
    program: str,
    request: dict[str, object],
    file: IO[bytes],
    table: IO[bytes],
    settings: Settings,
    failure: str,
) -> dict[str, Any]:
    """Write the CSV to `table`, and return the program's report. `failure` is for the user."""
    size = file.seek(0, os.SEEK_END)
    with NamedTemporaryFile() as copy, borrowed(_MEMORY_TO_START + _MEMORY_PER_BYTE * size):
        file.seek(0)
        shutil.copyfileobj(file, copy)
        copy.flush()
        memory = min(
            settings.max_memory_bytes // 2, settings.max_unpacked_bytes + _MEMORY_OF_PYTHON
        )
        limits = {"path": copy.name, "memory": memory, "most_bytes": settings.max_unpacked_bytes}
        try:
            finished = subprocess.run(
                [
                    sys.executable,
                    "-P",
                    "-X",
                    "utf8",
                    Path(__file__).with_name("programs") / program,
                ],
                input=json.dumps(request | limits).encode(),
                stdout=table,
                stderr=subprocess.PIPE,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # each thread reserves memory
                timeout=_LONGEST_SECONDS,
                check=True,
            )
        except subprocess.SubprocessError as error:
            if b"No space left" in (getattr(error, "stderr", None) or b""):
                raise OSError(28, "No space left on device") from error
            raise InvalidError("unreadable_file", failure, field="file") from error
    report: dict[str, Any] = json.loads(finished.stderr.splitlines()[-1])
    check_unpacked(report.get("size", 0), settings)
    return report
