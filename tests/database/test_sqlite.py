"""Deleting from SQLite's files, and backing them up."""

import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from tests.api import eventually, ok, service
from tests.samples import ROOT, trial
from tests.server.running import when_growing


def contents(folder):
    return b"".join(file.read_bytes() for file in folder.glob("rsf.db*"))


def test_what_is_deleted_leaves_the_files_and_gives_its_space_back(tmp_path):
    with service(f"sqlite:///{tmp_path}/rsf.db") as api:
        empty, made = len(contents(tmp_path)), []
        for k in range(12):
            table = trial(
                40 if k % 3 else 5000,
                name=[f"Secret{k:02}-{j}" for j in range(20 if k % 3 else 900)],
            )
            model = api.train(table, params={"n_trees": 3})
            api.analyse(model, "partial-dependence", feature="name", times=[9])
            made.append(model)
        for k in (5, 0, 11, 3, 1, 2, 9, 10, 4, 7, 6, 8):
            assert b"Secret%02d" % k in contents(tmp_path)
            ok(api.delete(f"/v1/datasets/{made[k]['dataset_id']}"), 204)
            ok(api.delete(f"/v1/models/{made[k]['id']}"), 204)
            for job in ok(api.get("/v1/jobs", params={"model_id": made[k]["id"]}))["items"]:
                ok(api.delete(f"/v1/jobs/{job['id']}"), 204)
            assert b"Secret%02d" % k not in contents(tmp_path)
        assert len(contents(tmp_path)) <= empty + 65536


@pytest.mark.slow
def test_a_long_reader_only_puts_that_off(tmp_path):
    with service(f"sqlite:///{tmp_path}/rsf.db", worker=False) as api:
        dataset = api.upload(trial(name=["Secret"]))
        with closing(sqlite3.connect(tmp_path / "rsf.db")) as reader:
            reader.executescript("BEGIN; SELECT * FROM datasets")
            ok(api.delete(f"/v1/datasets/{dataset['id']}"), 204)
            assert b"Secret" in contents(tmp_path)
        eventually(lambda: b"Secret" not in contents(tmp_path))


def test_a_file_that_did_not_shrink_loses_what_was_deleted_from_it_before(tmp_path):
    with closing(sqlite3.connect(tmp_path / "rsf.db")) as old:
        old.execute("PRAGMA secure_delete = OFF")
        old.executescript(f"CREATE TABLE t AS SELECT '{'Secret' * 10**6}'; DROP TABLE t")
    assert b"Secret" in contents(tmp_path)
    with service(f"sqlite:///{tmp_path}/rsf.db", worker=False):
        assert (b"Secret" in contents(tmp_path), len(contents(tmp_path)) < 10**6) == (False, True)


@pytest.mark.skipif(not shutil.which("sqlite3"), reason="sqlite3 is not installed")
def test_the_documented_backup_ends_while_a_job_runs_and_restores(run, tmp_path):
    api, rows = run("serve").api, [{"age": 70, "arm": "drug"}]
    model = api.train(trial())
    api.upload(trial(100_000, note=[f"{k:0300}x" for k in range(100_000)]))
    when_growing(
        api, busy := ok(api.try_train(trial(9000), wait=0, params={"n_trees": 20_000}), 202)
    )
    guide = (ROOT / "docs/guides/operating.md").read_text()
    (command,) = re.findall("^sqlite3 .*", guide, re.MULTILINE)
    subprocess.run(command, shell=True, cwd=tmp_path, check=True, timeout=60)
    assert ok(api.get(f"/v1/models/{busy['id']}"))["status"] == "running"
    with service(f"sqlite:///{tmp_path}/copy.db", worker=False) as restored:
        assert restored.curves(model, rows) == api.curves(model, rows)


def test_an_old_sqlite_is_refused_at_start(run):
    program = "import sqlite3; sqlite3.sqlite_version_info = (3, 34, 1)\n"
    program += "from app.server.cli import main; main()"
    process = run("migrate", options={"program": (sys.executable, "-c", program)})
    assert (process.popen.wait(60), "needs 3.35 or later" in process.output) == (1, True)
