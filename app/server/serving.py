"""Serving the app with uvicorn, in one process or several."""

import gc
import multiprocessing
import os
import signal
import socket
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from types import FrameType
from typing import Any

import uvicorn
from fastapi import FastAPI
from uvicorn.supervisors import Multiprocess

from app.database.connection import UNAVAILABLE
from app.runtime import logs, machine, metrics
from app.runtime.context import Context
from app.runtime.settings import Settings
from app.server import sweeping
from app.server.application import create_app

_OPTIONS: dict[str, Any] = {
    "log_config": None,
    "access_log": False,  # ours has the request's id, and no query
    "server_header": False,
    "lifespan": "off",
    "ws": "none",
    "timeout_graceful_shutdown": 10,
    "timeout_keep_alive": 75,  # longer than that of usual proxies, so that they close first
    # A new process must import and start within this time, which on a loaded machine is long.
    "timeout_worker_healthcheck": 60,
}


def bind(host: str, port: int) -> socket.socket:
    """Claim the port. Connections are refused until `serve` listens on it."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    listener.bind((host, port))
    return listener


def serve(context: Context, listener: socket.socket) -> None:
    """Until SIGINT or SIGTERM."""
    if (processes := context.settings.http_processes) == 1:
        config = uvicorn.Config(_started(context), **_OPTIONS)
        _Server(config, context).run([listener])
        return
    with tempfile.TemporaryDirectory(prefix="rsf-metrics-") as folder:
        os.environ |= {metrics.FOLDER_VARIABLE: folder, "RSF_HTTP_PROCESSES": str(processes)}
        context.memory.share(Path(folder))
        config = uvicorn.Config(
            f"{__name__}:child_app", factory=True, workers=processes, **_OPTIONS
        )
        _Supervisor(config, listener, context).run()


def _started(context: Context) -> FastAPI:
    app = create_app(context)
    # The collector would otherwise stall requests while it walks every module's objects.
    gc.freeze()
    gc.set_threshold(20_000)
    # A small request gives up the interpreter some 25 times, and beside a busy thread it waits
    # this long each time. Python's default is 5 ms.
    sys.setswitchinterval(0.0005)
    return app


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, context: Context) -> None:
        super().__init__(config)
        self._context = context

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        # Jobs go back to the queue, and waiting requests answer, before the connections drain.
        self._context.signals.close()
        super().handle_exit(sig, frame)


class _Supervisor(Multiprocess):
    def __init__(self, config: uvicorn.Config, listener: socket.socket, context: Context) -> None:
        super().__init__(config, sockets=[listener])
        self._context = context

    def terminate_all(self) -> None:
        self._context.signals.close()
        super().terminate_all()


def child_app() -> FastAPI:
    """The app of one of several HTTP processes. uvicorn has set its signal handlers by now."""
    if parent := multiprocessing.parent_process():  # which may have died while this one started
        machine.exit_with(parent.pid or 0)
    context = Context.open(Settings())
    context.memory.share(Path(os.environ[metrics.FOLDER_VARIABLE]))
    logs.configure(context.settings.log_level)
    with suppress(*UNAVAILABLE):  # else the first request reads them
        context.keys.read()
    sweeping.start(context)
    stop_serving: Any = signal.getsignal(signal.SIGTERM)

    def stop(number: int, frame: FrameType | None) -> None:
        context.signals.close()
        stop_serving(number, frame)

    signal.signal(signal.SIGINT, stop)
    signal.signal(signal.SIGTERM, stop)
    return _started(context)
