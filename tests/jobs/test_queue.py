import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from typing import get_args

import pytest

from app.analyses.schemas import Job
from app.jobs import queue
from app.jobs.orm import JobRow
from app.jobs.schemas import DefaultKind, KindFilter
from tests.api import codes, eventually, ok, problem
from tests.release.releases import FIRST, released
from tests.samples import trial


def job_of(api, model):
    return ok(api.get(f"/v1/jobs/{model['job_id']}"))


def test_long_work_answers_202_and_can_be_waited_for(api):
    response = api.try_train(trial(), wait=0)
    assert ok(response, 202)["status"] in ("queued", "running", "succeeded")
    model = ok(api.get(response.headers["Location"], params={"wait": 60}))
    job = job_of(api, model)
    assert (model["status"], job["status"], job["kind"]) == ("succeeded", "succeeded", "train")
    assert job["result"]["model"]["id"] == model["id"]
    assert job["progress"]["done"] == job["progress"]["total"]
    assert ok(api.post(f"/v1/jobs/{job['id']}/cancel")) == job
    problem(api.get("/v1/models/x?wait=601"), "invalid_request")


@pytest.mark.slow
def test_progress_rises_while_other_requests_are_served_and_a_cancel_ends_it(api, pbc):
    model = ok(api.try_train(trial(3000), wait=0.1, params={"n_trees": 20000}), 202)
    first = eventually(lambda: job_of(api, model)["progress"]["done"])
    eventually(lambda: job_of(api, model)["progress"]["done"] > first)
    assert ok(api.get("/v1/models/pbc/vimp"))["variables"]
    progress = ok(api.get(f"/v1/models/{model['id']}"))["progress"]
    assert (progress["phase"], progress["total"]) == ("growing", 20000)

    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(api.get, f"/v1/models/{model['id']}?wait=600")
        assert ok(api.post(f"/v1/jobs/{model['job_id']}/cancel"))["status"] == "cancelled"
        assert ok(waiting.result(60))["status"] == "cancelled"
    api.train(trial())
    problem(api.get(f"/v1/models/{model['id']}/trees/0"), "model_not_ready", 409)


@pytest.mark.slow
def test_every_pair_of_32_labels_is_warned_of_limited_and_can_be_cancelled_within_a_node(api):
    dataset = api.upload(trial(2000, site=[f"s{k}" for k in range(32)]))
    costly = {"features": ["site"], "wait": 0}
    refusal = api.try_train(dataset, params={"nsplit": 0, "n_trees": 1000}, **costly)
    assert "fewer trees" in problem(refusal, "too_many_pairs")["detail"]
    model = ok(api.try_train(dataset, params={"nsplit": 0, "n_trees": 200}, **costly), 202)
    assert codes(model) == ["slow_splits"]
    eventually(lambda: job_of(api, model)["progress"]["phase"] == "growing")
    ok(api.post(f"/v1/jobs/{model['job_id']}/cancel"))
    api.train(trial())  # each cancelled block would have held its process for a quarter of an hour


def test_a_full_queue_says_when_to_come_back(start):
    api = start(worker=False, max_queued_jobs=1)
    model = ok(api.try_train(trial(), wait=0, name="a"), 202)
    refusal = api.try_train(trial(), wait=0, name="a")
    assert "RSF_MAX_QUEUED_JOBS" in problem(refusal, "queue_full", 429)["detail"]
    assert int(refusal.headers["Retry-After"]) > 0
    ok(api.post(f"/v1/jobs/{model['job_id']}/cancel"))
    assert ok(api.try_train(trial(), wait=0, name="a"), 202)["version"] == 2


def test_each_job_goes_to_one_of_many_claimants(start):
    api = start(worker=False)
    dataset = api.upload(trial())
    queued = [ok(api.try_train(dataset, wait=0), 202)["job_id"] for _ in range(12)]

    def drain(_):
        return [job.id for job in iter(lambda: queue.claim(api.context.database, 60), None)]

    with ThreadPoolExecutor(4) as threads:
        assert sorted(job for some in threads.map(drain, range(4)) for job in some) == queued


