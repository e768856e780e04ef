"""Uses whichever `rsf` is first on the path, and nothing else of ours. `make_databases` runs it.

python in_python.py save FOLDER   adds models to its `cohort.csv` and exported `dates.rsf`
python in_python.py ask FOLDER    prints the answers of each model file in it
"""

import csv
import json
import sys
from pathlib import Path

import numpy as np

import rsf

COLUMNS = {
    "age": [40, None, 80.5, 60],
    "arm": ["drug", "control", "unseen", None],
    "site": ["s31", "s69", "unseen", None],
    "dose": [0.5, None, 4, 1.25],
}
TIMES, OUTPUTS = [50, 300, 900], ("survival", "chf", "median", "rmst")


def save(folder):
    rows = list(csv.DictReader((folder / "cohort.csv").read_text().splitlines()))

    def numbers(name):
        return [float(row[name] or "nan") for row in rows]

    columns = {"age": numbers("age"), "arm": [row["arm"] for row in rows], "dose": numbers("dose")}
    data = rsf.SurvivalData.from_columns(columns, numbers("time"), numbers("event"))
    forest = rsf.fit(data, rsf.Params(n_trees=12, max_depth=4, seed=1)).forest
    forests = {
        "python-record": forest,
        "python-unscaled": forest.with_weights(np.linspace(0.01, 0.12, 12), scale=False),
        "python-saved-again": rsf.load_forest(folder / "dates.rsf"),
    }
    for name, each in forests.items():
        rsf.save_forest(each, folder / f"{name}.rsf")


def _plain(found, *names):
    """As JSON holds them."""
    arrays = {name: np.asarray(getattr(found, name), float) for name in names}
    return {name: np.where(np.isnan(each), None, each).tolist() for name, each in arrays.items()}


def _curves(found):
    causes = [_plain(each, "risk", "incidence", "chf") for each in found.causes]
    warnings = [{"code": each.code, "feature": each.feature} for each in found.warnings]
    return _plain(found, "risk", *OUTPUTS) | {"causes": causes, "warnings": warnings}


def answers(forest):
    """By topic."""
    rows = {each.name: COLUMNS[each.name] for each in forest.features}
    history = forest.predict_history(rows, [0, 40, 250, 20], [0, 0, 0, 1], TIMES, OUTPUTS, 600)
    found = {
        "predict": _curves(forest.predict(rows, TIMES, OUTPUTS, 600)),
        "history" + "_with_entry" * forest.has_entry: _curves(history),
        "explain": _plain(rsf.explain(forest, rows), "baseline", "value", "contributions"),
    }
    if not forest.has_entry:  # where 0.2.0 has a known fault
        lasted = [0, 42.5, 200, 400]
        found["elapsed"] = _curves(forest.predict(rows, TIMES, OUTPUTS, 600, elapsed=lasted))
    return found


def ask(folder):
    files = sorted(folder.glob("*.rsf"))
    print(json.dumps({file.stem: answers(rsf.load_forest(file)) for file in files}))


if __name__ == "__main__":
    {"save": save, "ask": ask}[sys.argv[1]](Path(sys.argv[2]))
