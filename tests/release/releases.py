"""What each release promised, as `scripts/snapshot` wrote it down."""

import gzip
import json
import lzma
from pathlib import Path

FIXTURES = Path(__file__).parent.parent / "fixtures"
RELEASES = sorted(folder.name for folder in FIXTURES.glob("release-*"))
FIRST, SECOND = "release-0.1.0", "release-0.2.0"


def released(release, part):
    """A fresh copy of a release's "openapi", "surface" or "trees"."""
    return recorded(f"{release}/{part}")


def recorded(name):
    return json.loads(unpacked(f"{name}.json"))


def unpacked(name):
    """The content of a file of `fixtures`, which may be compressed."""
    for suffix, module in ((".xz", lzma), (".gz", gzip)):
        if (file := FIXTURES / f"{name}{suffix}").exists():
            return module.decompress(file.read_bytes())
    return (FIXTURES / name).read_bytes()


def write_packed(file, content):
    """A record repeats itself over distances that are too long for gzip."""
    Path(f"{file}.xz").write_bytes(lzma.compress(content))
