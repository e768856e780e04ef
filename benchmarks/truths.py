"""Simulated studies whose every curve is known, for judging risks and their intervals.

A truth draws features, and gives each row a cumulative hazard for each cause. `TUNING` chose the
constants of the intervals. `SURFACES` and `OTHERS` took no part in that.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from app.engine import SurvivalData
from app.engine.arrays import Floats

Generator = np.random.Generator
Form = Callable[[Floats], tuple[Floats, Floats | float]]
"""From features [row, feature] to the log hazard ratio and the Weibull shape."""


@dataclass(frozen=True)
class Truth:
    """Lifetimes with the CHF `rate` × ratio × t^shape, and censoring at U(`least_end`, `end`)."""

    form: Form
    n_features: int = 8
    rate: float = 0.6
    end: float = 4.0
    least_end: float = 0.0
    times: tuple[float, ...] = (0.3, 1.0)
    frailty: float = 0.0  # the variance of a gamma factor that no feature shows
    correlation: float = 0.0  # between any two features
    other_causes: tuple[Form, ...] = ()
    entry: float = 0.0  # rows enter at U(0, this)
    spell: float = 0.0  # follow-up is cut into spells of this length

    def features(self, rows: int, rng: Generator) -> Floats:
        own, common = rng.normal(size=(rows, self.n_features)), rng.normal(size=(rows, 1))
        return np.sqrt(1 - self.correlation) * own + np.sqrt(self.correlation) * common

    def _chf(self, x: Floats, time: Floats | float, form: Form) -> Floats:
        log_ratio, shape = form(x)
        chf = self.rate * np.exp(log_ratio) * time**shape
        return np.log1p(self.frailty * chf) / self.frailty if self.frailty else chf

    def _life(self, x: Floats, start: Floats, form: Form, rng: Generator) -> Floats:
        (log_ratio, shape), chf = form(x), self._chf(x, start, form) + rng.exponential(size=len(x))
        chf = np.expm1(self.frailty * chf) / self.frailty if self.frailty else chf
        return (chf / self.rate / np.exp(log_ratio)) ** (1 / shape)

    def data(self, subjects: int, rng: Generator) -> SurvivalData:
        x, entry = self.features(subjects, rng), rng.uniform(0, self.entry, subjects)
        forms = [self.form, *self.other_causes]
        lives = np.array([self._life(x, entry, form, rng) for form in forms])
        time = np.minimum(
            lives.min(axis=0), entry + rng.uniform(self.least_end, self.end, subjects)
        )
        event = (lives.argmin(axis=0) + 1) * (lives.min(axis=0) == time)
        roles: dict[str, Any] = {"causes": list("abc"[: len(forms)])} if self.other_causes else {}
        if self.spell:
            who = np.repeat(np.arange(subjects), np.ceil(time / self.spell).astype(int))
            step = np.arange(len(who)) - who.searchsorted(who)
            entry, end = step * self.spell, np.minimum((step + 1) * self.spell, time[who])
            x, event, time, roles["subject"] = x[who], event[who] * (end == time[who]), end, who
        roles |= {"entry": entry} if self.spell or self.entry else {}
        columns = {f"x{k}": column for k, column in enumerate(x.T)}
        return SurvivalData.from_columns(columns, time, event, **roles)

    def risk(self, x: Floats, time: float, since: float = 0.0) -> Floats:
        """[row] of the first cause in (since, time], given no event before."""
        steps = np.linspace(since, time, 200 if self.other_causes else 2)[:, None]
        forms = [self.form, *self.other_causes]
        hazards = np.diff([self._chf(x, steps, form) for form in forms], axis=1)
        total = hazards.sum(axis=0)
        reached = np.exp(total - total.cumsum(axis=0))
        return (reached * -np.expm1(-total) * hazards[0] / total).sum(axis=0)


def _waves(seed: int, length: float, active: int, size: float) -> Form:
    """A random smooth function of the first features, which is rougher at a shorter `length`."""
    rng = np.random.default_rng(seed)
    turns, phases = rng.normal(size=(active, 30)) / length, rng.uniform(0, 7, 30)
    return lambda x: (size * np.cos(x[:, :active] @ turns + phases).sum(axis=1) / np.sqrt(15), 1.0)


def _boxes(seed: int, size: float) -> Form:
    """Six random rules of two conditions each."""
    rng = np.random.default_rng(seed)
    on, cuts, effects = rng.integers(5, size=(2, 6)), rng.normal(0, 0.6, (2, 6)), rng.normal(size=6)
    return lambda x: (size * ((x[:, on[0]] > cuts[0]) & (x[:, on[1]] < cuts[1])) @ effects, 1.2)


TUNING = {
    "gentle waves": Truth(_waves(1, 3, 5, 0.9)),
    "rough waves": Truth(_waves(2, 1.2, 2, 0.8), n_features=5),
    "waves in noise": Truth(_waves(3, 2, 3, 0.8), n_features=20),
    "rules": Truth(_boxes(4, 0.8)),
    "weak rules": Truth(_boxes(5, 0.4), n_features=12, correlation=0.3),
    "hinges": Truth(lambda x: (x[:, :4].clip(0) @ [0.9, -0.7, 0.5, 0.4] - 0.4, 0.8)),
    "many small": Truth(lambda x: (0.18 * x[:, :15].sum(axis=1), 1.3), n_features=25),
    "strong line": Truth(lambda x: (x[:, :2] @ [1.2, 0.8], 1.0), n_features=4, correlation=0.4),
    "frail": Truth(lambda x: (x[:, :3] @ [0.9, 0.6, -0.5], 1.5), frailty=1),
    "stretched": Truth(lambda x: (0.5 * x[:, 0], np.exp(0.35 * x[:, 1].clip(-2, 2)))),
    "rare": Truth(lambda x: (0.7 * x[:, 0] + 0.4 * np.abs(x[:, 1]), 1.0), rate=0.06),
    "ridge": Truth(lambda x: (1.6 * np.exp(-((x[:, 0] - x[:, 1]) ** 2)) - 0.7, 1.0), n_features=6),
    "strong waves": Truth(_waves(6, 1.3, 3, 1.2)),
    "synergy": Truth(lambda x: (0.5 * x[:, 0] * (1 + np.tanh(x[:, 1])) + 0.3 * x[:, 2], 1.0)),
}

_LINEAR = Truth(lambda x: (x[:, :5] @ [0.8, -0.6, 0.4, 0.3, -0.2], 1.0))
_CURVED = Truth(
    lambda x: (0.5 * x[:, 0] ** 2 - 0.5 + np.sin(2 * x[:, 1]) + 0.5 * np.abs(x[:, 2]), 1.0)
)
SURFACES = {
    "linear": _LINEAR,
    "curved": _CURVED,
    "interaction": Truth(
        lambda x: (0.8 * x[:, 0] * x[:, 1] + 0.6 * x[:, 2] * (x[:, 3] > 0) + 0.4 * x[:, 0], 1.0)
    ),
    "crossing": Truth(lambda x: (0.6 * x[:, 1], np.where(x[:, 0] > 0, 2.2, 0.7))),
    "steps": Truth(
        lambda x: (1.5 * ((x[:, 0] > 0.3) & (x[:, 1] < 0.5)) - 1.0 * (x[:, 2] > 1), 1.0)
    ),
    "weak": Truth(lambda x: (0.25 * x[:, 0] + 0.15 * x[:, 1], 1.0)),
}

OTHERS = {
    "other waves": Truth(_waves(11, 2, 4, 0.9), correlation=0.2),
    "other rules": Truth(_boxes(12, 0.7)),
    "late entry": replace(_LINEAR, entry=1.0, end=2.0, times=(0.5, 1.2)),
    "spells": Truth(_waves(13, 2.5, 3, 0.8), spell=0.4),
    "causes": replace(_CURVED, rate=0.35, other_causes=(lambda x: (0.6 * x[:, 3], 1.3),)),
    "causes and entry": replace(
        _LINEAR, rate=0.35, entry=1.0, end=2.0, times=(0.5, 1.2), other_causes=(_boxes(14, 0.6),)
    ),
}

SMOOTH = Truth(lambda x: (x[:, :5].sum(axis=1) * 1.5 / np.sqrt(5), 1.0), 10, 0.08, 15, 3, (5.0,))
RARE_CAUSE = Truth(
    lambda x: (1.2 * x[:, 2], 1.0),
    *(6, 0.002, 15, 3, (8.0,)),
    other_causes=(
        lambda x: (np.log(40) + 0.7 * x[:, 0], 1.0),
        lambda x: (np.log(25) + 0.7 * x[:, 1], 1.0),
    ),
)

FLEET = Truth(lambda x: (0.5 * x[:, 0] + 0.3 * x[:, 1], 2.5), 4, 0.001, 4, 1)
"""Parts that wear out. Under 2% have failed, and the B10 life is 1.5 times the follow-up."""
