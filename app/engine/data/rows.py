"""Right-censored data, as callers give it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Bools, Floats
from ..base.errors import require
from .features import Columns, Encoder, Feature, describe, recode


@dataclass(frozen=True)
class SurvivalData:
    """Rows with their outcomes. `x` is a feature matrix; the other arrays are [row]."""

    features: tuple[Feature, ...]
    x: Floats
    time: Floats
    event: Bools
    weight: Floats | None = None  # each row's relative chance of being drawn for a tree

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

    @classmethod
    def from_columns(
        cls, columns: Columns, time: ArrayLike, event: ArrayLike, weight: ArrayLike | None = None
    ) -> "SurvivalData":
        """Data from named columns. Columns with text are factors; None and NaN are missing."""
        features = tuple(describe(name, values) for name, values in columns.items())
        require(features, "There are no features.")
        weights = None if weight is None else np.asarray(weight)
        x = Encoder(features).encode(columns)
        return cls(features, x, np.asarray(time), np.asarray(event), weights)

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
