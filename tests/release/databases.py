"""The databases that `make_databases` wrote."""

from contextlib import contextmanager
from pathlib import Path

import psycopg

from tests.api import service
from tests.release.releases import FIXTURES, recorded, unpacked

FORMATS = sorted(folder.name for folder in FIXTURES.glob("format-*"))
DATABASES = [f"{name}/{kind}" for name in FORMATS for kind in ("sqlite", "postgres")]


def restore(request, database):
    """The URL of a fresh copy."""
    if database.endswith("sqlite"):
        path = Path(request.getfixturevalue("tmp_path_factory").mktemp("db"), "rsf.db")
        path.write_bytes(unpacked(f"{database}.db"))
        return f"sqlite:///{path}"
    url = request.getfixturevalue("postgres").new_database()
    with psycopg.connect(url) as connection:
        connection.execute(unpacked(f"{database}.sql"))
    return url


def sign_in(api, key):
    api.client.headers["Authorization"] = f"Bearer {key}"
    return api


@contextmanager
def restored_service(request, database, **settings):
    """On a fresh copy, in the default project. A database that has keys requires one."""
    with service(restore(request, database), **settings) as api:
        keys = recorded(database).get("keys")
        yield sign_in(api, keys["owner"]) if keys else api
