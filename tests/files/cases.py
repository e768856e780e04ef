"""The files of `data/cases`, and files of statistics programs."""

import tempfile
from pathlib import Path

import pyreadstat

from tests import samples


def case(name):
    return (samples.ROOT / "tests/data/cases" / name).read_bytes()


def written(kind, frame, **options):
    with tempfile.TemporaryDirectory() as folder:
        getattr(pyreadstat, f"write_{kind}")(frame, path := Path(folder) / "file", **options)
        return path.read_bytes()
