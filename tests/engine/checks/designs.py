"""Simulated tables for the checks. Each gives the arguments of `SurvivalData.from_columns`."""

import numpy as np


def normals(rng, rows, count=4):
    return {f"x{k}": rng.normal(size=rows) for k in range(count)}


def table(columns, life, follow_up, **roles):
    time, event = np.minimum(life, follow_up), life <= follow_up
    return {"columns": columns, "time": time, "event": event, **roles}


def signup_hazard(columns, trend):
    score = 0.6 * columns["x0"] + 0.4 * columns["x1"] + trend * (columns["signup"] - 24)
    return 0.04 * np.exp(score)


def signup(rows, rng, growth=0.06, trend=0.0):
    """Sign-ups grow over 36 months, and all are cut off then. The log hazard has a `trend`."""
    month = np.log1p(rng.random(rows) * np.expm1(36 * growth)) / growth
    columns = normals(rng, rows) | {"signup": month}
    return table(columns, rng.exponential(1 / signup_hazard(columns, trend)), 36 - month)


def price_list(rows, rng, prices=(10, 20, 35, 50)):
    """Separate customers, whose revenue columns follow from price and seats."""
    price, seats = rng.choice(prices, rows), rng.integers(1, 30, rows)
    columns = {"price": price, "seats": seats, "mrr": price * seats, "arr": 12 * price * seats}
    columns |= {"region": rng.integers(4, size=rows), "band": seats // 10}
    return table(columns, rng.exponential(14 * np.exp(0.03 * seats)), rng.uniform(3, 15, rows))


def snapshots(subjects, rng, fixed=normals, changing=1, kept=1.0, last=24):
    """A row for each customer and month, with the time from then to churn. Nothing predicts it."""
    life = rng.exponential(12, subjects)
    who = np.repeat(np.arange(subjects), np.minimum(np.ceil(life), 12).astype(int))
    month = np.arange(len(who)) - np.searchsorted(who, who)
    rows = rng.permutation(len(who))[: int(kept * len(who))]
    who, month = who[rows], month[rows]
    columns = {name: each[who] for name, each in fixed(rng, subjects).items()}
    columns |= {f"usage{k}": rng.normal(size=len(who)).round(2) for k in range(changing)}
    return table(columns, life[who] - month, last - month)


def landmarks(units, rng, follow_up="none", shape=8, noise=0.02, is_even=True, horizon=np.inf):
    """Readings of units, with the life that remains. `sensor` rises with the share of life used."""
    load = rng.normal(size=units)
    life = np.ceil(100 * rng.weibull(shape, units) * np.exp(-0.03 * load))
    end = {
        "none": life,
        "at random": np.ceil(rng.uniform(20, 200, units)),
        "at one age": np.full(units, 100.0),
        "before wearing out": np.where(rng.random(units) < 0.5, life, np.ceil(0.6 * life)),
    }[follow_up]
    unit = np.repeat(np.arange(units), np.ceil(np.minimum(life, end) / 4).astype(int))
    age = 4.0 * (np.arange(len(unit)) - np.searchsorted(unit, unit))
    age += 0 if is_even else rng.random(len(age))
    sensor = age / life[unit] + rng.normal(0, noise, len(age))
    columns = {"age": age, "sensor": sensor, "load": load[unit]}
    return table(columns, life[unit] - age, np.minimum(end[unit] - age, horizon), group=unit)
