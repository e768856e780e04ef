"""Plots that wait, and clients that leave. The app is called as its server would call it."""

import asyncio
import json
import threading

import pytest

from app.engine.ensemble import shapley
from app.plots import canvas, service
from app.runtime import memory
from tests import samples
from tests.api import ok, records

ROWS = records(samples.table("pbc"))[:3]
PATIENCE = 60


class Call:
    """A request whose client stays until it is told to `leave`."""

    def __init__(self, api, path, body=None):
        self._messages, self._status, self._hold = asyncio.Queue(), None, None
        self._messages.put_nowait(
            {"type": "http.request", "body": json.dumps(body).encode() if body else b""}
        )
        self.has_arrived = threading.Event()
        scope = {"type": "http", "method": "POST" if body else "GET", "path": path}
        scope |= {"query_string": b"", "headers": [(b"host", b"localhost")], "scheme": "http"}
        self._portal = api.client.portal
        self._done = self._portal.start_task_soon(api.client.app, scope, self._receive, self._send)

    async def _receive(self):
        self._hold = memory.current.get()
        self.has_arrived.set()
        return await self._messages.get()

    async def _send(self, message):
        self._status = message.get("status", self._status)

    def leave(self):
        async def until_noticed():
            self._messages.put_nowait({"type": "http.disconnect"})
            async with asyncio.timeout(PATIENCE):
                while not self._hold.is_abandoned:
                    await asyncio.sleep(0)

        assert self.has_arrived.wait(PATIENCE)
        self._portal.call(until_noticed)

    def status(self):
        self._done.result(PATIENCE)
        return self._status


def test_waiting_plots_hold_up_nothing_and_those_of_departed_clients_are_not_drawn(
    api, pbc, monkeypatch
):
    job, drawn = ok(api.try_analyse(pbc, "evaluate"), 202), []
    for name in ("of_vimp", "of_job"):
        monkeypatch.setattr(service, name, lambda *_: drawn.append)
    paths = ["/v1/models/pbc/vimp/plot", f"/v1/jobs/{job['id']}/report"]
    with canvas._lock:
        leaving = [Call(api, path) for path in paths * 45]  # each above the 40 shared threads
        staying = Call(api, paths[0])
        assert all(call.has_arrived.wait(PATIENCE) for call in (*leaving, staying))
        assert Call(api, "/health/ready").status() == 200
        assert Call(api, "/v1/models/pbc/predict", {"rows": ROWS * 50}).status() == 200
        for call in leaving:
            call.leave()
    assert {call.status() for call in leaving} == {400}
    assert (staying.status(), len(drawn)) == (200, 1)


@pytest.mark.parametrize("route", ["explain", "explain/plot"])
@pytest.mark.parametrize("asked", [{}, {"time": 900, "elapsed_column": "age"}])
def test_an_explanation_stops_once_its_client_has_left(api, pbc, monkeypatch, route, asked):
    steps, has_begun, has_left = [], threading.Event(), threading.Event()
    real = shapley._Paths.contributions

    def step(paths, x):
        steps.append(len(x))
        has_begun.set()
        assert has_left.wait(PATIENCE)
        return real(paths, x)

    monkeypatch.setattr(shapley._Paths, "contributions", step)
    monkeypatch.setattr(shapley, "_NODES_AT_ONCE", 500)
    call = Call(api, f"/v1/models/pbc/{route}", {"rows": ROWS} | asked)
    assert has_begun.wait(PATIENCE)
    call.leave()
    has_left.set()
    assert (call.status(), len(steps)) == (400, 1)
    assert Call(api, "/v1/models/pbc/explain", {"rows": ROWS} | asked).status() == 200
    assert len(steps) > 5
