"""`rsf` processes that start at once, as forks of one that has imported the service.

Imports are most of a start. A fork runs the whole command in a process of its own, with its own
arguments, environment and log. It shows neither what importing does nor the memory it takes.
"""

import importlib
import json
import os
import runpy
import subprocess
import sys
import threading

import psutil

_PRELOADED = (
    "alembic.command",
    "app.database.postgres",
    "app.jobs.worker",
    "app.reports.service",
    "app.server.handlers",
    "app.server.serving",
)


class Launcher:
    """The parent of the forks. It answers one line of JSON with another."""

    def __init__(self):
        command, pipe = [sys.executable, "-m", __name__], subprocess.PIPE
        self._parent = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True)
        self._lock = threading.Lock()

    def ask(self, **request):
        with self._lock:
            print(json.dumps(request), file=self._parent.stdin, flush=True)
            return json.loads(self._parent.stdout.readline())

    def start(self, arguments, env, log):
        return Fork(self, self.ask(arguments=list(map(str, arguments)), env=env, log=str(log)))

    def close(self):
        self._parent.communicate()


class Fork(psutil.Process):
    """Like `psutil.Popen`, though only the launcher can learn how it ended."""

    def __init__(self, launcher, pid):
        super().__init__(pid)
        self._launcher, self.returncode = launcher, None

    def poll(self):
        if self.returncode is None:
            self.returncode = self._launcher.ask(poll=self.pid)
        return self.returncode

    def wait(self, timeout=60):
        from tests.api import eventually  # which loads the service, too early for the launcher

        eventually(lambda: self.poll() is not None, timeout)
        return self.returncode


def _answer_until_forked():
    """In a fork, its request. In the launcher, None once the requests have ended."""
    for request in map(json.loads, sys.stdin):
        if "poll" in request:
            has_ended, status = os.waitpid(request["poll"], os.WNOHANG)
            answer = os.waitstatus_to_exitcode(status) if has_ended else None
        elif not (answer := os.fork()):
            return request
        print(json.dumps(answer), flush=True)
    return None


def _become(arguments, env, log):
    with open(os.devnull) as nothing, open(log, "a") as output:  # noqa: PTH123
        for number, file in enumerate((nothing, output, output)):
            os.dup2(file.fileno(), number)
    os.environ.clear()
    os.environ.update(env)
    sys.argv[1:] = arguments
    runpy.run_module("app", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    from app.runtime import machine

    machine.use_one_heap()  # as `rsf` does before its imports
    for name in _PRELOADED:
        importlib.import_module(name)
    if request := _answer_until_forked():
        _become(**request)
