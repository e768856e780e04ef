"""Real and simulated data for the tests."""

import csv
import io
from dataclasses import replace
from pathlib import Path

import numpy as np

from app.engine import SurvivalData

ROOT = Path(__file__).parent.parent
OUTCOMES = {
    "pbc": ("time", "death"),
    "veteran": ("time", "status"),
    "flchain": ("futime", "death"),
}


def path(name):
    return ROOT / ("app/demo" if name == "pbc" else "tests/data") / f"{name}.csv"


def table(name):
    """The header, then the rows, as text."""
    return list(csv.reader(io.StringIO(path(name).read_text())))


def to_csv(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n"} | dialect).writerows(rows)
    return text.getvalue().encode()


def columns(rows):
    header, *body = rows
    return dict(zip(header, map(_typed, zip(*body, strict=True)), strict=True))


def _typed(cells):
    try:
        return np.array([np.nan if cell == "" else float(cell) for cell in cells])
    except ValueError:
        return [cell or None for cell in cells]


def survival_data(rows, time="time", event="event"):
    features = columns(rows)
    time, event = features.pop(time), features.pop(event)
    return SurvivalData.from_columns(features, time, event)


def real(name, complete=False):
    rows = [row for row in table(name) if not complete or all(row)]
    return survival_data(rows, *OUTCOMES[name])


def mixed(n_rows, seed, missing=0.1, labels=5):
    """Tied times, and numeric, binary and factor features with missing values."""
    rng = np.random.default_rng(seed)
    dose, stage = rng.normal(size=n_rows).round(1), rng.integers(4, size=n_rows).astype(float)
    site, sex = rng.integers(labels, size=n_rows), rng.integers(2, size=n_rows)
    death = rng.exponential(10 * np.exp(-0.6 * dose - 0.7 * (site % 2)))
    censoring = rng.uniform(0, 30, n_rows)
    dose[rng.random(n_rows) < missing] = np.nan
    features = {
        "dose": dose,
        "stage": stage,
        "site": [None if rng.random() < missing else f"s{k:04}" for k in site],
        "sex": ["fm"[k] for k in sex],
    }
    time = np.floor(np.minimum(death, censoring))
    return SurvivalData.from_columns(features, time, death <= censoring)


def trial(n_rows=120, seed=0, **extra):
    """A small table of text. `extra` maps a column's name to its cells, which repeat."""
    rng = np.random.default_rng(seed)
    age, is_treated = rng.integers(30, 90, n_rows), rng.integers(2, size=n_rows)
    time = np.ceil(rng.exponential(400 * np.exp((60 - age) / 20 + is_treated))).astype(int)
    columns = {"time": time, "event": (rng.random(n_rows) < 0.7).astype(int), "age": age}
    columns["arm"] = np.array(["control", "drug"])[is_treated]
    columns |= {name: [v[k % len(v)] for k in range(n_rows)] for name, v in extra.items()}
    return [list(columns), *([str(c) for c in row] for row in zip(*columns.values(), strict=True))]


def recoded(rows, name, change):
    k = rows[0].index(name)
    return [rows[0], *([*row[:k], change(row[k]), *row[k + 1 :]] for row in rows[1:])]


def with_cell(rows, line, name, text):
    rows = [list(row) for row in rows]
    rows[line - 1][rows[0].index(name)] = text
    return rows


def staggered(n_rows, seed, causes=("a", "b", "c"), entry=True, **roles):
    """`mixed`, with tied entry times for most rows, and with causes."""
    base, rng = mixed(n_rows, seed), np.random.default_rng([seed, 1])
    cause = base.event * (
        1 + (rng.integers(2, size=n_rows) + (base.x[:, 1] > 1)) % max(len(causes), 1)
    )
    entered = np.floor(base.time * rng.random(n_rows) * (rng.random(n_rows) < 0.7))
    given = {"causes": causes, "cause": cause} if causes else {}
    return replace(base, **given, entry=entered if entry else None, **roles)


def cut_in_two(data, rng):
    """Each row that is long enough as two spells."""
    entry = np.zeros(len(data.x)) if data.entry is None else data.entry
    cut = np.floor(rng.uniform(entry, data.time))
    (long,) = np.nonzero(cut > entry)
    rows = np.append(np.arange(len(entry)), long)
    is_last = np.arange(len(rows)) < len(entry)
    return SurvivalData(
        data.features,
        data.x[rows],
        np.append(data.time, cut[long]),
        data.event[rows] & is_last,
        None if data.weight is None else data.weight[rows],
        causes=data.causes,
        cause=None if data.cause is None else data.cause[rows] * is_last,
        entry=np.append(np.maximum(cut, entry), entry[long]),
        subject=rows,
    )


HEART = {"time": "stop", "entry": "start", "id_column": "id"}
NAMES = ['re, "lapse"', "=death"]
BOTH = HEART | {"causes": [{"name": name, "values": [k]} for k, name in enumerate(NAMES, 1)]}


def heart(with_causes=False):
    header, *rows = table("heart")
    for k, row in enumerate(rows):
        row[2] = str(int(row[2]) * (1 + with_causes * (k % 2)))
    return [header, *rows]
