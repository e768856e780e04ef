import resource
import signal
import sqlite3
import time
from contextlib import closing

import psutil
import pytest

from tests.api import eventually, ok, problem, service
from tests.samples import BOTH, heart, trial
from tests.server.running import dask, dask_worker, outcome, when_growing

TABLE = trial(6000, site=[f"s{k}" for k in range(50)])
# A few blocks of trees, and many for where a job has to outlast more than a signal.
SHORT, LONG = {"n_trees": 100, "min_rows": 10}, {"n_trees": 1200, "min_rows": 10}
PATIENT = [{"age": 70, "arm": "drug"}]


def begin(api, params=SHORT):
    return ok(api.try_train(TABLE, wait=0, params=params), 202)


def just_growing(server):
    with server.pool_held():
        when_growing(server.api, model := begin(server.api))
    return model


def job_of(api, model):
    return ok(api.get(f"/v1/jobs/{model['job_id']}"))


def left_alone(folder, params):
    with service(f"sqlite:///{folder}/alone.db") as api:
        return outcome(api, begin(api, params))


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    return left_alone(tmp_path_factory.mktemp("db"), SHORT)


def test_after_kill_9_of_the_server_the_job_restarts_within_30_seconds(run, undisturbed):
    first = run("serve")
    model = just_growing(first)
    killed_at = time.monotonic()
    first.end(signal.SIGKILL)
    api = run("serve").api
    eventually(lambda: job_of(api, model)["attempts"] == 2, killed_at + 30 - time.monotonic())
    assert outcome(api, model) == undisturbed


def test_after_kill_9_of_a_worker_another_gives_the_same_model(run, database_url, undisturbed):
    settings = {"database_url": database_url, "lease_seconds": 2}
    api = run("serve", "--no-worker", **settings).api
    model = begin(api)
    assert ok(api.get(f"/v1/models/{model['id']}?wait=0.6"))["status"] == "queued"
    first = run("worker", processes=1, **settings)
    when_growing(api, model)
    first.end(signal.SIGKILL)
    run("worker", cold=True, **settings)  # which must import all that a job needs
    assert outcome(api, model) == undisturbed
    assert job_of(api, model)["attempts"] == 2


def test_a_killed_pool_process_costs_an_attempt_and_three_fail_the_job(run, undisturbed):
    server = run("serve")
    api = server.api
    eventually(server.pool)[0].kill()  # while idle it costs nothing
    time.sleep(0.5)
    when_growing(api, model := begin(api))  # seen while the new pool starts
    eventually(server.pool)[0].kill()
    assert outcome(api, model) == undisturbed
    assert job_of(api, model)["attempts"] == 2

    doomed = begin(api, LONG | {"n_trees": 10_000})  # so that it cannot end before a kill
    for attempt in (1, 2, 3):
        when_growing(api, doomed, attempt)
        eventually(server.pool)[0].kill()
    failed = ok(api.get(f"/v1/models/{doomed['id']}?wait=60"))
    assert (failed["status"], failed["error"]["code"]) == ("failed", "worker_lost")
    api.train(trial())


@pytest.mark.parametrize("command", [["worker"], ["serve"], ["serve", "--http-processes", "2"]])
def test_sigterm_hands_the_job_back_at_once_and_costs_no_attempt(run, command):
    api, worker = run("serve", "--no-worker").api, run(*command, lease_seconds=600)
    worker.printed("Serving|Waiting")
    when_growing(api, model := begin(api, LONG))
    assert worker.end(signal.SIGTERM) == 0
    assert (job_of(api, model)["status"], job_of(api, model)["attempts"]) == ("queued", 0)
    assert "Traceback" not in worker.output


