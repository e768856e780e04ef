"""What HTTP adds to training: python -m benchmarks.service [WORKLOAD ...]"""

import sqlite3
import sys
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

from app.engine import Params, Runner, fit
from app.jobs.pool import LocalPool
from app.runtime import machine
from benchmarks.serving import Server, scratch, serve
from benchmarks.watching import medians
from benchmarks.workloads import MIN_ROWS, WORKLOADS, print_machine, print_table

MOST_REPEATS = 25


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


def training(folder: Path, names: list[str]) -> None:
    def rows(server: Server, runner: Runner) -> Iterator[list[object]]:
        for name in names:
            workload = WORKLOADS[name]
            data, request = workload.data(), training_request(server, folder, name, seed=1)
            params = Params(n_trees=workload.n_trees, min_rows=MIN_ROWS, vimp=False, seed=1)
            works = (
                partial(fit, data, params, runner),
                partial(server.finish, "/v1/models", request),
            )
            before = database_bytes(server.folder)
            model = works[1]()  # also a warm-up
            stored = database_bytes(server.folder) - before
            exported = len(server.send(f"/v1/models/{model['id']}/export"))
            alone, served = medians(max(1, min(MOST_REPEATS, 20_000 // len(data.x) * 3)), *works)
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


def main() -> None:
    print_machine()
    with scratch() as temporary:
        training(temporary, sys.argv[1:] or list(WORKLOADS))


if __name__ == "__main__":
    main()
