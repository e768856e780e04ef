"""The databases that `make_databases` wrote."""

import gzip
from pathlib import Path

import psycopg

from tests.release.releases import FIXTURES

FORMATS = sorted(folder.name for folder in FIXTURES.glob("format-*"))
DATABASES = [f"{name}/{kind}" for name in FORMATS for kind in ("sqlite", "postgres")]


def restore(request, database):
    """The URL of a fresh copy."""
    if database.endswith("sqlite"):
        path = Path(request.getfixturevalue("tmp_path_factory").mktemp("db"), "rsf.db")
        path.write_bytes(gzip.decompress((FIXTURES / f"{database}.db.gz").read_bytes()))
        return f"sqlite:///{path}"
    url = request.getfixturevalue("postgres").new_database()
    with psycopg.connect(url) as connection:
        connection.execute(gzip.decompress((FIXTURES / f"{database}.sql.gz").read_bytes()))
    return url
