"""Writes a format's databases, exports and expected answers, with the code of a checkout.

    python -m tests.release.make_databases CHECKOUT tests/fixtures/format-N

The checkout is only run, and called over HTTP or as `rsf`. It must be of 0.3.0 or later.
This needs Postgres and its pg_dump.
"""

import argparse
import json
import os
import re
import signal
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

from tests import samples
from tests.api import ok
from tests.postgres import Postgres, find_programs
from tests.release import team
from tests.release.databases import sign_in
from tests.release.holds import assert_holds
from tests.release.kinds import FEATURES, KINDS, PARAMS, TABLES, cohort, crossing
from tests.release.questions import TIMES, answer_of, questions, send
from tests.release.releases import FIXTURES, write_packed
from tests.server.running import RSF, Process

SITES = [f"s{k:02}" for k in range(70)]  # three words of bits
TRAINED = {
    "labels": {"features": ["age", "arm", "site"]},
    "weighted": {"features": ["age", "arm", "dose"], "weight_column": "weight"},
    "repeated": {"features": ["age", "arm", "dose"], "id_column": "patient"},
}
MODELS = [*TRAINED, "reweighted"]
ROWS = [
    {"patient": "p001", "age": 40, "arm": "drug", "site": "s31", "dose": 0.5},
    {"patient": "p001", "age": None, "arm": "control", "site": "s69", "dose": None},
    {"patient": "p002", "age": 80.5, "arm": "unseen", "site": "unseen", "dose": 4},
    {"patient": "p003", "age": 60, "arm": None, "site": None, "dose": 1.25},
]
DAYS = (100, 200, 500, 300)  # a feature of landmarks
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


def export(api, name):
    response = api.get(f"/v1/models/{name}/export")
    assert response.is_success, response.text
    return response.content


def in_python(checkout, action, files):
    """What it prints, and the models that it saves."""
    with tempfile.TemporaryDirectory() as scratch:
        for name, content in files.items():
            Path(scratch, name).write_bytes(content)
        command = [sys.executable, "-P", Path(__file__).with_name("in_python.py"), action, scratch]
        printed = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(checkout)})
        return printed, {file.stem: file.read_bytes() for file in Path(scratch).glob("python-*")}


def make_keys(checkout, url):
    """By name. From here on, the database's servers require a key."""

    def run(*arguments):
        env = os.environ | {"PYTHONPATH": str(checkout), "RSF_DATABASE_URL": url}
        return subprocess.check_output([*RSF, "keys", *arguments], cwd=checkout, env=env, text=True)

    keys = {
        name: run("create", name, "--role", role, "--project", project).strip()
        for name, (role, project) in team.KEYS.items()
    }
    run("revoke", team.REVOKED)
    return keys


def add_kinds(api, checkout):
    """Returns the files that were saved from Python."""
    datasets = {name: api.upload(make(0), name=name) for name, make in TABLES.items()}
    others = {name: api.upload(make(1), name=f"other-{name}") for name, make in TABLES.items()}
    models = {
        name: api.train(datasets[own], name=name, features=FEATURES, **{"params": PARAMS} | fields)
        for name, (own, fields) in KINDS.items()
    }
    api.analyse(
        models["blend"], "reweight", name="blend-reweighted", dataset_id=others["cohort"]["id"]
    )
    api.analyse(models["entry"], "reweight", name="entry-reweighted", weights=[1, 0, 2.5] * 4)
    elsewhere = {"dataset_id": api.upload(crossing(2, 60), name="elsewhere")["id"], "slope": True}
    api.analyse(models["calibrated"], "recalibrate", name="recalibrated", **elsewhere)
    given = {"cohort.csv": samples.to_csv(cohort(0)), "dates.rsf": export(api, "dates")}
    _, saved = in_python(checkout, "save", given)
    files = saved | {
        "imported-blend": export(api, "blend"),
        "imported-format-1": (FIXTURES / "format-1/weighted.rsf").read_bytes(),
    }
    del files["python-unscaled"]  # which no server takes
    for name, content in sorted(files.items()):
        ok(api.post("/v1/models/import", files={"file": content}, data={"name": name}), 201)
    return saved


def finished_models(api):
    models = ok(api.get("/v1/models"))["items"]
    return sorted(each["name"] for each in models if each["status"] == "succeeded")


