"""A real server for a benchmark, and a client that adds little time of its own."""

import http.client
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import psutil

from benchmarks.workloads import ROOT


class Server:
    def __init__(self, process: psutil.Popen, port: int) -> None:
        self.process, self.url = process, f"http://127.0.0.1:{port}"
        self._connection = http.client.HTTPConnection("127.0.0.1", port, timeout=900)

    def send(self, path: str, body: bytes | None = None, method: str | None = None) -> bytes:
        self._connection.request(method or ("GET" if body is None else "POST"), path, body)
        response = self._connection.getresponse()
        content = response.read()
        if response.status >= 300:
            raise RuntimeError(f"{path} answered {response.status}: {content.decode()}")
        return content

    def another_client(self) -> "Server":
        return Server(self.process, self._connection.port)

    def close(self) -> None:
        self._connection.close()

    def call(self, path: str, body: Any = None) -> Any:
        return json.loads(self.send(path, None if body is None else json.dumps(body).encode()))

    def finish(self, path: str, body: Any) -> Any:
        """The model or job, once it has succeeded."""
        work = self.call(f"{path}?wait=600", body)
        while work["status"] in ("queued", "running"):
            work = self.call(f"/v1/{'jobs' if 'kind' in work else 'models'}/{work['id']}?wait=600")
        if work["status"] != "succeeded":
            raise RuntimeError(f"{path} ended as {work['status']}: {work['error']}")
        return work

    def send_file(self, path: str, file: Path, output: Path | str = "-") -> bytes:
        command = ["curl", "-sSf", "--noproxy", "*", "-F", f"file=@{file}", "-o", str(output)]
        return subprocess.run(
            [*command, self.url + path], check=True, stdout=subprocess.PIPE
        ).stdout

    def upload(self, file: Path) -> str:
        dataset_id: str = json.loads(self.send_file("/v1/datasets", file))["id"]
        return dataset_id


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="rsf-benchmark-") as folder:
        yield Path(folder)


@contextmanager
def serve(folder: Path, *options: str, source: Path = ROOT, **settings: object) -> Iterator[Server]:
    """On a SQLite file in the folder."""
    env, log = {k: v for k, v in os.environ.items() if not k.startswith("RSF_")}, folder / "log"
    env |= {f"RSF_{name.upper()}": str(value) for name, value in settings.items()}
    env["PYTHONPATH"] = str(source)
    command = [sys.executable, "-m", "app", "serve", "--port", "0", *options]
    with log.open("w") as output:
        process = psutil.Popen(command, cwd=folder, env=env, stdout=output, stderr=output)
    try:
        while not (found := re.search(r"Serving on http://[\d.]+:(\d+)", log.read_text())):
            if process.poll() is not None:
                raise RuntimeError(log.read_text())
            time.sleep(0.05)
        with closing(Server(process, int(found[1]))) as server:
            server.send("/health/ready")
            yield server
    finally:
        process.terminate()
        process.wait()
