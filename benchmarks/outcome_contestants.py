"""One library on data with causes or entry times. It runs as a program, in its own environment.

    python outcome_contestants.py NAME FOLDER

It answers each `N.npz` of the folder with `N.NAME.npz`: the curves, and the seconds of the fit.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

Data = dict[str, Any]
Curves = Callable[[], Any]  # [curve, row, time]


def rsf(data: Data, pool: Any = None) -> Curves:
    from app.engine import Params, Runner, SurvivalData, fit

    causes = ["first", "second"] if data["event"].max() > 1 else []
    columns = {str(j): column for j, column in enumerate(data["x"].T)}
    roles = {"entry": data["entry"], "subject": data["subject"], "causes": causes}
    rows = SurvivalData.from_columns(columns, data["time"], data["event"], **roles)
    leaf = {"min_rows": int(data["leaf"])} if data["leaf"] else {}
    params = Params(n_trees=int(data["n_trees"]), vimp=False, seed=int(data["seed"]), **leaf)
    forest = fit(rows, params, Runner(pool)).forest

    def curves() -> Any:
        found = forest.predict(data["new"], data["times"])
        return [cause.incidence for cause in found.causes] or [found.survival]

    return curves


def rftvc(data: Data) -> Curves:
    import rftvc

    options = {"n_jobs": int(data["cores"]), "random_state": int(data["seed"])}
    if data["leaf"]:
        options |= {"min_ids_leaf": int(data["leaf"])}
    outcome = np.maximum(data["time"], data["entry"] + 1e-6), data["event"], data["entry"]
    if data["event"].max() > 1:
        model = rftvc.CompetingRisksForestTV(int(data["n_trees"]), **options)
        model.fit(data["x"], rftvc.make_competing_risks_y(*outcome), data["subject"])
        predict = model.predict_cumulative_incidence
        return lambda: predict(data["new"], data["times"]).transpose(1, 0, 2)
    model = rftvc.SurvivalForestTV(int(data["n_trees"]), **options)
    model.fit(data["x"], rftvc.make_survival_y(*outcome), data["subject"])
    return lambda: [model.predict_survival_function(data["new"], data["times"])]


def comprisk(data: Data) -> Curves | None:
    import comprisk

    if data["entry"].any():
        return None
    options = {"n_jobs": int(data["cores"]), "random_state": int(data["seed"])}
    if data["leaf"]:
        options |= {"min_samples_leaf": int(data["leaf"])}
    model = comprisk.CompetingRiskForest(int(data["n_trees"]), **options)
    model.fit(data["x"], data["time"], data["event"])
    return lambda: model.predict_cif(data["new"], data["times"]).transpose(1, 0, 2)


def race(name: str, folder: Path, fit: Callable[[Data], Curves | None]) -> None:
    """The first file only warms it up."""
    for number in range(len(list(folder.glob("*[0-9].npz")))):
        data, began = dict(np.load(folder / f"{number}.npz")), time.perf_counter()
        if curves := fit(data):
            seconds = time.perf_counter() - began
            np.savez(folder / f"{number}.{name}.npz", seconds=seconds, curves=np.array(curves()))


if __name__ == "__main__":
    race(sys.argv[1], Path(sys.argv[2]), {"rftvc": rftvc, "comprisk": comprisk}[sys.argv[1]])
