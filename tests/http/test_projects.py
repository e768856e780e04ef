"""Named keys, their roles, and projects."""

import csv
import io
import json
import re
import time

import pytest
import sqlalchemy as sa

from app.database import keys, projects
from app.database.orm import Base
from app.jobs import queue
from app.server import sweeping
from tests.api import as_key, codes, eventually, ok, problem
from tests.samples import to_csv, trial

ROWS = {"rows": [{"age": 70, "arm": "drug"}]}
ROLES = {"time": "time", "event": "event"}
ALLOWED = {
    "metrics": {"write", "read", "metrics"},
    "predict": {"write", "read", "predict"},
    "read": {"write", "read"},
    "write": {"write"},
}


def access_of(method, path):
    """As docs/guides/teams.md has it."""
    if re.search("^/v2|/predict|/explain|/signature$", path):
        return "predict"
    if path == "/metrics":
        return "metrics"
    return "read" if method == "get" or "/outcome" in path else "write"


def real_requests(api):
    """The values of the paths' parameters, and by the end of a POST's path what it sends."""
    dataset, other = api.upload(trial()), api.upload(trial(seed=1))
    model = api.train(dataset, name="secret", params={"blend": "cox", "n_trees": 8})
    job = ok(api.try_analyse(model, "evaluate"), 202)
    values = {"ref": "secret", "version": "1", "alias": "live", "index": "0"}
    values |= {"dataset_id": dataset["id"], "job_id": job["id"]}
    on_other, file = {"dataset_id": other["id"]}, {"files": {"file": to_csv(trial(20))}}
    tensors = [
        {"name": "age", "shape": [1], "datatype": "FP64", "data": [70]},
        {"name": "arm", "shape": [1], "datatype": "BYTES", "data": ["drug"]},
    ]
    spells = [{"spells": [{"start": 0, "row": ROWS["rows"][0]}]}]
    bodies = {
        "records": {"name": "few", "rows": ROWS["rows"]},
        "outcome": ROLES,
        "models": {"name": "new", "params": {"n_trees": 2}} | on_other | ROLES,
        "predict": ROWS,
        "predict-history": {"subjects": spells, "times": [100]},
        "explain": ROWS | {"time": 100},
        "infer": {"inputs": tensors},
        "vimp": {},
        "selection": {"bootstrap": 2},
        "sweep": {"grid": {"n_trees": [2]}},
        "reweight": {"name": "new", "weights": [1] * 8},
        "recalibrate": {"name": "new"} | on_other,
        "evaluate": on_other,
        "partial-dependence": {"feature": "arm"},
        "forecast": {"times": [100]} | on_other,
        "drift": on_other,
        "{ref}": {"description": "Ours"},
    }
    exported = {"files": {"file": api.get("/v1/models/secret/export").content}}
    uploads = {"datasets": file, "predict-file": file, "import": exported | {"data": {"name": "i"}}}
    sent = {name: {"json": body} for name, body in bodies.items()}
    return values, sent | uploads | {"cancel": {}}


def in_a_workable_order(operation):
    """What deletes comes last, and an alias is set before its history is read."""
    method, path = operation
    return method == "delete", method != "put", "/aliases" not in path, path


