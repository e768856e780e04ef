"""Inspections, repairs and logs against simulated truths. See docs/benchmarks.md.

python -m benchmarks.logs [errors] [fleets] [limits] [long]
"""

import sys
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.csv

from app.engine import Params, SurvivalData, fit
from app.engine.arrays import Floats
from benchmarks import follow_up
from benchmarks.fleets import TIMES, Fleet
from benchmarks.serving import scratch, serve
from benchmarks.watching import peak_memory
from benchmarks.workloads import print_machine, print_table

N_TREES, SEEDS, ROWS = 500, range(5), 2000
FLEET_TREES, LIMIT_TREES, LIMIT_SEEDS, LIMIT_ROWS = 100, 50, range(10), 1000
LONG_TREES, UNITS, LIFE = 100, 2900, 2000
SETTINGS = {"Forest": Params(), "Blend, calibrated": Params(blend="cox", calibrate=True)}
FLEETS = {
    "`entry`": Fleet(has_entry=True),
    "`causes`": Fleet(has_causes=True),
    "Both": Fleet(has_entry=True, has_causes=True),
}


def _errors(params: Params, seed: int) -> Iterator[tuple[str, float]]:
    rng, times = np.random.default_rng(seed), np.array([2, 3, 5, 9, 15.0])

    def predicted(data: SurvivalData, x: Floats, output: str) -> Floats:
        forest = fit(data, replace(params, n_trees=N_TREES, seed=seed, vimp=False)).forest
        return getattr(forest.predict(x, times), output)

    study, x = follow_up.inspections(ROWS, rng), follow_up.inspections(500, rng).data().x
    data = follow_up.as_inspected(study, np.where(study.columns["remote"], 6.0, 1.0))
    true = np.exp(-0.1 * np.exp(0.5 * x[:, :1]) * times)
    for name, each in (
        ("the exact times", study.data()),
        ("`time_lower`", data),
        ("the inspection's time as the event's", replace(data, time_lower=None)),
    ):
        yield f"Survival, from {name}", np.abs(predicted(each, x, "survival") - true).mean()
    for name, rate in (("", 0.0), (", with scrapping", 0.05)):
        hazard = rate * np.exp(0.5 * x[:, 1:2]) + 1e-9
        true = 0.15 * np.exp(0.6 * x[:, :1]) * -np.expm1(-hazard * times) / hazard
        found = predicted(follow_up.repairs(ROWS, rng, rate), x[:, :3], "expected_events")
        yield f"Repairs{name}, as a share of the truth", np.abs(found / true - 1).mean()


def errors() -> None:
    found = [[dict(_errors(each, seed)) for seed in SEEDS] for each in SETTINGS.values()]
    rows = ([k, *(np.mean([run[k] for run in each]) for each in found)] for k in found[0][0])
    print_table(["Mean size of the error", *SETTINGS], rows)


def fleets() -> None:
    def row(name: str, fleet: Fleet) -> list[object]:
        found = np.zeros((len(SETTINGS), 3))
        for seed in SEEDS:
            exact, inspected = fleet.sample(ROWS, seed)
            for errors, params in zip(found, SETTINGS.values(), strict=True):
                own = replace(params, n_trees=FLEET_TREES, seed=seed, vimp=False)
                each = exact, inspected, replace(inspected, time_lower=None)
                errors += [fleet.error(fit(data, own).forest) / len(SEEDS) for data in each]
        return [name, *found.ravel()]

    kinds = "exact times", "`time_lower`", "inspection's time"
    header = ["With", *(f"{name}: {kind}" for name in SETTINGS for kind in kinds)]
    print_table(header, (row(*each) for each in FLEETS.items()))


def limits() -> None:
    """How often the 95% limits of survival hold the truth."""
    x, params = (
        Fleet().sample(200, 1)[0].x,
        Params(n_trees=LIMIT_TREES, blend="cox", calibrate=True, intervals=True),
    )

    def covered(fleet: Fleet, seed: int) -> Iterator[float]:
        true = 1 - fleet.incidences(x, TIMES).sum(axis=0)
        for data in fleet.sample(LIMIT_ROWS, 10 + seed):
            forest = fit(data, replace(params, seed=seed, vimp=False)).forest
            found = forest.predict(x, TIMES, level=0.95)
            assert found.survival_lower is not None
            assert found.survival_upper is not None
            yield float(np.mean((found.survival_lower <= true) & (true <= found.survival_upper)))

    rows = (
        [name, *np.mean([list(covered(fleet, seed)) for seed in LIMIT_SEEDS], axis=0)]
        for name, fleet in FLEETS.items()
    )
    print_table(["With", "Exact times", "`time_lower`"], rows)


def long() -> None:
    columns = follow_up.wear_log(UNITS, np.random.default_rng(0), LIFE)
    del columns["left"]
    roles = {"name": "long", "time": "cycle", "event": "failed", "id_column": "unit"}

    def row(layout: str) -> list[object]:
        with scratch() as folder, serve(folder) as server, peak_memory(server.process) as watched:
            pyarrow.csv.write_csv(pa.table(columns), file := folder / "log.csv")
            asked = {"dataset_id": server.upload(file), "layout": layout}
            began, params = time.perf_counter(), {"n_trees": LONG_TREES, "seed": 1}
            model = server.finish("/v1/models", roles | asked | {"params": params})
            sizes = (f"{count:,}" for count in (len(columns["unit"]), model["n_rows"]))
            cost = time.perf_counter() - began, watched.peak_bytes / 1e9
            return [layout, *sizes, *cost, model["oob_error"]]

    print_machine()
    header = ["Layout", "Rows", "Kept", "Training, s", "Peak memory, GB", "Out-of-bag error"]
    print_table(header, map(row, ("periods", "landmarks")))


def main() -> None:
    for part in (errors, fleets, limits, long):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()


if __name__ == "__main__":
    main()
