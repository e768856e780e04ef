"""A real server for a benchmark, and its client."""

import json
import os
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import httpx
import psutil

from benchmarks.workloads import ROOT


class Server:
    def __init__(self, process: psutil.Popen, port: int, folder: Path) -> None:
        self.process, self.folder, self.url = process, folder, f"http://127.0.0.1:{port}"
        self._connections = httpx.HTTPTransport()
        self.client = httpx.Client(
            base_url=self.url,
            headers={"Accept-Encoding": "identity"},
            timeout=900,
            transport=self._connections,
            trust_env=False,
        )

    def send(self, path: str, body: bytes | None = None) -> bytes:
        method = "GET" if body is None else "POST"
        return _checked(self.client.request(method, path, content=body)).content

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

    def send_file(self, path: str, file: Path, output: Path) -> None:
        with (
            file.open("rb") as source,
            output.open("wb") as target,
            self.client.stream("POST", path, files={"file": source}) as response,
        ):
            target.writelines(_checked(response).iter_bytes())

    def upload(self, file: Path) -> str:
        with file.open("rb") as source:
            return _checked(self.client.post("/v1/datasets", files={"file": source})).json()["id"]


def _checked(response: httpx.Response) -> httpx.Response:
    if not response.is_success:
        path, text = response.url.path, response.read().decode()
        raise RuntimeError(f"{path} answered {response.status_code}: {text}")
    return response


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
        server = Server(process, int(found[1]), folder)
        with server.client:
            server.send("/health/ready")
            yield server
    finally:
        process.terminate()
        process.wait()