def test_every_operation_keeps_to_its_roles_and_its_project(start):
    nobody = start()
    callers = {role: as_key(nobody, role, role, "ours") for role in ALLOWED}
    owner, stranger = callers.pop("write"), as_key(nobody, "stranger", project="theirs")
    values, sent = real_requests(owner)
    paths = ok(nobody.get("/openapi.json"))["paths"]
    operations = [(method, path) for path in paths for method in paths[path]]

    def in_status(status):
        return f'rsf_jobs{{status="{status}"}} 0' not in owner.get("/metrics").text

    for method, path in sorted(operations, key=in_a_workable_order):
        url, where = path.format(**values), f"{method} {path}"
        if "/health/" in path:
            ok(nobody.get(url))
            continue
        if method == "delete":
            eventually(lambda: not any(map(in_status, ("queued", "running"))))
            url = url.replace("secret", "secret@1")
        end = path.removesuffix("/plot").rpartition("/")[2]
        options, access = sent[end] if method in ("post", "patch") else {}, access_of(method, path)
        assert nobody.request(method, url, **options).status_code == 401, where

        answer = stranger.request(method, url, **options)
        if "{" in path or where == "post /v1/models":
            assert answer.status_code == 404, where
        else:
            assert answer.is_success, where
            assert not re.search(f"secret|{values['dataset_id']}", answer.text), where

        for role, caller in callers.items():
            answer = caller.request(method, url, **options)
            assert answer.is_success == (role in ALLOWED[access]), (where, role, answer.text)
            assert answer.is_success or answer.status_code == 403, (where, role)
        answer = owner.request(method, url, **options)
        assert answer.is_success, (where, answer.text)
        logged = answer.headers["X-Request-ID"] in {k["request_id"] for k in items(owner, "audit")}
        assert logged == (access == "write" and end != "cancel"), where  # that job had ended
    assert {each["key"] for each in items(owner, "audit")} == {"write", None}
    assert items(stranger, "jobs") == []


def items(api, what):
    return ok(api.get(f"/v1/{what}?limit=1000"))["items"]


def test_every_table_belongs_to_projects_or_is_known_not_to():
    mappers = Base.registry.mappers
    shared = {m.local_table.name for m in mappers if not issubclass(m.class_, projects.Owned)}
    reached_through_their_owners = {"dataset_columns", "trees", "cancelled_trainings"}
    assert shared == reached_through_their_owners | {"api_keys", "idempotency_keys"}


def test_two_projects_have_their_own_names_and_cannot_reach_each_others_by_a_body(start):
    api = start()
    one, two = as_key(api, "one", project="one"), as_key(api, "two", project="two")
    ours, theirs = one.train(trial(), name="m"), two.train(trial(seed=1), name="m")
    assert (ours["version"], theirs["version"]) == (1, 1)
    for caller in (one, two):
        ok(caller.put("/v1/models/m/aliases/live"))
    for _ in range(2):  # the second time from the caches
        for caller, model in ((one, ours), (two, theirs)):
            assert caller.predict({"id": "m@live"}, **ROWS)["model"]["id"] == model["id"]
        problem(two.try_predict(ours, **ROWS), "model_not_found", 404)
    refused = two.try_analyse(theirs, "evaluate", dataset_id=ours["dataset_id"])
    problem(refused, "dataset_not_found", 404)
    problem(two.try_analyse(theirs, "evaluate", compare=[ours["id"]]), "model_not_found", 404)
    made = two.analyse(theirs, "reweight", name="m", weights=[1] * 20)["model"]
    assert (made["version"], len(items(one, "models")), len(items(two, "models"))) == (2, 1, 2)
    ok(two.delete("/v1/models/m/aliases/live"), 204)
    assert ok(one.get("/v1/models/m@live"))["id"] == ours["id"]
    assert ok(one.get(f"/v1/jobs?model_id={theirs['id']}"))["items"] == []


def test_a_new_key_works_at_once_and_revoking_the_last_leaves_the_server_locked(start):
    api = start(worker=False)
    dataset = api.upload(trial())
    elsewhere, here = as_key(api, "elsewhere", project="p"), as_key(api, "here")
    assert items(elsewhere, "datasets") == []  # and not those of a caller without a key
    assert [each["id"] for each in items(here, "datasets")] == [dataset["id"]]
    problem(api.get("/v1/models"), "unauthorized", 401)
    ok(here.get("/v1/models", headers={"Host": "rsf.example"}))
    for name in ("elsewhere", "here"):
        keys.revoke(api.context.database, name)
    eventually(lambda: here.get("/v1/models").status_code == 401, 5)
    problem(api.get("/v1/models"), "unauthorized", 401)


