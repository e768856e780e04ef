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
    "day": [100, 200, 500, 300],
    "days_since_start": [100, 200, 500, 300],
}
TIMES, OUTPUTS = [50, 300, 900], ("survival", "chf", "median", "rmst")
AHEAD, LASTED = [300, 2000, 4000], [0, 42.5, 200, 400]


def save(folder):
    rows = list(csv.DictReader((folder / "cohort.csv").read_text().splitlines()))

    def numbers(name):
        return [float(row[name] or "nan") for row in rows]

    columns = {"age": numbers("age"), "arm": [row["arm"] for row in rows], "dose": numbers("dose")}
    data = rsf.SurvivalData.from_columns(columns, numbers("time"), numbers("event"))
    forest = rsf.fit(data, rsf.Params(n_trees=12, max_depth=4, seed=1)).forest
    layers = rsf.Params(n_trees=4, max_depth=2, seed=1, calibrate=True, intervals=True)
    sooner = rsf.SurvivalData.from_columns(columns, np.divide(data.time, 2), numbers("event"))
    forests = {
        "python-recalibrated": rsf.recalibrate(rsf.fit(data, layers).forest, sooner),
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


def _with_limits(*names):
    return [name + end for name in names for end in ("", "_lower", "_upper")]


def _curves(found):
    causes = [_plain(each, "risk", "chf", *_with_limits("incidence")) for each in found.causes]
    warnings = [{"code": each.code, "feature": each.feature} for each in found.warnings]
    outputs = _with_limits("survival", "median", "rmst", "expected_events")
    return _plain(found, "risk", "chf", *outputs) | {"causes": causes, "warnings": warnings}


def questions(forest):
    """By topic, a function that gives the answer. Records name the topics, so none may change."""
    rows = {each.name: COLUMNS[each.name] for each in forest.features}
    outputs = (("expected_events", "chf"), None) if forest.is_recurrent else (OUTPUTS, 600)

    def predict(times=TIMES, **options):
        return _curves(forest.predict(rows, times, *outputs, **options))

    def history():
        starts, subjects = [0, 40, 250, 20], [0, 0, 0, 1]
        return _curves(forest.predict_history(rows, starts, subjects, TIMES, *outputs))

    def forecast():
        found = rsf.forecast(forest, rows, AHEAD, elapsed=LASTED, extrapolate=True)
        return _plain(found, "expected", "lower", "upper")

    def drift():
        return _plain(rsf.drift(forest, rows), "psi", "p_value", "training_missing_share")

    return {
        "predict": predict,
        "elapsed": lambda: predict(elapsed=LASTED),
        "history" + "_with_entry" * forest.has_entry: history,
        "explain": lambda: _plain(rsf.explain(forest, rows), "baseline", "value", "contributions"),
        "limits": lambda: predict(level=0.9),
        "extrapolate": lambda: predict(AHEAD, extrapolate=True),
        "forecast": forecast,
        "drift": drift,
    }


def answers(name, forest):
    found = {}
    for topic, answer in questions(forest).items():
        try:
            found[topic] = answer()
        except rsf.InvalidInputError as error:
            if topic != "limits":  # most models have none
                print(f"In Python, {name} has no {topic}: {error}", file=sys.stderr)
    return found


def ask(folder):
    files = sorted(folder.glob("*.rsf"))
    print(json.dumps({file.stem: answers(file.stem, rsf.load_forest(file)) for file in files}))


if __name__ == "__main__":
    {"save": save, "ask": ask}[sys.argv[1]](Path(sys.argv[2]))
