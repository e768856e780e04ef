"""What keys, projects, drift checks and metrics add to a prediction: python -m benchmarks.overhead

A server with a named key takes turns, request by request, with one of the last release that has a
key from its environment. Both grow their forests with the exact search.
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import partial
from http.client import HTTPConnection
from pathlib import Path

import numpy as np

from benchmarks.baseline import released_source
from benchmarks.latency import rows_of
from benchmarks.serving import Server, scratch, serve
from benchmarks.watching import seconds_of
from benchmarks.workloads import WORKLOADS, print_machine, print_table

MODELS, N_TREES, REQUESTS = ("flchain", "pbc"), 500, {1: 2000, 200: 100, 2000: 20}
_PATH = "/v1/models/{}@live/predict"


def train(server: Server, folder: Path, name: str, own: dict[str, object]) -> None:
    workload = WORKLOADS[name]
    request = {"name": name, "dataset_id": server.upload(workload.write_csv(folder / "data.csv"))}
    request |= dict(zip(("time", "event"), workload.outcome, strict=True))
    # In this order both versions grow the same trees.
    features = sorted(set(next(iter(workload.rows(0)))) - set(workload.outcome))
    params = {"n_trees": N_TREES, "seed": 1, "vimp": False} | own
    server.finish("/v1/models", request | {"features": features, "params": params})
    server.client.put(f"/v1/models/{name}/aliases/live").raise_for_status()


def send(server: Server, connection: HTTPConnection, path: str, body: bytes) -> None:
    headers = {"Authorization": server.client.headers["Authorization"]}
    connection.request("POST", path, body, headers)
    with connection.getresponse() as answer:
        if not answer.read() or answer.status != 200:
            raise RuntimeError(f"{path} answered {answer.status}.")


def measure(pair: list[Server], folder: Path, name: str) -> Iterator[list[object]]:
    for server, own in zip(pair, ({"search": "exact"}, {}), strict=True):
        train(server, folder, name, dict(own))
    rows, rng = rows_of(WORKLOADS[name]), np.random.default_rng(0)
    with ExitStack() as stack:
        senders = []
        for server in pair:
            line = stack.enter_context(closing(HTTPConnection(server.url.removeprefix("http://"))))
            senders.append(partial(send, server, line, _PATH.format(name)))
        for size, count in REQUESTS.items():
            seconds = np.empty((count, 2))
            for turn in seconds:
                chosen = [rows[k] for k in rng.integers(len(rows), size=size)]
                body = json.dumps({"rows": chosen, "times": [365, 1825]}).encode()
                for k in rng.permutation(2):
                    turn[k] = seconds_of(partial(senders[k], body))
            ours, theirs = seconds.T
            yield [name, f"{size:,}", np.median(ours) * 1e3, np.median(ours / theirs)]


def main() -> None:
    print_machine()
    with released_source() as source, scratch() as one, scratch() as other:
        command = ["-m", "app", "keys", "create", "bench", "--role", "write", "--project", "bench"]
        with serve(one) as ours, serve(other, source=source, api_keys="bench") as released:
            env = ours.process.environ()
            key = subprocess.check_output([sys.executable, *command], cwd=one, env=env, text=True)
            for server, own in ((ours, key.strip()), (released, "bench")):
                server.client.headers["Authorization"] = f"Bearer {own}"
            rows = (row for name in MODELS for row in measure([ours, released], one, name))
            print_table(("Model", "Rows", "Milliseconds", "Over the release's"), rows)


if __name__ == "__main__":
    main()
