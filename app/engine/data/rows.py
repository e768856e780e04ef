"""Right-censored data, as callers give it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Bools, Floats, Ints, opens_run, owners
from ..base.errors import require
from .features import Columns, Encoder, Feature, describe, number_groups, recode
from .outcomes import Outcomes


@dataclass(frozen=True)
class SurvivalData:
    """Rows with their outcomes. `x` is a feature matrix; the other arrays are [row]."""

    features: tuple[Feature, ...]
    x: Floats
    time: Floats
    event: Bools
    weight: Floats | None = None  # its relative share of the population, in trees and in scores
    group: Ints | None = None  # rows that share a value are drawn together
    source: Ints | None = None  # set by `repeated`: the row of which each is a copy

    def __post_init__(self) -> None:
        require(self.features, "There are no features.")
        object.__setattr__(self, "x", Encoder(self.features).encode(self.x))
        shape = (len(self.x),)
        time, event = np.asarray(self.time, np.float64), np.asarray(self.event)
        require(time.shape == event.shape == shape, "time and event need one value per row.")
        require(np.isfinite(time).all() and (time >= 0).all(), "Times must be finite and >= 0.")
        require(np.isin(event, (0, 1)).all(), "Events must be 0 or 1, or False or True.")
        object.__setattr__(self, "time", time + 0.0)  # -0.0 becomes 0.0
        object.__setattr__(self, "event", event.astype(bool))
        if self.weight is not None:
            weight = np.asarray(self.weight, np.float64)
            require(weight.shape == shape, "weight needs one value per row.")
            require(
                np.isfinite(weight).all() and (weight >= 0).all() and weight.any(),
                "Weights must be finite and >= 0, and not all 0.",
            )
            object.__setattr__(self, "weight", weight)
        if self.group is not None:
            group = number_groups(self.group)
            require(group.shape == shape, "group needs one value per row.")
            object.__setattr__(self, "group", group if group.max() + 1 < len(group) else None)

    @classmethod
    def from_columns(
        cls,
        columns: Columns,
        time: ArrayLike,
        event: ArrayLike,
        weight: ArrayLike | None = None,
        *,
        group: ArrayLike | None = None,
        count: ArrayLike | None = None,
    ) -> "SurvivalData":
        """Data from named columns. Columns with text are factors; None and NaN are missing."""
        features = tuple(describe(name, values) for name, values in columns.items())
        require(features, "There are no features.")
        weights = None if weight is None else np.asarray(weight)
        groups = None if group is None else number_groups(group)
        x = Encoder(features).encode(columns)
        data = cls(features, x, np.asarray(time), np.asarray(event), weights, groups)
        return data if count is None else data.repeated(count, groups)

    def repeated(self, count: ArrayLike, group: Ints | None = None) -> "SurvivalData":
        """Each row as `count` subjects. They are separate unless they share a `group` [row]."""
        times = np.asarray(count, np.float64)
        require(times.shape == self.time.shape, "count needs one value per row.")
        require(
            np.isfinite(times).all() and (times >= 0).all() and (times % 1 == 0).all(),
            "Counts must be whole numbers >= 0.",
        )
        require(times.any(), "Counts must not all be 0.")
        rows = owners(times.astype(np.intp))
        group = self.group if group is None else group
        weight, group = (None if each is None else each[rows] for each in (self.weight, group))
        return SurvivalData(
            self.features, self.x[rows], self.time[rows], self.event[rows], weight, group, rows
        )

    @cached_property
    def is_original(self) -> Bools:
        """[row] false for the copies that `repeated` added."""
        return np.ones(len(self.x), bool) if self.source is None else opens_run(self.source)

    @cached_property
    def outcomes(self) -> Outcomes:
        weight = np.ones(len(self.x)) if self.weight is None else self.weight / self.weight.max()
        return Outcomes(self.time, self.event & (weight > 0), weight, self.group)

    def x_for(self, features: Sequence[Feature]) -> Floats:
        """The matrix that a forest of these features reads. Names and labels are matched."""
        position = {feature.name: j for j, feature in enumerate(self.features)}
        absent = [feature.name for feature in features if feature.name not in position]
        require(not absent, f"These features are absent: {', '.join(absent)}.")
        order = [position[feature.name] for feature in features]
        x = self.x if order == list(range(len(position))) else self.x.take(order, axis=1)
        for j, feature in enumerate(features):
            own = self.features[order[j]]
            if own.kind != feature.kind or (own.kind == "factor" and own.labels != feature.labels):
                x = x.copy() if x is self.x else x
                x[:, j] = recode(own, feature, x[:, j])
        return Encoder(features).apply_cut_points(x)
