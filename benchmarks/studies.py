"""Simulated studies with a known truth: `python -m benchmarks.studies NAME ROWS` prints a CSV.

Each function yields rows as dicts. `x0` to `x3` are standard normal, and noise unless its
docstring says otherwise. `survival` and `incidence` give the truth for a row.
"""

import argparse
import contextlib
import csv
import math
import random
import sys
from functools import partial

import numpy as np

from app.engine import SurvivalData

TIMES = {"opposed": [2, 5, 10], "late_entry": [40, 55, 70], "switching": [2, 4, 6]}
CAUSES = ("first", "second")


def _normals(rng):
    return {f"x{j}": round(rng.gauss(0, 1), 4) for j in range(4)}


def _draw(rng, hazard):
    return rng.expovariate(hazard) if hazard else math.inf


def _outcome(lifetime, follow_up):
    return {"time": round(min(lifetime, follow_up), 4), "event": int(lifetime <= follow_up)}


def cured(rows, rng):
    """Rows with `safe` 1 never have the event."""
    for _ in range(rows):
        row = {"safe": rng.randrange(2), **_normals(rng)}
        yield _outcome(_draw(rng, HAZARD["cured"](row)), rng.uniform(0, 10)) | row


def fleet(rows, rng):
    """Under 2% of the units fail, and those with `safe` 1 fail 50 times less often."""
    for _ in range(rows):
        row = {"safe": rng.randrange(2), **_normals(rng)}
        yield _outcome(_draw(rng, HAZARD["fleet"](row)), rng.uniform(1, 6)) | row


def sites(rows, rng):
    """50 sites of unlike risk. A site that training never saw should get the pooled curve."""
    effects = [rng.gauss(0, 1) for _ in range(50)]
    for _ in range(rows):
        site, x = rng.randrange(50), _normals(rng)
        lifetime = _draw(rng, 0.1 * math.exp(effects[site] + 0.5 * x["x0"]))
        yield _outcome(lifetime, rng.expovariate(1 / 30)) | {"site": f"s{site}", **x}