def test_a_worker_that_lost_its_lease_cannot_store_a_result(start):
    api = start(worker=False)
    model, database = ok(api.try_train(trial(), wait=0), 202), api.context.database
    stale = queue.Claim(database, queue.claim(database, 0))
    current = queue.Claim(database, eventually(lambda: queue.claim(database, 60)))
    assert not stale.renew(60, {})
    assert not stale.succeed(lambda _: pytest.fail("A stale worker wrote its result."))
    current.hand_back()
    assert (job_of(api, model)["status"], job_of(api, model)["attempts"]) == ("queued", 1)


def test_a_job_whose_lease_runs_out_three_times_fails_with_a_reason(start):
    api = start(worker=False)
    model = ok(api.try_train(trial(), wait=0), 202)
    for _ in range(3):
        eventually(lambda: queue.claim(api.context.database, 0))
    time.sleep(0.01)
    assert queue.claim(api.context.database, 0) is None
    failed = ok(api.get(f"/v1/models/{model['id']}"))
    assert (failed["status"], failed["error"]["code"]) == ("failed", "worker_lost")


def test_jobs_are_listed_by_model_and_deleted_once_they_have_ended(start):
    api = start(worker=False)
    queued, other = (ok(api.try_train(trial(), wait=0), 202) for _ in range(2))
    assert "rsf worker" in queued["progress"]["waiting_for"]
    listed = ok(api.get("/v1/jobs", params={"model_id": queued["id"]}))["items"]
    assert [job["id"] for job in listed] == [queued["job_id"]] != [other["job_id"]]
    url = f"/v1/jobs/{queued['job_id']}"
    problem(api.delete(url), "job_not_ended", 409)
    ok(api.post(f"{url}/cancel"))
    ok(api.delete(url), 204)
    problem(api.delete(url), "job_not_found", 404)
    assert ok(api.get(f"/v1/models/{queued['id']}"))["status"] == "cancelled"
    problem(api.get(f"/v1/models/{queued['id']}/trees/0"), "model_not_ready", 409)


def test_a_list_holds_the_kinds_of_the_first_releases_unless_it_is_asked_for_others(start):
    api = start()
    model = api.train(trial())
    rows = {"dataset_id": model["dataset_id"]}
    api.analyse(model, "vimp")
    api.analyse(model, "forecast", times=[100], **rows)
    api.analyse(model, "drift", **rows)

    def kinds(query):
        return [job["kind"] for job in ok(api.get(f"/v1/jobs?{query}"))["items"]]

    assert kinds("") == kinds(f"model_id={model['id']}") == ["vimp", "train"]
    assert kinds("limit=1") == ["vimp"]
    assert kinds("kind=all") == ["drift", "forecast", "vimp", "train"]
    assert kinds("kind=train&kind=forecast") == ["forecast", "train"]
    assert kinds("kind=sweep") == []
    assert "'forecast'" in problem(api.get("/v1/jobs?kind=forcast"), "invalid_request")["detail"]


def test_every_kind_can_be_asked_for_and_the_default_ones_are_those_of_the_first_release():
    first = released(FIRST, "openapi")["components"]["schemas"]["Job"]
    assert set(get_args(DefaultKind)) == set(first["discriminator"]["mapping"])
    present = Job.model_json_schema()["discriminator"]["mapping"]
    assert set(get_args(KindFilter)) == {"all", *present}


def test_old_jobs_are_deleted_and_their_models_stay(start):
    api = start()
    old, new = api.train(trial()), api.train(trial())
    with api.context.database.write() as session:
        session.get(JobRow, old["job_id"]).finished_at -= timedelta(days=3)
    start(keep_jobs_days=2)
    eventually(lambda: api.get(f"/v1/jobs/{old['job_id']}").status_code == 404)
    (job,) = ok(api.get("/v1/jobs", params={"results": False}))["items"]
    assert (job["id"], job["result"], job["result_omitted"]) == (new["job_id"], None, True)
    assert ok(api.get(f"/v1/models/{old['id']}"))["status"] == "succeeded"
