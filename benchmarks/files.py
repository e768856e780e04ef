"""Large files through a real server: python -m benchmarks.files"""

import json
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from benchmarks.baseline import servers
from benchmarks.engine import simulated
from benchmarks.serving import Server, scratch, serve
from benchmarks.watching import medians, peak_memory, seconds_of
from benchmarks.workloads import print_machine, print_table

TRAINING_ROWS, MANY_ROWS, MOST_ROWS, N_TREES = 2000, 100_000, 1_000_000, 100
_PREDICT = "/v1/models/m/predict"


def write(folder: Path, n_rows: int) -> Path:
    data, path = simulated(n_rows), folder / f"{n_rows}.csv"
    columns = {"time": data.time, "event": data.event.astype(int)}
    columns |= {feature.name: data.x[:, j] for j, feature in enumerate(data.features)}
    csv.write_csv(pa.table(columns), path)
    return path


def uploading(server: Server, files: dict[int, Path]) -> Iterator[list[object]]:
    for n_rows, path in files.items():
        parsing, upload = medians(3, partial(csv.read_csv, path), partial(server.upload, path))
        yield [f"{n_rows:,}", parsing, upload]


def meanwhile(server: Server, work: Callable[[], object], one_row: bytes) -> list[float]:
    """Its seconds and peak MB, and the median and 99th percentile in ms of another client."""
    waits: list[float] = []
    with ThreadPoolExecutor(1) as aside, peak_memory(server.process) as watched:
        timed = aside.submit(seconds_of, work)
        while not (waits and timed.done()):
            waits.append(seconds_of(partial(server.send, _PREDICT, one_row)))
            time.sleep(0.05)
    return [timed.result(), watched.peak_bytes / 1e6, *np.quantile(waits, [0.5, 0.99]) * 1e3]


def scoring(folder: Path, files: dict[int, Path]) -> Iterator[list[object]]:
    rows = csv.read_csv(files[MANY_ROWS]).to_pylist()
    one_row, batch = (
        json.dumps({"rows": some, "times": [365, 1825]}).encode() for some in (rows[:1], rows)
    )
    training = write(folder, TRAINING_ROWS)
    request = {"name": "m", "time": "time", "event": "event", "params": {"n_trees": N_TREES}}
    with servers() as pair:
        for server in pair:
            server.finish("/v1/models", request | {"dataset_id": server.upload(training)})
            server.send(_PREDICT, one_row)
        route = f"{_PREDICT}-file?times=365&times=1825"
        works = {
            f"A file of {n_rows:,} rows": partial(
                Server.send_file, path=route, file=path, output=folder / "scored.csv"
            )
            for n_rows, path in files.items()
        }
        works[f"{MANY_ROWS:,} rows of JSON"] = partial(Server.send, path=_PREDICT, body=batch)
        for name, work in works.items():
            for side, server in zip(("now", "release"), pair, strict=True):
                yield [name, side, *meanwhile(server, partial(work, server), one_row)]


def measure(folder: Path) -> None:
    files = {n_rows: write(folder, n_rows) for n_rows in (MANY_ROWS, MOST_ROWS)}
    header = ("Request", "Version", "Seconds", "Peak, MB", "One row meanwhile, ms", "Its 99th")
    print_table(header, scoring(folder, files))
    with serve(folder) as server:
        print_table(("Rows", "pyarrow's `read_csv`, s", "Upload, s"), uploading(server, files))


def main() -> None:
    print_machine()
    with scratch() as temporary:
        measure(temporary)


if __name__ == "__main__":
    main()