def visits(rows, rng):
    """Four rows per `id` with one outcome, and nothing that predicts it: the true error is 0.5."""
    for subject in range(rows // 4):
        outcome, x = _outcome(_draw(rng, 0.2), rng.uniform(0, 10)), _normals(rng)
        for _ in range(4):
            yield outcome | {"id": f"p{subject}", **x, "pulse": round(rng.gauss(70, 8))}


def case_control(rows, rng):
    """From a cohort of `rows`: every case, and one in 20 of the others, with `weight` 20."""
    for _ in range(rows):
        x = _normals(rng)
        outcome = _outcome(_draw(rng, HAZARD["case_control"](x)), rng.uniform(5, 10))
        if outcome["event"] or rng.random() < 0.05:
            yield outcome | {"weight": 1 if outcome["event"] else 20, **x}


def new_product(rows, rng):
    """`new` 1 fails twice as fast, and is followed for 2 years where the old is followed for 15."""
    for _ in range(rows):
        row = {"new": rng.randrange(2), **_normals(rng)}
        follow_up = rng.uniform(0, 2 if row["new"] else 15)
        yield _outcome(_draw(rng, HAZARD["new_product"](row)), follow_up) | row


def case_cohort(rows, rng):
    """From a cohort of `rows`: a random tenth, and every case. The tenth's non-cases weigh 10."""
    for _ in range(rows):
        x, is_in_tenth = _normals(rng), rng.random() < 0.1
        outcome = _outcome(_draw(rng, HAZARD["case_cohort"](x)), rng.uniform(0, 10))
        if outcome["event"] or is_in_tenth:
            yield outcome | {"weight": 1 if outcome["event"] else 10, **x}


def rare_label(rows, rng):
    """`kind` "rare" is 1 row in 200, and "scarce" 1 in 30. Both have five times the hazard."""
    for _ in range(rows):
        kind = rng.choices(["rare", "scarce", "a", "b", "c"], [0.005, 1 / 30, 0.32, 0.32, 0.32])[0]
        row = {"kind": kind, **_normals(rng)}
        yield _outcome(_draw(rng, HAZARD["rare_label"](row)), rng.uniform(0, 15)) | row


def sturdy_fleet(rows, rng):
    """99% of the units are censored."""
    for _ in range(rows):
        x = _normals(rng)
        yield _outcome(_draw(rng, HAZARD["sturdy_fleet"](x)), rng.uniform(1, 6)) | x


def months(rows, rng):
    """Times are whole months, up to 12, and a fifth of the rows end in the first."""
    for _ in range(rows):
        x = _normals(rng)
        yield _outcome(math.ceil(_draw(rng, HAZARD["months"](x))), rng.randint(1, 12)) | x


def centres(rows, rng):
    """`centre` has no effect, but "c0" to "c4" follow for 2 years and "c5" to "c9" for 15."""
    for _ in range(rows):
        centre, x = rng.randrange(10), _normals(rng)
        follow_up = rng.uniform(0, 2 if centre < 5 else 15)
        yield _outcome(_draw(rng, HAZARD["centres"](x)), follow_up) | {"centre": f"c{centre}", **x}


def _cause_hazards(row):
    return 0.1 * math.exp(row["x0"]), 0.1 * math.exp(-row["x0"] + 0.7 * (row["x1"] > 0))


def opposed(rows, rng):
    """`event` 1 and 2 compete. `x0` raises one as it lowers the other; `x1` raises the second."""
    for _ in range(rows):
        x = _normals(rng)
        first, second = (_draw(rng, hazard) for hazard in _cause_hazards(x))
        outcome = _outcome(min(first, second), rng.uniform(0, 15))
        yield outcome | {"event": outcome["event"] * (1 if first < second else 2), **x}


def late_entry(rows, rng):
    """Time is age, and only those who are still alive at `entry` are seen. Few enter early."""
    while rows:
        x, entry = _normals(rng), round(rng.triangular(0, 60, 30), 2)
        lifetime = 70 * _draw(rng, math.exp(0.8 * x["x0"])) ** (1 / 3)
        if lifetime > entry + 0.001:
            rows -= 1
            yield _outcome(lifetime, entry + rng.uniform(5, 40)) | {"entry": entry, **x}


def switching(rows, rng):
    """`rows` subjects, with a row for each spell. From the moment that `treated` turns 1, the
    hazard is a third."""
    for subject in range(rows):
        x, switch, end = _normals(rng), round(rng.uniform(0.01, 8), 2), rng.uniform(2, 12)
        for treated, entry, stop in ((0, 0, min(switch, end)), (1, switch, end)):
            row = {"id": f"p{subject}", "entry": entry, "treated": treated, **x}
            outcome = _outcome(entry + 0.001 + _draw(rng, HAZARD["switching"](row)), stop)
            if outcome["time"] > entry:
                yield outcome | row
            if outcome["event"] or stop == end:
                break


HAZARD = {
    "cured": lambda row: 0 if row["safe"] else 0.5,
    "fleet": lambda row: 0.008 / (50 if row["safe"] else 1),
    "case_control": lambda row: 0.004 * math.exp(0.8 * row["x0"]),
    "new_product": lambda row: 0.2 if row["new"] else 0.1,
    "case_cohort": lambda row: 0.01 * math.exp(0.8 * row["x0"]),
    "rare_label": lambda row: 0.25 if row["kind"] in ("rare", "scarce") else 0.05,
    "sturdy_fleet": lambda row: 0.002 * math.exp(0.8 * row["x0"]),
    "months": lambda row: 0.2 * math.exp(0.7 * row["x0"]),
    "centres": lambda row: 0.1 * math.exp(0.7 * row["x0"]),
    "switching": lambda row: 0.2 * math.exp(0.5 * row["x0"]) / (3 if row["treated"] else 1),
}
STUDIES = (cured, fleet, sites, visits, case_control, new_product, opposed, late_entry, switching)
STUDIES += (case_cohort, rare_label, sturdy_fleet, months, centres)


def survival(study, row, time):
    """The true S(time) of a row whose features stay as they are."""
    if study == "late_entry":
        return math.exp(-math.exp(0.8 * row["x0"]) * (time / 70) ** 3)
    hazard = sum(_cause_hazards(row)) if study == "opposed" else HAZARD[study](row)
    return math.exp(-hazard * time)


def incidence(row, cause, time):
    """The true cumulative incidence of cause 1 or 2 in `opposed`."""
    hazards = _cause_hazards(row)
    return hazards[cause - 1] / sum(hazards) * (1 - survival("opposed", row, time))


def truth(study, rows):
    """[curve, row, time] at the study's `TIMES`: its incidences, or else its survival."""
    curves = [partial(survival, study)]
    if study == "opposed":
        curves = [lambda row, time, k=k: incidence(row, k, time) for k in (1, 2)]
    return np.array([[[curve(row, t) for t in TIMES[study]] for row in rows] for curve in curves])


def table(study, rows, seed=0):
    return list({each.__name__: each for each in STUDIES}[study](rows, random.Random(seed)))


def data(study, rows, seed=0, group=None):
    """The study for the engine, with its `weight`, and without its `id`, which names any spells."""
    made = table(study, rows, seed)
    columns = {name: [row[name] for row in made] for name in made[0]}
    roles = {name: columns.pop(name, None) for name in ("time", "event", "weight", "entry")}
    roles["group"] = columns.get(group)
    ids = columns.pop("id", None)
    roles["subject"] = roles["entry"] and ids
    roles["causes"] = CAUSES if study == "opposed" else ()
    return SurvivalData.from_columns(columns, **roles)


if __name__ == "__main__":
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("study", choices=[each.__name__ for each in STUDIES])
    cli.add_argument("rows", type=int)
    cli.add_argument("--seed", type=int, default=0)
    args = cli.parse_args()
    made = table(args.study, args.rows, args.seed)
    out = csv.DictWriter(sys.stdout, made[0], lineterminator="\n")
    out.writeheader()
    with contextlib.suppress(BrokenPipeError):
        out.writerows(made)