def test_the_command_line_manages_keys_and_a_running_server_follows(run, tmp_path):
    def rsf(*arguments, status=0):
        process = run("keys", *arguments)
        assert process.popen.wait(60) == status, process.output
        return process.output

    server = run("serve", api_keys="from-the-environment")
    old = {"Authorization": "Bearer from-the-environment"}
    (key,) = re.findall(r"rsf_\S{40,}", rsf("create", "ci", "--role", "read", "--project", "lab"))
    headers = {"Authorization": f"Bearer {key}"}
    (entry,) = ok(server.api.get("/v1/audit", headers=headers))["items"]
    assert (entry["action"], entry["target"], entry["key"]) == ("key.create", "ci", None)
    assert "Revoke it" in rsf("create", "ci", "--role", "write", status=1)
    assert "No key in use" in rsf("revoke", "absent", status=1)
    assert "letters" in rsf("create", "a b", "--role", "read", status=2)
    listing = rsf("list")
    assert re.search(r"\nci +read +lab +\S+Z +-\n", listing)
    stored = b"".join(file.read_bytes() for file in tmp_path.glob("rsf.db*"))
    assert key[4:].encode() not in stored + listing.encode()
    rsf("revoke", "ci")
    eventually(lambda: server.api.get("/v1/models", headers=headers).status_code == 401, 5)
    ok(server.api.get("/v1/models", headers=old))
    assert "rsf_" in rsf("create", "ci", "--role", "write")  # so a key can be replaced


def test_a_predict_key_learns_nothing_of_the_training_rows(start):
    api = start()
    owner, caller = as_key(api, "owner"), as_key(api, "caller", "predict")
    table = trial(lasted=[0], marker=[f"{k}.123" for k in range(120)])
    model = owner.train(table, features=["age", "arm", "marker"])

    def marked(who, **options):
        answer = who.predict_file(model, table, times=100, **options)
        rows = list(csv.DictReader(io.StringIO(answer.text)))
        in_header = [each["code"] for each in json.loads(answer.headers["RSF-Warnings"])]
        count = sum("training_rows_reused" in row["warnings"] for row in rows)
        assert ("training_rows_reused" in in_header) == bool(count)
        return count

    assert marked(owner) == marked(owner, elapsed_column="lasted") == 120
    assert marked(caller) == marked(caller, elapsed_column="lasted") == 0
    far = caller.predict(model, [ROWS["rows"][0] | {"marker": 1e6}])
    assert (codes(far), "119.123" in str(far)) == (["outside_training_range"], False)
    ok(owner.delete(f"/v1/datasets/{model['dataset_id']}"), 204)
    assert api.context.known_rows.sources() == set()
    assert marked(owner) == 0


def test_what_another_process_deletes_leaves_the_caches(start):
    one, other = start(), start(worker=False)
    kept, gone = one.train(trial()), one.train(trial())
    for model in (kept, gone):
        assert other.predict_file(model, trial()).is_success
    assert len(other.context.known_rows.sources()) == 4
    ok(one.delete(f"/v1/datasets/{kept['dataset_id']}"), 204)
    assert "training_rows_reused" not in other.predict_file(kept, trial()).text
    ok(one.delete(f"/v1/models/{gone['id']}"), 204)
    sweeping.sweep(other.context)
    assert other.context.cache.sources() == {kept["id"]}
    assert other.context.known_rows.sources() == set()


def test_a_model_larger_than_the_cache_stays_while_it_scores_files(start, monkeypatch):
    api = start(cache_bytes=1000)
    model = api.train(trial())
    assert api.predict_file(model, trial()).is_success
    monkeypatch.delattr("app.models.storage.load")
    assert api.predict_file(model, trial()).is_success


