"""Large files through a real server: python -m benchmarks.files"""

from functools import partial
from pathlib import Path

import pyarrow as pa
from pyarrow import csv

from benchmarks.engine import simulated
from benchmarks.serving import scratch, serve
from benchmarks.watching import medians, peak_memory, seconds_of
from benchmarks.workloads import print_machine, print_table


def write(folder: Path, n_rows: int) -> Path:
    data, path = simulated(n_rows), folder / f"{n_rows}.csv"
    columns = {"time": data.time, "event": data.event.astype(int)}
    columns |= {feature.name: data.x[:, j] for j, feature in enumerate(data.features)}
    csv.write_csv(pa.table(columns), path)
    return path


def main(folder: Path) -> None:
    files = {n_rows: write(folder, n_rows) for n_rows in (100_000, 1_000_000)}
    rows: list[list[object]] = []
    with serve(folder) as server:
        request = {"name": "m", "time": "time", "event": "event", "params": {"n_trees": 100}}
        server.finish("/v1/models", request | {"dataset_id": server.upload(write(folder, 2000))})
        for n_rows, path in files.items():
            with peak_memory(server.process) as watched:
                parsing, upload = medians(
                    3, partial(csv.read_csv, path), partial(server.upload, path)
                )
            rows.append(
                [f"{n_rows:,}", parsing, upload, upload / parsing, watched.peak_bytes / 1e6]
            )
    print_table(("Rows", "pyarrow alone, s", "Upload, s", "Ratio", "Peak, MB"), rows)
    rows = []
    for n_rows, path in files.items():
        with serve(folder, "--no-worker") as server, peak_memory(server.process) as watched:
            route = "/v1/models/m/predict-file?times=365&times=1825"
            seconds = seconds_of(partial(server.send_file, route, path, folder / "scored.csv"))
        rows.append([f"{n_rows:,}", seconds, watched.peak_bytes / 1e6])
    print_table(("Rows", "predict-file, s", "Peak, MB"), rows)


if __name__ == "__main__":
    print_machine()
    with scratch() as temporary:
        main(temporary)
