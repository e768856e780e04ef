"""What HTTP adds to the engine: python -m benchmarks.service [training] [latency] [load]"""

import json
import re
import shutil
import sqlite3
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from app.engine import Params, Runner, fit
from app.jobs.pool import LocalPool
from app.predictions.schemas import DEMO_PATIENT
from app.runtime import machine
from benchmarks.serving import Server, scratch, serve
from benchmarks.watching import medians, seconds_of
from benchmarks.workloads import MIN_ROWS, WORKLOADS, print_machine, print_table

PREDICT, EMPTY = "/v1/models/pbc/predict", "/health/live"
ONE_ROW = json.dumps({"rows": [DEMO_PATIENT]}).encode()


def training_request(
    server: Server, folder: Path, name: str, **params: object
) -> dict[str, object]:
    workload = WORKLOADS[name]
    return {
        "name": "timed",
        "dataset_id": server.upload(workload.write_csv(folder / "data.csv")),
        **dict(zip(("time", "event"), workload.outcome, strict=True)),
        "params": {"n_trees": workload.n_trees, "min_rows": MIN_ROWS, "vimp": False} | params,
    }


def database_bytes(folder: Path) -> int:
    with closing(sqlite3.connect(folder / "rsf.db")) as connection:
        query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        return int(connection.execute(query).fetchone()[0])


def training(folder: Path) -> None:
    def rows(server: Server, runner: Runner) -> Iterator[list[object]]:
        for name, workload in WORKLOADS.items():
            data, request = workload.data(), training_request(server, folder, name, seed=1)
            params = Params(n_trees=workload.n_trees, min_rows=MIN_ROWS, vimp=False, seed=1)
            works = (
                partial(fit, data, params, runner),
                partial(server.finish, "/v1/models", request),
            )
            before = database_bytes(folder)
            model = works[1]()  # also a warm-up
            stored = database_bytes(folder) - before
            exported = len(server.send(f"/v1/models/{model['id']}/export"))
            alone, served = medians(max(1, min(25, 20_000 // len(data.x) * 3)), *works)
            yield [
                name,
                alone,
                served,
                (served - alone) * 1e3,
                f"{served / alone - 1:+.0%}",
                stored / 1e6,
                exported / 1e6,
            ]

    with LocalPool(machine.cores()) as pool, serve(folder, "--demo") as server:
        header = (
            "Workload",
            "Engine, s",
            "HTTP and stored, s",
            "Added, ms",
            "Added",
            "In SQLite, MB",
            "Export, MB",
        )
        print_table(header, rows(server, Runner(pool)))


def latency(folder: Path) -> None:
    def sample(path: str, body: bytes | None = None) -> list[float]:
        times = [seconds_of(partial(server.send, path, body)) for _ in range(3000)]
        return list(np.quantile(times, [0.5, 0.99]) * 1e3)

    with serve(folder, "--demo"):
        pass
    with serve(folder) as server:
        time.sleep(2)  # for the pool to finish starting
        first = seconds_of(partial(server.send, PREDICT, ONE_ROW)) * 1e3
        empty, idle = sample(EMPTY), sample(PREDICT, ONE_ROW)
        model = server.call(
            "/v1/models", training_request(server, folder, "numeric-10k", n_trees=20_000)
        )
        time.sleep(1)
        busy = sample(PREDICT, ONE_ROW)
        if server.call(f"/v1/jobs/{model['job_id']}/cancel", {})["status"] != "cancelled":
            raise RuntimeError("Training ended before the measurement did.")
    rows: list[list[object]] = [
        ["Empty request", *empty, None],
        ["One row from 500 trees", *idle, f"median {idle[0] / empty[0]:.1f} × empty"],
        ["The same while a model trains", *busy, f"99th {busy[1] / idle[1]:.1f} × idle"],
        ["The first after a restart", first, None, None],
    ]
    print_table(("Request", "Median, ms", "99th percentile, ms", "Ratio"), rows)


def load(folder: Path) -> None:
    if not shutil.which("wrk"):
        sys.exit("The load test needs wrk.")
    script = folder / "post.lua"
    script.write_text(f'wrk.method = "POST"\nwrk.body = [==[{ONE_ROW.decode()}]==]\n')

    def rate(*target: str) -> float:
        output = subprocess.check_output(["wrk", "-t1", "-c16", "-d5s", *target], text=True)
        if "Non-2xx" in output or not (found := re.search(r"Requests/sec:\s*([\d.]+)", output)):
            raise RuntimeError(output)
        return float(found[1])

    rows = []
    for count in sorted({1, machine.cores()}):
        with serve(folder, "--demo", "--http-processes", str(count)) as server:
            time.sleep(2)  # for every process to finish starting
            rows.append(
                [count, rate(server.url + EMPTY), rate("-s", str(script), server.url + PREDICT)]
            )
    print_table(("HTTP processes", "Empty requests/s", "Predictions/s"), rows)


if __name__ == "__main__":
    parts = {"training": training, "latency": latency, "load": load}
    print_machine()
    for part in sys.argv[1:] or parts:
        with scratch() as temporary:
            parts[part](temporary)
