"""Who holds memory, and for how long."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from starlette.requests import ClientDisconnect

from app.datasets import service as datasets
from app.http import middleware
from app.jobs import queue
from app.jobs.attempt import Attempt
from app.jobs.pool import Pool
from app.runtime import memory
from app.runtime.settings import Settings
from tests.api import eventually, ok, service
from tests.samples import to_csv, trial


def job_of(api, model):
    return ok(api.get(f"/v1/jobs/{model['job_id']}"))


@pytest.mark.parametrize("stalls_in", ["receive", "send"])
def test_a_client_that_stalls_loses_its_hold(monkeypatch, stalls_in):
    async def app(scope, receive, send):
        memory.reserve(5e6)
        await (receive() if stalls_in == "receive" else send({"body": b"x"}))

    async def never(*_):
        await asyncio.Event().wait()

    monkeypatch.setattr(middleware, "STALL_SECONDS", 0.01)
    ledger = memory.Ledger(Settings())
    with pytest.raises(ClientDisconnect):
        asyncio.run(middleware.Holding(app, ledger)({}, never, never))
    assert ledger.room == ledger.capacity


def test_a_job_waits_for_memory_and_says_so_and_a_passing_one_steps_back(start):
    class Idle(Pool):
        def recover(self):
            pass

    def attempt(waits):
        job = queue.claim(context.database, 60)
        Attempt(context, job, Idle()).run(lambda *_: lambda _: {"model": first}, waits)

    api = start(worker=False)
    context, (first, second) = api.context, (ok(api.try_train(trial(), wait=0), 202) for _ in "ab")
    context.memory.add(context.memory.capacity)
    (waiting := threading.Thread(target=attempt, args=[True], daemon=True)).start()
    eventually(
        lambda: "RSF_MAX_MEMORY_BYTES" in (job_of(api, first)["progress"]["waiting_for"] or "")
    )
    attempt(False)
    assert (job_of(api, second)["status"], job_of(api, second)["attempts"]) == ("queued", 0)
    context.memory.add(-context.memory.capacity)
    waiting.join(60)
    assert (job_of(api, first)["status"], context.memory.room) == (
        "succeeded",
        context.memory.capacity,
    )


@pytest.mark.parametrize(
    ("lacking", "is_being_returned", "status"),
    [(1 << 20, False, 429), (1 << 20, True, 201), (-(100 << 20), False, 201)],
)
def test_an_upload_is_refused_unread_if_its_memory_stays_held(
    tmp_path, monkeypatch, lacking, is_being_returned, status
):
    def body():
        read.append(True)
        yield form

    file, read = to_csv(trial(100, note=["x" * 5000])), []
    form = b'--x\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n%b\r\n--x--'
    form %= file
    headers = {"Content-Type": "multipart/form-data; boundary=x", "Content-Length": str(len(form))}
    monkeypatch.setattr(memory, "_WORTH_REFUSING_EARLY", 1)
    with service(f"sqlite:///{tmp_path}/rsf.db", worker=False) as api:
        ok(api.get("/v1/datasets"))  # the first request is slow
        ledger = api.context.memory
        ledger.add(held := ledger.capacity - datasets._BYTES_PER_FILE_BYTE * len(file) + lacking)
        if is_being_returned:
            threading.Timer(0.25, ledger.add, [-held]).start()
        answer = api.post("/v1/datasets", content=body(), headers=headers)
    assert (answer.status_code, bool(read)) == (status, status == 201)


def test_a_request_that_waits_for_its_job_holds_nothing(start):
    api = start(worker=False)
    dataset, ledger = api.upload(trial(60_000)), api.context.memory
    with ThreadPoolExecutor() as threads:
        answer = threads.submit(api.try_train, dataset)
        (job,) = eventually(lambda: ok(api.get("/v1/jobs"))["items"])
        eventually(lambda: ledger.room == ledger.capacity)
        assert not answer.done()
        ok(api.post(f"/v1/jobs/{job['id']}/cancel"))
