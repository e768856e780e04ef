"""Frozen workers and databases, poolers, and a cluster that is away."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psycopg
import pytest

from tests.api import eventually, ok, problem
from tests.postgres import free_port
from tests.samples import trial
from tests.server.proxies import pgbouncer
from tests.server.running import dask, dask_worker, outcome, when_growing

PATIENT = [{"age": 70, "arm": "drug"}]


def job_of(api, model):
    return ok(api.get(f"/v1/jobs/{model['job_id']}"))


def freeze_while_storing(api, url, worker):
    """A model whose worker is stopped in the middle of its INSERT."""
    with psycopg.connect(url) as blocker, psycopg.connect(url, autocommit=True) as looker:
        blocker.execute("LOCK trees")
        model = ok(api.try_train(trial(2000), wait=0, params={"n_trees": 300}), 202)
        waiting = (
            "SELECT 1 FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND query ~ 'INTO trees'"
        )
        eventually(lambda: looker.execute(waiting).fetchone())
        worker.popen.send_signal(signal.SIGSTOP)
    return model


@pytest.mark.parametrize("pooled", [False, True])
def test_another_worker_takes_the_job_of_one_that_froze_while_storing(run, postgres, pooled):
    with ExitStack() as stack:
        url = postgres.new_database()
        settings = {
            "database_url": stack.enter_context(pgbouncer(url)) if pooled else url,
            "lease_seconds": 2,
        }
        api, frozen = run("serve", "--no-worker", **settings).api, run("worker", **settings)
        model = freeze_while_storing(api, url, frozen)
        run("worker", **settings)
        found = outcome(api, model)
        frozen.popen.send_signal(signal.SIGCONT)
        assert found == outcome(api, api.train(trial(2000), params={"n_trees": 300}))
        assert (outcome(api, model), job_of(api, model)["attempts"]) == (found, 2)


def test_cancel_and_delete_do_not_wait_for_a_frozen_worker(run, postgres):
    settings = {"database_url": postgres.new_database(), "lease_seconds": 8}
    api, frozen = run("serve", "--no-worker", **settings).api, run("worker", **settings)
    model = freeze_while_storing(api, settings["database_url"], frozen)
    statuses = []
    eventually(
        lambda: (
            statuses.append(api.post(f"/v1/jobs/{model['job_id']}/cancel").status_code)
            or statuses[-1] == 200
        )
    )
    eventually(
        lambda: (
            statuses.append(api.delete(f"/v1/models/{model['id']}").status_code)
            or statuses[-1] == 204
        )
    )
    assert (set(statuses) <= {200, 204, 503}, len(statuses) <= 5) == (True, True)


def test_a_store_that_outlasts_the_lease_is_not_taken_over(run, postgres):
    settings = {"database_url": postgres.new_database(), "lease_seconds": 2}
    api, other = run("serve", **settings).api, run("worker", **settings)
    other.printed("Waiting")
    with psycopg.connect(settings["database_url"]) as blocker:
        blocker.execute("LOCK trees")
        model = ok(api.try_train(trial(), wait=0), 202)
        eventually(lambda: job_of(api, model)["progress"]["phase"] == "storing")
        time.sleep(3.5)
    outcome(api, model)
    assert job_of(api, model)["attempts"] == 1


def test_a_frozen_database_gives_503s_and_metrics_still_answer(run, postgres):
    api = run("serve", database_url=postgres.new_database()).api
    model = api.train(trial())
    api.client.timeout = 20
    calls = [
        lambda: api.get("/health/ready"),
        lambda: api.get("/v1/models"),
        lambda: api.try_upload(trial()),
    ]
    calls += [lambda: api.try_predict(model, PATIENT)] * 60
    with postgres.frozen(), ThreadPoolExecutor(len(calls)) as threads:
        answers = [threads.submit(call) for call in calls]
        assert "rsf_database_up 0" in api.get("/metrics").text
        for answer in answers:
            problem(answer.result(), "storage_unavailable", 503)
    eventually(lambda: api.get("/health/ready").is_success)
    assert "rsf_database_up 1" in api.get("/metrics").text
    with postgres.frozen(takes_connections=True):
        assert api.try_predict(model, PATIENT).status_code in (200, 503)


def test_all_works_behind_pgbouncer_within_the_set_connections(run, postgres):
    with pgbouncer(postgres.new_database()) as url:
        server = run("serve", database_url=url, database_connections=4)
        api = server.api
        with ThreadPoolExecutor(12) as threads:
            models = list(threads.map(lambda _: api.train(trial()), range(8)))
            found = list(threads.map(lambda model: api.curves(model, PATIENT), models * 20))
        assert found == found[:1] * 160
        ok(api.delete(f"/v1/models/{models[0]['id']}"), 204)
        port = int(url.split(":")[-1].split("/")[0])
        assert (
            0
            < sum(
                bool(each.raddr) and each.raddr.port == port
                for each in server.popen.net_connections()
            )
            <= 4
        )


def test_jobs_wait_for_the_scheduler_and_its_workers_and_say_so(run, tmp_path):
    def waits_for(model, what):
        eventually(lambda: what in (job_of(api, model)["progress"]["waiting_for"] or ""))

    address = f"tcp://127.0.0.1:{(port := free_port())}"
    api, large = run("serve", dask_scheduler=address).api, {"params": {"n_trees": 500}, "wait": 0}
    models = [ok(api.try_train(trial(6000), **large), 202) for _ in range(3)]
    for model in models:
        waits_for(model, "scheduler does not answer")
    for model in models[1:]:
        ok(api.post(f"/v1/jobs/{model['job_id']}/cancel"))
    scheduler = dask(run, "dask_scheduler", "--port", str(port))
    waits_for(models[0], "has no worker")
    worker = dask_worker(run, address, tmp_path)
    when_growing(api, models[0])
    scheduler.end(signal.SIGKILL)
    worker.close()
    waits_for(models[0], "scheduler does not answer")
    dask(run, "dask_scheduler", "--port", str(port))
    dask_worker(run, address, tmp_path)
    outcome(api, models[0])
    assert job_of(api, models[0])["attempts"] == 1
