"""Real `rsf` processes."""

import os
import re
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from signal import SIGCONT, SIGSTOP

import httpx
import psutil

from tests.api import Api, eventually, ok
from tests.postgres import signal_all

RSF = (sys.executable, "-m", "app")


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Process:
    def __init__(self, log, arguments, settings, launcher=None, program=RSF, **options):
        """Given a launcher, it is a fork of that, and takes no program or options."""
        env = os.environ | {f"RSF_{name.upper()}": str(value) for name, value in settings.items()}
        self._log, self._client, self._family = log, None, set()
        self._pool_size = settings.get("processes")
        with log.open("w") as output:
            if launcher:
                self.popen = launcher.start(arguments, env, log)
            else:
                options |= {"env": env | options.get("env", {}), "stdout": output, "stderr": output}
                self.popen = psutil.Popen([*program, *arguments], **options)

    @property
    def output(self):
        return self._log.read_text()

    def printed(self, pattern):
        def find():
            assert self.popen.poll() is None, (
                f"It ended with {self.popen.returncode}.\n{self.output}"
            )
            return re.search(pattern, self.output)

        return eventually(find, 120)

    @property
    def url(self):
        return self.printed(r"Serving on (\S+) ")[1]

    @property
    def api(self):
        self._client = self._client or httpx.Client(base_url=self.url, timeout=180, trust_env=False)
        return Api(self._client)

    def pool(self):
        """The processes that grow trees, which run at a low priority."""
        found = []
        for child in self.family():
            with suppress(psutil.NoSuchProcess):
                if is_alive(child) and child.nice() > self.popen.nice():
                    found.append(child)
        return found

    @contextmanager
    def pool_held(self):
        """No task runs meanwhile, so that even a short job is sure to be seen at work."""
        eventually(lambda: len(self.pool()) == self._pool_size)
        pool = self.pool()
        try:
            signal_all(pool, SIGSTOP)
            yield
        finally:
            signal_all(pool, SIGCONT)

    def family(self):
        with suppress(psutil.NoSuchProcess):
            self._family.update(self.popen.children(recursive=True))
        return self._family

    def temporary_files(self):
        """Those that it holds open, which have no name any more."""
        targets = []
        for link in Path(f"/proc/{self.popen.pid}/fd").iterdir():
            with suppress(FileNotFoundError):
                targets.append(str(link.readlink()))
        return [each for each in targets if each.endswith("(deleted)") and "/dev/shm" not in each]

    def end(self, signal):
        """Signal this process alone, and see that none of its children outlives it."""
        family = self.family()
        self.popen.send_signal(signal)
        code = self.popen.wait(30)
        eventually(lambda: not any(map(is_alive, family)), 15)
        return code

    def close(self):
        for process in (*self.family(), self.popen):
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.popen.wait()
        self.popen.poll()
        if self._client:
            self._client.close()


def dask(run, module, *arguments):
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    program = (sys.executable, "-m", f"distributed.cli.{module}")
    return run(*arguments, *local, options={"program": program})


def dask_worker(run, address, folder):
    return dask(
        run,
        "dask_worker",
        address,
        "--no-nanny",
        "--nthreads",
        "1",
        "--local-directory",
        str(folder),
    )


def when_growing(api, model, attempt=1):
    def is_growing():
        job = ok(api.get(f"/v1/jobs/{model['job_id']}"))
        assert job["status"] in ("queued", "running"), job
        return (job["attempts"], job["progress"]["phase"]) == (attempt, "growing")

    eventually(is_growing)


def outcome(api, model):
    """All that a finished model is, but for its name."""
    model = ok(api.get(f"/v1/models/{model['id']}?wait=170"))
    assert model["status"] == "succeeded", model
    return model["features"], model["size_bytes"], ok(api.get(f"/v1/models/{model['id']}/vimp"))
