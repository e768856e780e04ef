"""What each release promised, as `scripts/snapshot` wrote it down."""

import gzip
import json
from pathlib import Path

FIXTURES = Path(__file__).parent.parent / "fixtures"
RELEASES = sorted(folder.name for folder in FIXTURES.glob("release-*"))
FIRST, SECOND = "release-0.1.0", "release-0.2.0"


def released(release, part):
    """A fresh copy of a release's "openapi", "surface" or "trees"."""
    return json.loads((FIXTURES / release / f"{part}.json").read_text(encoding="utf-8"))


def recorded(name):
    """A JSON file of `fixtures`, which may be compressed."""
    if (plain := FIXTURES / f"{name}.json").exists():
        return json.loads(plain.read_bytes())
    return json.loads(gzip.decompress((FIXTURES / f"{name}.json.gz").read_bytes()))
