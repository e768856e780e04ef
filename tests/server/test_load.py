"""Many clients, clients that leave, and requests that need much memory."""

import re
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks.watching import peak_memory
from tests.api import eventually, ok, problem, records
from tests.samples import to_csv, trial
from tests.server.clients import ask
from tests.server.running import when_growing

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


def figure(api, pattern):
    return sum(
        map(float, re.findall(f"^{pattern}.* (\\S+)$", api.get("/metrics").text, re.MULTILINE))
    )


def test_waiting_clients_share_one_poll_and_a_disconnect_ends_the_wait(run, postgres):
    url = postgres.new_database()
    server = run("serve", "--no-worker", database_url=url)
    api = server.api
    model = ok(api.try_train(trial(), wait=0), 202)
    clients = [ask(server.url, f"/v1/jobs/{model['job_id']}?wait=600") for _ in range(200)]
    eventually(lambda: postgres.transactions_in(url, 1.5) < 60)  # 200 polls each would be 3,000
    for client in clients[:150]:
        client.close()
    eventually(lambda: figure(api, 'rsf_requests_total.*jobs/{job_id}",status="400"') == 150)
    run("worker", database_url=url)
    for client in clients[150:]:
        with client:
            assert client.recv(100).startswith(b"HTTP/1.1 200")


def test_an_aborted_download_frees_its_files_and_stops_the_work(run):
    server = run("serve")
    model, file = server.api.train(trial(2000), params={"n_trees": 200}), to_csv(trial(300_000, 1))
    for reads in (True, True, False):
        with ask(server.url, f"/v1/models/{model['id']}/predict-file", file) as client:
            eventually(server.temporary_files)
            if reads:
                assert client.recv(100).startswith(b"HTTP/1.1 200")
        eventually(lambda: not server.temporary_files(), 20)
    # A request is counted a moment after its files are freed.
    eventually(lambda: figure(server.api, "rsf_requests_total.*predict-file") == 3, 20)
    assert "Traceback" not in server.output


@pytest.mark.parametrize("http_processes", [1, 2])
def test_requests_together_stay_within_the_limit_on_memory(run, http_processes):
    limit = {1: 1_000_000_000, 2: 1_600_000_000}[http_processes]
    server = run("serve", cold=True, max_memory_bytes=limit, http_processes=http_processes)
    api, rows = server.api, records(trial(9000, 1))
    model = api.train(trial(1000))
    too_many = problem(api.try_predict(model, rows * 5), "not_enough_memory", 413)
    assert "RSF_MAX_MEMORY_BYTES" in too_many["detail"]
    with peak_memory(server.popen) as watched, ThreadPoolExecutor(8) as threads:
        answers = list(threads.map(lambda _: api.try_predict(model, rows), range(8)))
    assert {each.status_code for each in answers} == {200, 429}
    refusal = next(each for each in answers if each.status_code == 429)
    assert (problem(refusal, "memory_busy", 429)["status"], "Retry-After" in refusal.headers) == (
        429,
        True,
    )
    assert watched.peak_bytes < limit
    eventually(lambda: api.try_predict(model, rows).status_code == 200)


def test_a_huge_result_is_refused_if_it_cannot_fit_and_else_stays_out_of_lists(run):
    api = run("serve", max_memory_bytes=1_000_000_000).api
    model = api.train(trial(4000, site=[f"s{k}" for k in range(4000)]), params={"n_trees": 2})
    asked = {"feature": "site", "times": list(range(1000))}
    problem(api.try_analyse(model, "partial-dependence", **asked), "not_enough_memory")
    for n_times in (100, 30, 30, 30):
        api.analyse(
            model, "partial-dependence", feature="site", times=list(range(500, 500 + n_times))
        )
    jobs, query = [], {}
    while query is not None:
        page = api.get("/v1/jobs", params=query)
        assert len(page.content) < 4.5 * 2**20
        jobs += page.json()["items"]
        query = page.json()["next_cursor"] and {"cursor": page.json()["next_cursor"]}
    assert [job["result_omitted"] for job in jobs] == [False, False, False, True, False]
    assert len(ok(api.get(f"/v1/jobs/{jobs[3]['id']}"))["result"]["survival"]) == 4000


def test_a_small_job_passes_a_long_one_and_a_queued_job_says_why_it_waits(run):
    server = run("serve")
    api, long = server.api, {"params": {"n_trees": 20_000}, "wait": 0}
    dataset = api.upload(trial(20_000))
    when_growing(api, first := ok(api.try_train(dataset, **long), 202))
    second = ok(api.try_train(dataset, **long), 202)
    assert "1 job running, and 0 queued ahead" in second["progress"]["waiting_for"]
    small = api.train(trial(), params={"n_trees": 5})
    assert api.analyse(small, "evaluate")["n_rows"] > 0
    assert [ok(api.get(f"/v1/models/{each['id']}"))["status"] for each in (first, second)] == [
        "running",
        "queued",
    ]
    for each in (second, first):
        ok(api.post(f"/v1/jobs/{each['job_id']}/cancel"))
    eventually(lambda: len(server.pool()) == 2)  # the side's process has ended


def test_the_cache_of_a_dead_process_is_not_counted(serve_demo):
    server = serve_demo("--no-worker", "--http-processes", "2")
    eventually(lambda: server.api.get("/v2/models/pbc").is_success)
    assert figure(server.api, "rsf_cache_bytes") > 1e5
    for child in server.family():
        if child.is_running() and "spawn_main" in " ".join(child.cmdline()):
            child.send_signal(signal.SIGKILL)
    time.sleep(0.5)
    eventually(lambda: figure(server.api, "rsf_cache_bytes") == 0)
