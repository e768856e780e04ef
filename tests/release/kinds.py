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
# The weight is given, so that neither part of the blend can drop out.
CALIBRATED = PARAMS | {"blend": "cox", "forest_weight": 0.4, "calibrate": True}
# Intervals keep ten times the trees, with a hazard for each leaf and span, so these are smaller.
EVERY_LAYER = {"params": CALIBRATED | {"intervals": True, "n_trees": 4, "max_depth": 2}}
METADATA = {"description": "Rückfall, or “relapse”", "tags": ["trial", "β"], "time_unit": "days"}
LOG = {"id_column": "patient", "time": "day"}
RECURRENT = {
    "layout": "recurrent",
    "id_column": "patient",
    "event": "outcome",
    "event_values": ["relapse"],
    "terminal_values": ["death"],
}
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
    "calibrated": ("crossing", EVERY_LAYER | METADATA),
    "calibrated-causes": ("cohort", EVERY_LAYER | CAUSES | {"entry": "entry"}),
    "periods": ("log", LOG | {"layout": "periods", "time": "date", "lag": True}),
    "landmarks": ("log", LOG | {"layout": "landmarks"}),
    "inspections": ("inspections", {"params": CALIBRATED, "time_lower": "last_well"}),
    "recurrent": ("relapses", EVERY_LAYER | RECURRENT),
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


def crossing(seed, n_subjects=180):
    """The drug's events crowd around one day, so the Cox model and the tail both get strata."""
    rows = list(_subjects(n_subjects, seed))
    for row in rows:
        if row["arm"] == "drug":
            row |= {"time": 500 + 5 * (row["time"] // 50), "event": 1}
    return _picked(rows, "time", "event")


def log(seed, n_subjects=40):
    """A row for every 100 days, in which the dose rises."""
    rows = []
    for row in _subjects(n_subjects, seed):
        last = math.ceil(row["time"] / 100)
        for k in range(1, last + 1):
            date = row["began"] + datetime.timedelta(100 * k)
            dose = row["dose"] and round(row["dose"] + k / 10, 1)
            event = row["event"] * (k == last)
            rows.append(row | {"day": 100 * k, "date": date, "dose": dose, "event": event})
    return _picked(rows, "day", "date", "event")


def inspections(seed, n_subjects=100):
    """Every 150 days, but every tenth subject's time is exact."""
    rows = list(_subjects(n_subjects, seed))
    for k, row in enumerate(rows):
        row["last_well"] = row["time"]
        if row["event"] and k % 10:
            found = 150 * math.ceil(row["time"] / 150)
            row |= {"last_well": found - 150, "time": found}
    return _picked(rows, "last_well", "time", "event")


def relapses(seed, n_subjects=60):
    """Subjects with the same features relapse at unlike rates, until they die or are censored."""
    rng, rows = random.Random(seed), []
    for k, row in enumerate(_subjects(n_subjects, seed)):
        gap, time = (500 if row["arm"] == "drug" else 250) * (0.3, 1, 3)[k % 3], 0
        while (time := time + 5 * math.ceil(-gap * math.log(1 - rng.random()) / 5)) < row["time"]:
            rows.append(row | {"time": time, "outcome": "relapse"})
        rows.append(row | {"outcome": "death" if row["event"] else "alive"})
    return _picked(rows, "time", "outcome")


def _picked(rows, *outcome):
    return _as_text([{key: row[key] for key in ("patient", *outcome, *FEATURES)} for row in rows])


TABLES = {each.__name__: each for each in (cohort, spells, crossing, log, inspections, relapses)}
