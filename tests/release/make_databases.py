"""Writes a format's databases, exports and expected answers, with the code of any checkout.

    python -m tests.release.make_databases CHECKOUT tests/fixtures/format-N

The checkout is only run and called over HTTP. It needs Postgres and its pg_dump.
"""

import argparse
import gzip
import json
import re
import signal
import sqlite3
import subprocess
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

from tests import samples
from tests.api import ok
from tests.postgres import Postgres, find_programs
from tests.server.running import Process

SITES = [f"s{k:02}" for k in range(70)]  # three words of bits
PARAMS = {"n_trees": 12, "max_depth": 4}
TRAINED = {
    "labels": {"features": ["age", "arm", "site"]},
    "weighted": {"features": ["age", "arm", "dose"], "weight_column": "weight"},
    "repeated": {"features": ["age", "arm", "dose"], "id_column": "patient"},
}
MODELS = [*TRAINED, "reweighted"]
TIMES = [50, 300, 900]
ROWS = [
    {"patient": "p001", "age": 40, "arm": "drug", "site": "s31", "dose": 0.5},
    {"patient": "p001", "age": None, "arm": "control", "site": "s69", "dose": None},
    {"patient": "p002", "age": 80.5, "arm": "unseen", "site": "unseen", "dose": 4},
    {"patient": "p003", "age": 60, "arm": None, "site": None, "dose": 1.25},
]
EVERY_SITE = [ROWS[0] | {"age": 30 + k, "site": site} for k, site in enumerate(SITES)]


def table(seed):
    return samples.trial(
        210,
        seed,
        site=SITES,
        dose=[0.5, 1.25, "", 2, 4, 0.75, 3, 1, "", 2.5, 8],
        weight=[1, 0.5, 2, 4],
        patient=[f"p{k // 2:03}" for k in range(210)],
    )


@contextmanager
def serving(checkout, url, *flags):
    with tempfile.TemporaryDirectory() as scratch:
        arguments, settings = ("serve", "--port", "0", *flags), {"database_url": url}
        options = {"cwd": checkout, "env": {"PYTHONPATH": str(checkout)}}
        with closing(Process(Path(scratch, "log"), arguments, settings, **options)) as server:
            yield server.api
            server.end(signal.SIGTERM)


def fill(checkout, url):
    """Fills an empty database. Returns the expected answers and the exports."""
    with serving(checkout, url) as api:
        dataset, other = api.upload(table(0), name="trial"), api.upload(table(1), name="other")
        models = {
            name: api.train(dataset, name=name, params=PARAMS, **roles)
            for name, roles in TRAINED.items()
        }
        labels = models["labels"]
        result = api.analyse(labels, "reweight", name="reweighted", dataset_id=other["id"])
        models["reweighted"] = result["model"]
        ok(api.put("/v1/models/labels/aliases/live"))
        api.analyse(labels, "vimp", bootstrap=20, seed=1)
        scores = {name: api.analyse(models[name], "evaluate", times=TIMES) for name in MODELS}
    with serving(checkout, url, "--no-worker") as api:
        model = ok(api.try_train(dataset, 0, PARAMS, name="queued", **TRAINED["labels"]), 202)
        job = ok(api.try_analyse(labels, "evaluate", 0, times=TIMES), 202)
        expected = {
            "answers": {path: ok(api.get(path)) for path in stored_paths(api)},
            "models": {name: record(api, models[name], scores[name]) for name in MODELS},
            "queued": {"training": model["job_id"], "evaluate": job["id"]},
        }
        return expected, {name: api.get(f"/v1/models/{name}/export").content for name in MODELS}


def stored_paths(api):
    for kind in ("datasets", "models", "jobs"):
        yield f"/v1/{kind}"
        yield from (f"/v1/{kind}/{each['id']}" for each in ok(api.get(f"/v1/{kind}"))["items"])
    yield "/v1/models/labels@live"
    for name in MODELS:
        yield from (f"/v1/models/{name}/vimp", f"/v1/models/{name}/trees/0")


def record(api, model, scores):
    rows = ROWS + EVERY_SITE * (model["name"] == "labels")
    request = {"rows": rows, "times": TIMES}
    return {
        "request": request,
        "predictions": api.curves(model, **request),
        "scores": {key: scores[key] for key in ("n_rows", "harrell_c")},
    }


def make_sqlite(checkout):
    with tempfile.TemporaryDirectory() as scratch:
        made = fill(checkout, f"sqlite:///{scratch}/rsf.db")
        with closing(sqlite3.connect(f"{scratch}/rsf.db")) as connection:
            connection.execute("VACUUM")
        return Path(scratch, "rsf.db").read_bytes(), *made


def make_postgres(checkout):
    server = Postgres()
    try:
        url = server.new_database()
        made = fill(checkout, url)
        flags = ("--inserts", "--no-owner", "--no-privileges")
        dump = subprocess.check_output([find_programs() / "pg_dump", *flags, url])
    finally:
        server.remove()
    return re.sub(rb"(?m)^\\(un)?restrict .*\n", b"", dump), *made  # only psql knows these


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checkout", type=Path)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    checkout, folder = arguments.checkout.resolve(), arguments.folder
    if not (checkout / "app").is_dir():
        parser.error(f"{checkout} is no checkout of rsf.")
    if (folder / "sqlite.json").exists():
        parser.error(f"{folder} has its databases, and they never change.")
    sqlite, from_sqlite, exports = make_sqlite(checkout)
    postgres, from_postgres, _ = make_postgres(checkout)
    files = {
        "sqlite.db.gz": gzip.compress(sqlite, mtime=0),
        "sqlite.json": json.dumps(from_sqlite).encode() + b"\n",
        "postgres.sql.gz": gzip.compress(postgres, mtime=0),
        "postgres.json": json.dumps(from_postgres).encode() + b"\n",
    } | {f"{name}.rsf": content for name, content in exports.items()}
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)


if __name__ == "__main__":
    main()
