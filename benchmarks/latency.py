"""Small predictions beside the last release: python -m benchmarks.latency

Each model has 500 trees and default parameters. It needs wrk.
"""

import json
import re
import subprocess
import time
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from http.client import HTTPConnection
from pathlib import Path

import numpy as np

from benchmarks.baseline import servers
from benchmarks.serving import Server, scratch
from benchmarks.watching import seconds_of
from benchmarks.workloads import WORKLOADS, Workload, print_machine, print_table

EMPTY = "/health/live"
MODELS, N_TREES, N_BODIES, ROUNDS, SECONDS = ("flchain", "pbc"), 500, 100, 3, 5
_SCRIPT = """
bodies, turn = {%s}, 0
function request()
  turn = turn %% #bodies + 1
  return wrk.format("POST", nil, nil, bodies[turn])
end
"""


def trained(server: Server, folder: Path, name: str) -> list[bytes]:
    """Requests for one training row each."""
    workload = WORKLOADS[name]
    request = {"name": name, "dataset_id": server.upload(workload.write_csv(folder / "data.csv"))}
    request |= dict(zip(("time", "event"), workload.outcome, strict=True))
    server.finish("/v1/models", request | {"params": {"n_trees": N_TREES, "seed": 1}})
    rows = rows_of(workload)
    return [json.dumps({"rows": [row]}).encode() for row in rows[:: len(rows) // N_BODIES]]


def rows_of(workload: Workload) -> list[dict[str, object]]:
    def typed(cell: str) -> object:
        return float(cell) if re.fullmatch(r"-?[\d.]+", cell) else cell or None

    header, *rows = workload.rows(0)
    return [dict(zip(header, map(typed, map(str, row)), strict=True)) for row in rows]


def one_at_a_time(server: Server, path: str, bodies: list[bytes]) -> list[float]:
    """Seconds for an empty request and for a prediction: on one connection, then on new ones.

    The two take turns. `http.client` adds less to both than other clients do.
    """

    def send(is_new: bool, method: str, path: str, body: bytes | None = None) -> None:
        if is_new:
            connection.close()
        connection.request(method, path, body)
        with connection.getresponse() as answer:
            if not answer.read() or answer.status != 200:
                raise RuntimeError(f"{path} answered {answer.status}.")

    found: list[float] = []
    with closing(HTTPConnection(server.url.removeprefix("http://"))) as connection:
        for is_new in (False, True):
            empty = partial(send, is_new, "GET", EMPTY)
            rows = (partial(send, is_new, "POST", path, body) for body in bodies * 3)
            found += np.median([(seconds_of(empty), seconds_of(row)) for row in rows], 0).tolist()
    return found


def under_wrk(url: str, script: Path, connections: int) -> list[float]:
    """Requests a second, and the median and the 99th percentile in seconds."""
    command = ["wrk", "-t1", f"-c{connections}", f"-d{SECONDS}s", "--latency", "-s", script, url]
    output = subprocess.check_output(command, text=True)
    if "Non-2xx" in output or not (rate := re.search(r"Requests/sec:\s*([\d.]+)", output)):
        raise RuntimeError(output)
    shares = re.findall(r"^\s+(?:50|99)%\s+([\d.]+)(us|ms|s)", output, re.MULTILINE)
    return [float(rate[1]), *(float(n) * {"us": 1e-6, "ms": 1e-3, "s": 1}[u] for n, u in shares)]


def measure(pair: tuple[Server, Server], folder: Path, name: str) -> Iterator[list[object]]:
    bodies, _ = (trained(server, folder, name) for server in pair)
    script = folder / "post.lua"
    script.write_text(_SCRIPT % ",".join(f"[==[{body.decode()}]==]" for body in bodies))
    path = f"/v1/models/{name}/predict"
    time.sleep(1)

    def figures(server: Server) -> list[float]:
        alone = one_at_a_time(server, path, bodies)
        one, many = (under_wrk(server.url + path, script, count) for count in (1, 32))
        return [*alone, *one[:2], *many]

    found = np.median([list(map(figures, pair)) for _ in range(ROUNDS)], axis=0)
    for side, own in zip(("now", "release"), found.tolist(), strict=True):
        empty, row, new_empty, new_row, rate, seconds, busy_rate, median, worst = own
        ratios = (row / empty, new_row / new_empty)
        yield [name, side, seconds * 1e3, *ratios, rate, busy_rate, worst / median]


def main() -> None:
    print_machine()
    header = (
        "Model",
        "Version",
        "One row, ms",
        "Over an empty request",
        "With a new connection each",
        "Per second, 1 connection",
        "32 connections",
        "Their 99th percentile over the median",
    )
    with servers() as pair, scratch() as temporary:
        print_table(header, (row for name in MODELS for row in measure(pair, temporary, name)))


if __name__ == "__main__":
    main()
