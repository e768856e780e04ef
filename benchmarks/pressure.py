"""Waiting clients, and the largest requests together: python -m benchmarks.pressure"""

import json
import math
import random
import resource
import socket
import statistics
import sys
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from app.predictions.schemas import DEMO_PATIENT
from benchmarks import files
from benchmarks.service import training_request
from benchmarks.serving import Server, scratch, serve
from benchmarks.watching import peak_memory, seconds_of
from benchmarks.workloads import print_machine, print_table

PREDICT, ONE_ROW = "/v1/models/pbc/predict", json.dumps({"rows": [DEMO_PATIENT]}).encode()

N_WAITING, ROUNDS, N_PREDICTIONS, SECONDS_TO_SETTLE, SECONDS_OF_GROWTH = 1000, 3, 300, 4, 6
LIMIT, SECONDS_OF_MIX, _CLIENTS = 1_000_000_000, 60, 8
SHARE = 1.0  # of the sizes at which the search for the largest requests starts

Request = tuple[str, bytes | None, dict[str, str]]


def waiting(folder: Path) -> None:
    """Spells with and without the clients take turns, while one long job runs.

    They are bare sockets, as they never read, and must cost this process nothing.
    """
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 4 * N_WAITING), hard))
    with serve(folder, "--demo") as server:
        model = server.call(
            "/v1/models", training_request(server, folder, "numeric-10k", n_trees=20_000)
        )
        job, rounds = f"/v1/jobs/{model['job_id']}", {0: [], N_WAITING: []}
        for count in [0, N_WAITING] * ROUNDS:
            with ExitStack() as clients:
                for _ in range(count):
                    client = clients.enter_context(socket.create_connection(_address(server)))
                    client.sendall(
                        f"GET {job}?wait=600 HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()
                    )
                time.sleep(SECONDS_TO_SETTLE)  # until all wait, or all have gone
                rounds[count].append((_trees_per_second(server, job), _prediction_ms(server)))
        none, many = (
            [statistics.median(each) for each in zip(*found, strict=True)]
            for found in rounds.values()
        )
    rows = [
        [what, none[k], many[k], many[k] / none[k]]
        for k, what in enumerate(("Trees a second", "A prediction, ms"))
    ]
    print_table(("While a model trains", "No client waits", f"{N_WAITING:,} wait", "Ratio"), rows)


def _address(server: Server) -> tuple[str, int]:
    return server.client.base_url.host, server.client.base_url.port


def _trees_per_second(server: Server, job: str) -> float:
    before = _trees_beyond(server, job, 0)
    began = time.monotonic()
    time.sleep(SECONDS_OF_GROWTH)
    return (_trees_beyond(server, job, before) - before) / (time.monotonic() - began)


def _trees_beyond(server: Server, job: str, count: int) -> int:
    """The trees grown so far, once the job reports more than `count`."""
    while (found := server.call(job))["status"] in ("queued", "running"):
        if found["progress"]["phase"] == "growing" and found["progress"]["done"] > count:
            return found["progress"]["done"]
        time.sleep(0.05)
    raise RuntimeError(f"The job ended as {found['status']} while it was being timed.")


def _prediction_ms(server: Server) -> float:
    return (
        statistics.median(
            seconds_of(partial(server.send, PREDICT, ONE_ROW)) for _ in range(N_PREDICTIONS)
        )
        * 1e3
    )


def _send(server: Server, request: Request) -> tuple[int, float]:
    """The status, and the seconds until it came."""
    path, body, headers = request
    method, began = "GET" if body is None else "POST", time.monotonic()
    with server.client.stream(method, path, content=body, headers=headers) as answer:
        seconds = time.monotonic() - began
        for _ in answer.iter_raw():
            pass
    return answer.status_code, seconds


def _largest(server: Server, make: Callable[[int], Request], size: int) -> tuple[Request, Request]:
    """The largest of falling sizes that an idle server takes, and the one before it."""
    larger = make(size)
    while (status := _send(server, request := make(size))[0]) >= 400:
        if status not in (413, 422):
            raise RuntimeError(f"{request[0]} answered {status}")
        larger, size = request, size * 3 // 4
    return request, larger


def mix(folder: Path) -> None:
    def scaled(size: int) -> int:
        return math.ceil(size * SHARE)

    header, *lines = files.write(folder, scaled(600_000)).read_bytes().splitlines(keepends=True)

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
        serve(folder, "--demo", max_memory_bytes=LIMIT) as server,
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
        requests = [each for make, size in makers for each in _largest(server, make, scaled(size))]
        requests += [("/v1/jobs", None, {}), ("/v1/models/timed/out-of-bag", None, {})]
        deadline = time.monotonic() + SECONDS_OF_MIX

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
    print(f"\nPeak over all processes: {watched.peak_bytes / 1e6:,.0f} MB of {LIMIT / 1e6:,.0f}")


def main() -> None:
    print_machine()
    for part in (waiting, mix):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            with scratch() as temporary:
                part(temporary)


if __name__ == "__main__":
    main()
