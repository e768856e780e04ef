"""Waiting clients, and the largest requests together: python -m benchmarks.pressure"""

import http.client
import json
import random
import resource
import socket
import statistics
import sys
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

from app.predictions.schemas import DEMO_PATIENT
from benchmarks import files
from benchmarks.service import training_request
from benchmarks.serving import Server, scratch, serve
from benchmarks.watching import peak_memory, seconds_of
from benchmarks.workloads import print_machine, print_table

PREDICT, ONE_ROW = "/v1/models/pbc/predict", json.dumps({"rows": [DEMO_PATIENT]}).encode()

_LIMIT, _SECONDS_OF_MIX, _CLIENTS = 1_000_000_000, 60, 8

Request = tuple[str, bytes | None, dict[str, str]]


def waiting(folder: Path) -> None:
    """Spells with and without the clients take turns, while one long job runs."""
    resource.setrlimit(
        resource.RLIMIT_NOFILE, (4096, resource.getrlimit(resource.RLIMIT_NOFILE)[1])
    )
    with serve(folder, "--demo") as server:
        model = server.call(
            "/v1/models", training_request(server, folder, "numeric-10k", n_trees=20_000)
        )
        job, rounds = f"/v1/jobs/{model['job_id']}", {0: [], 1000: []}
        for count in [0, 1000] * 3:
            with ExitStack() as clients:
                for _ in range(count):
                    client = clients.enter_context(socket.create_connection(_address(server)))
                    client.sendall(
                        f"GET {job}?wait=600 HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()
                    )
                time.sleep(4)  # until all wait, or all have gone
                rounds[count].append((_trees_per_second(server, job), _prediction_ms(server)))
        none, many = (
            [statistics.median(each) for each in zip(*found, strict=True)]
            for found in rounds.values()
        )
    rows = [
        [what, none[k], many[k], many[k] / none[k]]
        for k, what in enumerate(("Trees a second", "A prediction, ms"))
    ]
    print_table(("While a model trains", "No client waits", "1,000 wait", "Ratio"), rows)


def _address(server: Server) -> tuple[str, int]:
    return "127.0.0.1", urlsplit(server.url).port or 0


def _trees_per_second(server: Server, job: str) -> float:
    began, before = time.monotonic(), server.call(job)["progress"]["done"]
    time.sleep(6)
    return (server.call(job)["progress"]["done"] - before) / (time.monotonic() - began)


def _prediction_ms(server: Server) -> float:
    return (
        statistics.median(seconds_of(partial(server.send, PREDICT, ONE_ROW)) for _ in range(300))
        * 1e3
    )


def _send(server: Server, request: Request) -> tuple[int, float]:
    """The status, and the seconds until it came."""
    path, body, headers = request
    with closing(http.client.HTTPConnection(*_address(server), timeout=600)) as connection:
        began = time.monotonic()
        connection.request("GET" if body is None else "POST", path, body, headers)
        answer, seconds = connection.getresponse(), time.monotonic() - began
        while answer.read(1 << 20):
            pass
    return answer.status, seconds


def _largest(server: Server, make: Callable[[int], Request], size: int) -> tuple[Request, Request]:
    """The largest of falling sizes that an idle server takes, and the one before it."""
    larger = make(size)
    while (status := _send(server, request := make(size))[0]) >= 400:
        if status not in (413, 422):
            raise RuntimeError(f"{request[0]} answered {status}")
        larger, size = request, size * 3 // 4
    return request, larger


def mix(folder: Path) -> None:
    header, *lines = files.write(folder, 600_000).read_bytes().splitlines(keepends=True)

    def as_json(path: str, **body: object) -> Request:
        return path, json.dumps(body).encode(), {}

    def as_file(path: str, n_rows: int) -> Request:
        form = (
            b'--x\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n%b\r\n--x--'
        )
        return (
            path,
            form % b"".join([header, *lines[:n_rows]]),
            {"Content-Type": "multipart/form-data; boundary=x"},
        )

    with (
        serve(folder, "--demo", max_memory_bytes=_LIMIT) as server,
        peak_memory(server.process) as watched,
    ):
        server.finish(
            "/v1/models", labels := training_request(server, folder, "labels-20k", n_trees=20)
        )
        numeric = {"name": "m", "time": "time", "event": "event", "params": {"n_trees": 20}}
        server.finish(
            "/v1/models", numeric | {"dataset_id": server.upload(files.write(folder, 2000))}
        )
        makers: list[tuple[Callable[[int], Request], int]] = [
            (lambda n: as_json(PREDICT, rows=[DEMO_PATIENT] * n), 45_000),
            (lambda n: as_json(PREDICT, rows=[DEMO_PATIENT] * n, outputs=[]), 120_000),
            (lambda n: as_json("/v1/datasets/records", rows=[DEMO_PATIENT] * n), 120_000),
            (lambda n: as_file("/v1/datasets", n), 600_000),
            (lambda n: as_file("/v1/models/m/predict-file", n), 50_000),
            (
                lambda n: as_json(
                    "/v1/models/pbc/explain/plot?format=png&width=2000", rows=[DEMO_PATIENT] * n
                ),
                1000,
            ),
            (
                lambda n: as_json(
                    "/v1/models/timed/partial-dependence?wait=600",
                    feature="site",
                    times=list(range(n)),
                ),
                1000,
            ),
            (
                lambda n: as_json(
                    "/v1/models?wait=600",
                    **labels | {"name": "big", "params": {"n_trees": n, "min_rows": 5}},
                ),
                400,
            ),
        ]
        requests = [each for maker in makers for each in _largest(server, *maker)]
        requests += [("/v1/jobs", None, {}), ("/v1/models/timed/out-of-bag", None, {})]
        deadline = time.monotonic() + _SECONDS_OF_MIX

        def client(seed: int) -> list[tuple[int, float]]:
            rng, found = random.Random(seed), []
            while time.monotonic() < deadline:
                path, *rest = rng.choice(requests)
                found.append(_send(server, (path.replace("wait=600", "wait=1"), *rest)))
            return found

        with ThreadPoolExecutor(_CLIENTS) as threads:
            answers = [each for some in threads.map(client, range(_CLIENTS)) for each in some]
    rows = []
    for status, count in sorted(Counter(status for status, _ in answers).items()):
        seconds = [each for own, each in answers if own == status]
        rows.append([status, count, statistics.median(seconds), max(seconds)])
    print_table(("Status", "Answers", "Median, s", "Slowest, s"), rows)
    print(f"\nPeak over all processes: {watched.peak_bytes / 1e6:,.0f} MB of {_LIMIT / 1e6:,.0f}")


if __name__ == "__main__":
    print_machine()
    for part in (waiting, mix):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            with scratch() as temporary:
                part(temporary)