def test_projects_take_turns_and_each_has_its_own_limit(start):
    api = start(worker=False, max_queued_jobs=4)
    callers = {name: as_key(api, name, project=name) for name in ("busy", "quiet", "late")}

    def queue_up(name, count):
        dataset = callers[name].upload(trial())
        return [callers[name].try_train(dataset, wait=0) for _ in range(count)]

    def served(count, ends=True):
        for _ in range(count):
            job = queue.claim(api.context.database, 60)
            if ends:
                assert queue.Claim(api.context.database, job).succeed(lambda _: {})
            time.sleep(0.002)  # SQLite's clock counts milliseconds
            yield job.project

    problem(queue_up("busy", 5)[-1], "queue_full", 429)
    assert all(each.status_code == 202 for each in queue_up("quiet", 2))
    assert list(served(3)) == ["busy", "quiet", "busy"]
    queue_up("late", 2)
    assert list(served(4, ends=False)) == ["late", "quiet", "busy", "late"]
    waiting = ok(callers["busy"].get("/v1/jobs?status=queued"))["items"]
    assert "4 jobs running, and 0 queued ahead" in waiting[0]["progress"]["waiting_for"]


def test_the_audit_log_tells_who_changed_what_and_holds_nothing_from_a_file(start):
    api = start(api_keys="one,two")
    ann, of_environment = as_key(api, "ann"), {"Authorization": "Bearer two"}
    dataset = ann.upload(trial(note=["private", "other"]), name="private")
    model = ann.train(dataset, name="m", description="private")
    job = ok(ann.try_analyse(model, "reweight", name="m", weights=[1] * 20), 202)
    ok(api.put("/v1/models/m@1/aliases/live", headers=of_environment | {"X-Request-ID": "r-7"}))
    problem(ann.delete("/v1/models/m@1"), "model_has_alias", 409)
    ok(ann.patch("/v1/models/m@2", json={"tags": ["private"], "description": "private"}))
    slow = ok(ann.try_train(dataset, name="slow", wait=0, params={"n_trees": 20_000}), 202)
    for path in (f"models/{slow['id']}", f"jobs/{job['id']}", f"datasets/{dataset['id']}"):
        ok(ann.delete(f"/v1/{path}"), 204)
    log = items(ann, "audit")[::-1]
    assert [(each["key"], each["action"], each["target"]) for each in log] == [
        (None, "key.create", "ann"),
        ("ann", "dataset.create", dataset["id"]),
        ("ann", "model.create", "m@1"),
        ("ann", "job.create", job["id"]),
        ("ann", "model.create", "m@2"),
        ("RSF_API_KEYS#2", "alias.set", "m@live"),
        ("ann", "model.update", "m@2"),
        ("ann", "model.create", "slow@1"),
        ("ann", "model.delete", "slow@1"),
        ("ann", "job.cancel", slow["job_id"]),
        ("ann", "job.delete", job["id"]),
        ("ann", "dataset.delete", dataset["id"]),
    ]
    assert (log[4]["request_id"], log[5]["request_id"]) == (log[3]["request_id"], "r-7")
    assert (log[5]["version"], log[6]["detail"], "private" in str(log)) == (1, "tags", False)
    first = ok(ann.get("/v1/audit?limit=7"))
    rest = ok(ann.get("/v1/audit", params={"cursor": first["next_cursor"]}))
    assert first["items"] + rest["items"] == log[::-1]


def test_a_change_that_cannot_be_logged_is_not_made(start):
    api = start(worker=False)
    with api.context.database.write() as session:
        session.execute(sa.text("ALTER TABLE audit RENAME TO elsewhere"))
    assert api.try_upload(trial()).is_server_error
    assert items(api, "datasets") == []


@pytest.mark.parametrize("body", [{"baseline": "cox", "dataset_id": True}, {"compare": True}])
def test_a_data_set_stays_while_a_queued_evaluation_needs_it(start, body):
    first = start()
    ours, theirs = first.train(trial()), first.train(trial())
    first.context.signals.close()  # which stops its worker
    api = start(worker=False)
    given = {"dataset_id": theirs["dataset_id"], "compare": [theirs["id"]]}
    body = {key: given.get(key, value) for key, value in body.items()}
    job = ok(api.try_analyse(ours, "evaluate", wait=0, **body), 202)
    for model in (ours, theirs):
        problem(api.delete(f"/v1/datasets/{model['dataset_id']}"), "dataset_in_use", 409)
    ok(api.post(f"/v1/jobs/{job['id']}/cancel"))
    ok(api.delete(f"/v1/datasets/{ours['dataset_id']}"), 204)