def test_processes_start_together_and_see_each_others_changes(run, database_url):
    settings = {"database_url": database_url, "processes": 1}
    servers = [
        run("serve", "--demo", *more, **settings)
        for more in ([], ["--no-worker", "--http-processes", "2"])
    ]
    worker, migration = run("worker", **settings), run("migrate", **settings)
    one, other = (server.api for server in servers)
    worker.printed("Waiting")
    assert migration.popen.wait(60) == 0
    assert [len(ok(one.get(f"/v1/{what}"))["items"]) for what in ("datasets", "models")] == [1, 1]
    for version in (1, 2):
        model = one.train(trial(), name="shared")
        ok(one.put(f"/v1/models/shared@{version}/aliases/live"))
        for _ in range(3):  # the later ones find the model in memory
            assert other.predict({"id": "shared@live"}, PATIENT)["model"]["id"] == model["id"]
    ok(one.delete("/v1/models/shared/aliases/live"), 204)
    ok(one.delete("/v1/models/shared@2"), 204)
    problem(other.try_predict(model, PATIENT), "model_not_found", 404)
    assert '/predict",status="200"} 6.0' in other.get("/metrics").text
    servers[1].end(signal.SIGKILL)


def test_a_database_restart_gives_503s_and_then_all_goes_on(run, postgres, undisturbed):
    server = run("serve", database_url=postgres.new_database(), lease_seconds=2)
    api, model = server.api, just_growing(server)
    postgres.stop()
    try:
        problem(api.get("/health/ready"), "storage_unavailable", 503)
        problem(api.try_upload(trial()), "storage_unavailable", 503)
        ok(api.get("/health/live"))
        time.sleep(5)  # the job ends meanwhile, and finds nowhere to store its model
    finally:
        postgres.start()
    ok(api.get("/health/ready"))
    assert outcome(api, model) == undisturbed


@pytest.mark.skipif(not hasattr(psutil.Process, "rlimit"), reason="needs Linux")
def test_a_full_disk_never_leaves_half_a_model(run, tmp_path, undisturbed):
    def ended(model):
        """The log is emptied meanwhile, so that it has room for heartbeats but not for a forest."""
        with closing(sqlite3.connect(tmp_path / "rsf.db", 0.1)) as connection:
            connection.execute("PRAGMA wal_checkpoint(RESTART)")
        found = ok(api.get(f"/v1/models/{model['id']}"))
        return found["status"] not in ("queued", "running") and found

    server = run("serve")
    api = server.api
    dataset = api.upload(TABLE)
    server.popen.rlimit(resource.RLIMIT_FSIZE, (1 << 20, resource.RLIM_INFINITY))
    problem(
        api.try_upload(trial(20_000, note=[f"{k:0200}x" for k in range(20_000)])),
        "storage_unavailable",
        503,
    )
    doomed = ok(api.try_train(dataset, wait=0, params=SHORT), 202)
    failed = eventually(lambda: ended(doomed))
    assert (failed["status"], failed["error"]["code"]) == ("failed", "storage_unavailable")
    problem(api.get(f"/v1/models/{failed['id']}/trees/0"), "model_not_ready", 409)
    server.popen.rlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY, resource.RLIM_INFINITY))
    assert outcome(api, begin(api)) == undisturbed
    assert len(ok(api.get("/v1/datasets"))["items"]) == 2


def test_a_dask_cluster_gives_the_local_model_even_if_a_worker_is_killed(
    run, tmp_path, undisturbed
):
    address = dask(run, "dask_scheduler", "--port", "0").printed(r"Scheduler at:\s+(\S+)\n")[1]
    workers = [dask_worker(run, address, tmp_path) for _ in range(2)]
    for worker in workers:
        worker.printed("Registered to")
    server = run("serve", dask_scheduler=address)
    api = server.api
    assert outcome(api, begin(api)) == undisturbed
    model = begin(api, LONG)
    eventually(lambda: job_of(api, model)["progress"]["done"] > 1)
    assert job_of(api, model)["status"] == "running"
    workers[0].end(signal.SIGKILL)
    assert outcome(api, model) == left_alone(tmp_path, LONG)
    assert (job_of(api, model)["attempts"], server.pool()) == (1, [])
    small = api.train(trial())
    assert api.analyse(small, "evaluate")["harrell_c"] == pytest.approx(1 - small["oob_error"])
    assert api.analyse(small, "partial-dependence", feature="arm")["values"] == ["control", "drug"]
    api.analyse(small, "reweight", name="w", dataset_id=small["dataset_id"])
    spells = api.train(heart(True), **BOTH)
    for cause in spells["causes"]:
        scores = api.analyse(spells, "evaluate", cause=cause["name"])
        assert scores["harrell_c"] == pytest.approx(1 - cause["oob_error"])
