"""One model of each kind that a release can store, and the tables that they are trained on."""

import datetime
import math
import random

PARAMS = {"n_trees": 12, "max_depth": 4}
FEATURES = ["age", "arm", "dose"]
CAUSES = {
    "event": "outcome",
    "causes": [{"name": name, "values": [name]} for name in ("relapse", "death")],
}
BLEND = {"params": PARAMS | {"blend": "cox"}}
SPELLS = {"entry": "entry", "id_column": "patient"}
# The table, and the fields of the request to train.
KINDS = {
    "blend": ("cohort", BLEND),
    "blend-entry": ("cohort", BLEND | {"entry": "entry"}),
    "causes": ("cohort", CAUSES),
    "causes-entry": ("cohort", CAUSES | {"entry": "entry"}),
    "entry": ("cohort", {"entry": "entry"}),
    "spells": ("spells", SPELLS),
    "grouped": ("cohort", {"weight_column": "weight", "group_column": "ward"}),
    "counted": ("cohort", {"count_column": "count"}),
    "dates": ("cohort", {"time": {"start": "began", "end": "ended"}}),
}


def _subjects(n_subjects, seed):
    """Age acts as a Cox model would have it, and the dose does not, so a blend uses both parts."""
    rng = random.Random(seed)
    for k in range(n_subjects):
        age, is_treated = 30 + int(60 * rng.random()), rng.random() < 0.5
        dose = round(4 * rng.random(), 1)
        log_hazard = (age - 60) / 20 + (1 if is_treated == (dose > 2) else -1)
        death = -400 * math.log(1 - rng.random()) / math.exp(log_hazard)
        censoring = 100 + 1400 * rng.random()
        time, event = 5 * math.ceil(min(death, censoring) / 5), death <= censoring
        began = datetime.date(2015, 1, 1) + datetime.timedelta(11 * k % 900)
        yield {
            "patient": f"p{k:03}",
            "time": time,
            "event": int(event),
            "outcome": ("relapse" if rng.random() < dose / 4 else "death") if event else "alive",
            "entry": int(0.6 * time * rng.random()) * (k % 3 > 0),
            "began": began,
            "ended": began + datetime.timedelta(time),
            "weight": (1, 0.5, 2, 4)[k % 4],
            "count": 1 + (k % 5 == 0),
            "ward": f"w{k % 30}",
            "age": age,
            "arm": "drug" if is_treated else "control",
            "dose": "" if k % 11 == 0 else dose,
        }


def _as_text(rows):
    return [list(rows[0]), *([str(cell) for cell in row.values()] for row in rows)]


def cohort(seed, n_subjects=150):
    return _as_text(list(_subjects(n_subjects, seed)))


def spells(seed, n_subjects=100):
    """Every other subject changes its arm halfway."""
    rows = []
    for k, row in enumerate(_subjects(n_subjects, seed)):
        if k % 2:
            half, arm = (row["entry"] + row["time"]) / 2, {"drug": "control", "control": "drug"}
            rows.append(
                row | {"time": half, "event": 0, "outcome": "alive", "arm": arm[row["arm"]]}
            )
            row["entry"] = half
        rows.append(row)
    return _as_text(rows)


TABLES = {"cohort": cohort, "spells": spells}
