"""Explanations and elapsed times: python -m benchmarks.one_subject"""

import argparse
import json
import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from app.engine import Params, SurvivalData, explain, fit
from app.predictions.schemas import DEMO_PATIENT
from benchmarks import files
from benchmarks.baseline import servers
from benchmarks.peers import peer_python
from benchmarks.serving import Server, scratch
from benchmarks.watching import medians
from benchmarks.workloads import MIN_ROWS, ROOT, WORKLOADS, print_machine, print_table

Rows = Iterator[list[object]]

N_REQUESTS, N_EXPLAINED, EXPLAINING_TREES = 200, 1000, 500
TRAINING_ROWS, SCORED_ROWS, SCORING_TREES = 10_000, 50_000, 100


def one_explanation(ours: Server, released: Server) -> Rows:
    asked = {"rows": [DEMO_PATIENT]}
    seconds = medians(
        N_REQUESTS,
        partial(ours.send, "/v1/models/pbc/explain", json.dumps(asked | {"time": 1825}).encode()),
        partial(released.send, "/v1/models/pbc/predict", json.dumps(asked).encode()),
    )
    yield ["One explanation on pbc, over HTTP", "The release's prediction", *seconds]


def many_explanations(python: Path, folder: Path) -> Rows:
    params = Params(n_trees=EXPLAINING_TREES, min_rows=MIN_ROWS, vimp=False, seed=1)
    for name in ("pbc", "flchain"):
        data = WORKLOADS[name].data()
        x = np.where(np.isnan(data.x), np.nanmedian(data.x, axis=0), data.x)
        rows, time = np.resize(x, (N_EXPLAINED, x.shape[1])), np.median(data.time[data.event])
        arrays = {"x": x, "time": data.time, "event": data.event.astype(int), "leaf": MIN_ROWS}
        np.savez(folder / "data.npz", **arrays, rows=rows, times=[time], n_trees=EXPLAINING_TREES)
        script = Path(__file__).with_name("explaining_peer.py")
        theirs = float(subprocess.check_output([python, "-P", script, folder / "data.npz"]))
        filled = SurvivalData(data.features, x, data.time, data.event)
        forest = fit(filled, params).forest
        (ours,) = medians(3, partial(explain, forest, rows, time))
        yield [f"{N_EXPLAINED:,} explanations on {name}", "comprisk's `shap_values`", ours, theirs]


def elapsed(server: Server, folder: Path) -> Rows:
    request = {"name": "m", "time": "time", "event": "event", "params": {"n_trees": SCORING_TREES}}
    server.finish(
        "/v1/models", request | {"dataset_id": server.upload(files.write(folder, TRAINING_ROWS))}
    )
    file = files.write(folder, SCORED_ROWS)
    for what, outputs in (("default outputs", ""), ("`survival` alone", "&outputs=survival")):
        route = f"/v1/models/m/predict-file?times=90&times=365{outputs}"
        routes = (f"{route}&elapsed_column=time", route)
        seconds = medians(
            3, *(partial(server.send_file, each, file, folder / "out") for each in routes)
        )
        yield [f"{SCORED_ROWS:,} rows with `elapsed_column`, {what}", "The same without", *seconds]


def main() -> None:
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("--environment", type=Path, default=ROOT / ".venv-peers")
    peers = peer_python(cli.parse_args().environment)
    print_machine()
    with servers("--demo") as both, scratch() as temporary:
        parts = (
            one_explanation(*both),
            elapsed(both[0], temporary),
            many_explanations(peers, temporary),
        )
        found = ([*row, row[2] / row[3]] for part in parts for row in part)
        print_table(("What", "Beside", "Ours, s", "That, s", "Ratio"), found)


if __name__ == "__main__":
    main()
