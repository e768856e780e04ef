"""Simulated studies whose follow-up can mislead a score. Each keeps its uncensored lifetimes.

A design takes a count of subjects and a generator. `x0`, `x1` and so on are standard normal.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from app.engine import SurvivalData
from app.engine.arrays import Floats

Generator = np.random.Generator


@dataclass(frozen=True)
class Study:
    """Arrays are [row]."""

    columns: dict[str, Any]
    life: Floats
    end: Floats  # of follow-up
    roles: dict[str, Any] = field(default_factory=dict)

    def data(self, without: Collection[str] = ()) -> SurvivalData:
        columns = {name: each for name, each in self.columns.items() if name not in without}
        time, event = np.minimum(self.life, self.end), self.life <= self.end
        return SurvivalData.from_columns(columns, time, event, **self.roles)

    def uncensored(self) -> "Study":
        """With one row for each subject."""
        return replace(self, end=self.life)

    def table(self) -> list[list[Any]]:
        """The header, and then the rows."""
        outcome = {"time": np.minimum(self.life, self.end), "event": (self.life <= self.end) * 1}
        every = self.columns | self.roles | outcome
        return [list(every), *map(list, zip(*(v.tolist() for v in every.values()), strict=True))]


def _normals(rng: Generator, rows: int, count: int) -> dict[str, Any]:
    return {f"x{k}": rng.normal(size=rows) for k in range(count)}


def independent(rows: int, rng: Generator, rate: float = 0.07) -> Study:
    """Censoring comes at this rate, whatever the features."""
    columns = _normals(rng, rows, 5)
    life = rng.exponential(10 / np.exp(0.7 * columns["x0"] + 0.5 * columns["x1"]))
    return Study(columns, life, np.minimum(rng.exponential(1 / rate, rows), 15))


def dropout(rows: int, rng: Generator, rate: float = 0.15) -> Study:
    """Those with a high `x0` both fail and drop out sooner."""
    study = independent(rows, rng)
    leaves = rng.exponential(1 / rate / np.exp(study.columns["x0"]))
    return replace(study, end=np.minimum(leaves, 12))


def new_plan(rows: int, rng: Generator) -> Study:
    """The `new` plan has half the hazard. It was launched 12 months ago, and the old one 48."""
    columns = _normals(rng, rows, 4) | {"new": rng.integers(2, size=rows) * 1.0}
    life = rng.exponential(1 / (0.03 * np.exp(0.4 * columns["x0"]) * 0.5 ** columns["new"]))
    return Study(columns, life, rng.random(rows) * np.where(columns["new"], 12, 48))


def window(rows: int, rng: Generator) -> Study:
    """24 months of a customer base, by tenure. Half were customers before, and half join in it."""
    columns, is_old = _normals(rng, rows, 4), rng.random(rows) < 0.5
    entry = np.where(is_old, rng.uniform(0, 36, rows), 0.0)
    life = entry + rng.exponential(25 / np.exp(0.6 * columns["x0"]))
    end = np.where(is_old, entry + 24, rng.uniform(0, 24, rows))
    return Study(columns, life, end, {"entry": entry})


def age_scale(rows: int, rng: Generator, rate: float = 0.02) -> Study:
    """Time is age. People enter between 40 and 75, and drop out at this rate."""
    columns, entry = _normals(rng, rows, 4), rng.uniform(40, 75, rows)
    spent = rng.exponential(size=rows) * 0.09 / 5e-5 / np.exp(0.9 * columns["x0"])
    life = np.log(np.exp(0.09 * entry) + spent) / 0.09
    return Study(columns, life, entry + rng.exponential(1 / rate, rows), {"entry": entry})


def monthly_spells(subjects: int, rng: Generator) -> Study:
    """A row for each month. `arrears` starts with a chance of 8% a month, and stays.

    It multiplies the hazard, which is 0.015 exp(0.5 x0), by 6.
    """
    columns, switch = _normals(rng, subjects, 2), rng.geometric(0.08, subjects)
    spent = rng.exponential(1 / (0.015 * np.exp(0.5 * columns["x0"])))
    life = np.where(spent < switch, spent, switch + (spent - switch) / 6)
    months = np.ceil(np.minimum(life, rng.integers(12, 25, subjects))).astype(int)
    who = np.repeat(np.arange(subjects), months)
    entry = (np.arange(len(who)) - np.searchsorted(who, who)) * 1.0
    columns = {name: each[who] for name, each in columns.items()}
    columns["arrears"] = (entry >= switch[who]) * 1.0
    return Study(columns, life[who], entry + 1, {"entry": entry, "subject": who})


def inspections(rows: int, rng: Generator) -> Study:
    """A failure is found at the next inspection: every 1 for `remote` 0, and every 6 for 1.

    `remote` has no effect, and the hazard is 0.1 exp(0.5 x0). `life` is the exact time.
    """
    columns = _normals(rng, rows, 3) | {"remote": rng.integers(2, size=rows) * 1.0}
    return Study(columns, rng.exponential(10 / np.exp(0.5 * columns["x0"])), np.full(rows, 24.0))


def as_inspected(study: Study, gap: Floats) -> SurvivalData:
    """With an inspection after every `gap` [row]."""
    found = np.ceil(study.life / gap) * gap
    time, event = np.minimum(found, study.end), found <= study.end
    return SurvivalData.from_columns(study.columns, time, event, time_lower=found - gap)


def _repair_rate(x0: Floats, x2: Floats, interacts: bool) -> Floats:
    return 0.15 * np.exp(0.6 * x0 * (np.sign(x2) if interacts else 1))


def mean_repairs(
    x: Floats, times: Floats, scrapping: float = 0.0, interacts: bool = False
) -> Floats:
    """[row, time] the true mean count of `repairs`, from the start or from any elapsed time."""
    hazard = scrapping * np.exp(0.5 * x[:, 1:2]) + 1e-9
    return _repair_rate(x[:, :1], x[:, 2:3], interacts) * -np.expm1(-hazard * times) / hazard


def repairs(
    subjects: int, rng: Generator, scrapping: float = 0.0, interacts: bool = False
) -> SurvivalData:
    """A row for each spell. The rate is 0.15 exp(0.6 x0), times a factor that no feature shows.

    Units are scrapped at the rate `scrapping` × exp(0.5 x1). If x0 `interacts`, its effect is
    reversed where x2 is negative.
    """
    columns, watched = _normals(rng, subjects, 3), rng.uniform(6, 24, subjects)
    life = rng.exponential(1 / (scrapping + 1e-12) / np.exp(0.5 * columns["x1"]))
    end, rate = np.minimum(life, watched), _repair_rate(columns["x0"], columns["x2"], interacts)
    count = rng.poisson(rate * rng.gamma(2, 0.5, subjects) * end)
    stops = [np.append(np.sort(rng.uniform(0, t, k)), t) for t, k in zip(end, count, strict=True)]
    who, time = np.repeat(np.arange(subjects), count + 1), np.concatenate(stops)
    event = np.where(time < end[who], 1, 2 * (life < watched)[who])
    entry = np.concatenate([np.append(0, each[:-1]) for each in stops])
    columns = {name: each[who] for name, each in columns.items()}
    return SurvivalData.from_columns(columns, time, event, entry=entry, subject=who, recurrent=True)


def wear_log(units: int, rng: Generator, mean_life: float = 60) -> dict[str, Any]:
    """The columns of a log with a row for each unit and cycle. A unit fails as its wear reaches 1.

    `vibration` shows the wear, with noise. `left` is the true remaining life.
    """
    life = np.ceil(mean_life * rng.gamma(6, 1 / 6, units)).astype(int)
    end = np.minimum(life, rng.integers(mean_life / 2, 4 * mean_life, units))
    unit = np.repeat(np.arange(units), end)
    cycle = np.arange(len(unit)) - unit.searchsorted(unit) + 1
    noise = rng.normal(size=(2, len(unit)))
    sensors = {"vibration": (cycle / life[unit]) ** 2 + 0.05 * noise[0], "voltage": noise[1]}
    outcome = {"failed": (cycle == life[unit]) * 1, "left": life[unit] - cycle}
    return {"unit": unit, "cycle": cycle, **{k: v.round(3) for k, v in sensors.items()}, **outcome}
