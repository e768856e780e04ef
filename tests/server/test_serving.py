"""uvicorn's supervisor, with stand-ins for its processes."""

import os
import signal
from contextlib import closing
from unittest import mock

from uvicorn.supervisors import multiprocess

from app.runtime.context import Context
from app.runtime.settings import Settings
from app.server import serving


def test_a_restart_waits_for_processes_that_take_half_a_minute_to_start(tmp_path, monkeypatch):
    started, serving_after = [], []

    def slow_process(*_, **__):
        started.append(mock.Mock(wait_until_ready=lambda seconds, _: seconds > 30))
        return started[-1]

    def restart(supervisor):
        supervisor.init_processes()
        supervisor.restart_all()
        serving_after.extend(supervisor.processes)

    monkeypatch.setattr(multiprocess, "Process", slow_process)
    monkeypatch.setattr(serving._Supervisor, "run", restart)
    monkeypatch.setattr(signal, "signal", lambda *_: None)  # the test's own handlers stay
    context = Context.open(Settings(database_url=f"sqlite:///{tmp_path}/rsf.db", http_processes=2))
    with closing(context.database), mock.patch.dict(os.environ):
        serving.serve(context, None)
    assert (len(started), serving_after) == (4, started[2:])