def fill(checkout, url):
    """Fills an empty database. Returns the expected answers and the model files."""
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
        saved = add_kinds(api, checkout)
    keys = make_keys(checkout, url)
    with serving(checkout, url) as api:
        made = team.work(sign_in(api, keys["analyst"]))
    with serving(checkout, url, "--no-worker") as api:
        queued = team.queue(sign_in(api, keys["analyst"]), *made)
        paths = (*listed_paths(api), *team.ALIAS_PATHS)
        of_team = {"answers": {path: ok(api.get(path)) for path in paths}, "queued": queued}
        sign_in(api, keys["owner"])
        model = ok(api.try_train(dataset, 0, PARAMS, name="queued", **TRAINED["labels"]), 202)
        job = ok(api.try_analyse(labels, "evaluate", 0, times=TIMES), 202)
        expected = {
            "answers": {path: ok(api.get(path)) for path in stored_paths(api)},
            "models": {name: record(api, models[name], scores[name]) for name in MODELS},
            "queued": {"training": model["job_id"], "evaluate": job["id"]},
            "keys": keys,
            "team": of_team,
        }
        return expected, {name: export(api, name) for name in finished_models(api)} | saved


def listed_paths(api):
    yield "/v1/audit?limit=1000"
    yield "/v1/jobs"
    for kind, query in (("datasets", ""), ("models", ""), ("jobs", "?kind=all")):
        page = ok(api.get(f"/v1/{kind}{query}"))
        assert page["next_cursor"] is None, f"The {kind} no longer fit on one page."
        yield f"/v1/{kind}{query}"
        yield from (f"/v1/{kind}/{each['id']}" for each in page["items"])


def stored_paths(api):
    yield from listed_paths(api)
    yield from ("/v1/models/labels@live", "/v1/models/labels/aliases/live/history")
    for name in finished_models(api):
        parts = ("vimp", "signature", "trees/0") if name in (*MODELS, *KINDS) else ("vimp",)
        paths = (f"/v1/models/{name}/{part}" for part in parts)
        yield from (path for path in paths if api.get(path).is_success)


def record(api, model, scores):
    rows = ROWS + EVERY_SITE * (model["name"] == "labels")
    request = {"rows": rows, "times": TIMES}
    return {
        "request": request,
        "predictions": api.curves(model, **request),
        "scores": {key: scores[key] for key in ("n_rows", "harrell_c")},
    }


def interview(checkout, url, key):
    """Each model's questions with their answers. It adds jobs, so it follows the dump."""
    found, rows = {}, [row | {"day": day} for row, day in zip(ROWS, DAYS, strict=True)]
    with serving(checkout, url) as api:
        sign_in(api, key)
        for name in finished_models(api):
            model, found[name] = ok(api.get(f"/v1/models/{name}")), []
            own = KINDS[name][0] if name in KINDS else "cohort"
            other = "other" if name in MODELS else f"other-{own}"
            for topic, route, request in questions(model, rows, other):
                response = send(api, model, route, request)
                if response.is_client_error:
                    print(f"{name} has no {topic}: {response.json()['code']}")
                    continue
                asked = {"topic": topic, "route": route, "request": request}
                found[name].append(asked | {"answer": answer_of(response, route)})
    return found


def make_sqlite(checkout):
    with tempfile.TemporaryDirectory() as scratch:
        url = f"sqlite:///{scratch}/rsf.db"
        expected, exports = fill(checkout, url)
        with closing(sqlite3.connect(f"{scratch}/rsf.db")) as connection:
            connection.execute("VACUUM")
        content = Path(scratch, "rsf.db").read_bytes()
        return content, expected, exports, interview(checkout, url, expected["keys"]["owner"])


def make_postgres(checkout):
    server = Postgres()
    try:
        url = server.new_database()
        expected, _ = fill(checkout, url)
        flags = ("--inserts", "--no-owner", "--no-privileges")
        dump = subprocess.check_output([find_programs() / "pg_dump", *flags, url])
        answers = interview(checkout, url, expected["keys"]["owner"])
    finally:
        server.remove()
    dump = re.sub(rb"(?m)^\\(un)?restrict .*\n", b"", dump)  # only psql knows these
    return dump, expected, answers


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checkout", type=Path)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    checkout, folder = arguments.checkout.resolve(), arguments.folder
    if not (checkout / "app").is_dir():
        parser.error(f"{checkout} is no checkout of rsf.")
    if any(folder.glob("sqlite.db.*")):
        parser.error(f"{folder} has its databases, and they never change.")
    sqlite, from_sqlite, exports, answers = make_sqlite(checkout)
    postgres, from_postgres, same_answers = make_postgres(checkout)
    assert_holds(same_answers, answers)
    exports = {f"{name}.rsf": content for name, content in exports.items()}
    plain = {
        "python.json": in_python(checkout, "ask", exports)[0],
        "sqlite.db": sqlite,
        "sqlite.json": json.dumps(from_sqlite).encode(),
        "postgres.sql": postgres,
        "postgres.json": json.dumps(from_postgres).encode(),
        "questions.json": json.dumps(answers).encode(),
    }
    folder.mkdir(exist_ok=True)
    for name, content in plain.items():
        write_packed(folder / name, content)
    for name, content in exports.items():
        (folder / name).write_bytes(content)


if __name__ == "__main__":
    main()
