"""A grown forest."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats
from ..base.errors import require
from ..data.features import Columns, Encoder, Feature
from ..data.life_table import Timeline
from .evidence import Ranges
from .leaf_curves import Votes
from .predicting import DEFAULT_OUTPUTS, Output, Prediction, Predictor
from .trees import Trees


def checked_times(times: ArrayLike) -> Floats:
    grid = np.asarray(times, np.float64)
    require(grid.ndim == 1 and (grid >= 0).all(), "times must be a list of numbers >= 0.")
    return grid


@dataclass(frozen=True)
class Forest:
    features: tuple[Feature, ...]
    timeline: Timeline  # of the training rows
    trees: Trees
    weights: Floats | None = None  # [tree]; None weighs all alike
    scaled: bool = True  # whether the weights count relative to their sum

    @property
    def n_trees(self) -> int:
        return len(self.trees)

    @property
    def mean_leaves(self) -> float:
        return len(self.trees.leaves.n_rows) / self.n_trees

    @cached_property
    def votes(self) -> Votes:
        return Votes.of(self.n_trees, self.weights, self.scaled)

    @cached_property
    def predictor(self) -> Predictor:
        return Predictor(self.trees, self.votes, self.timeline.times)

    @cached_property
    def _encoder(self) -> Encoder:
        return Encoder(self.features)

    @cached_property
    def _ranges(self) -> Ranges:
        return Ranges(self.features)

    def grid(self, n_times: int = 200) -> Floats:
        """The training event times, thinned evenly by rank to `n_times`; 0 keeps all."""
        times = self.timeline.times
        if n_times == 0 or n_times >= len(times):
            return times
        thinned: Floats = times[np.linspace(len(times) - 1, 0, n_times).round().astype(int)[::-1]]
        return thinned

    def predict(
        self,
        rows: Columns | ArrayLike,
        times: ArrayLike | None = None,
        outputs: Collection[Output] = DEFAULT_OUTPUTS,
        horizon: float | None = None,
        n_times: int = 200,
    ) -> Prediction:
        """The ensemble's curves at `times`, by default `grid(n_times)`, as right-continuous steps.

        `rows` is columns by name, or a feature matrix. The output "rmst" needs a `horizon`.
        """
        grid = self.grid(n_times) if times is None else checked_times(times)
        unknown = set(outputs) - {*DEFAULT_OUTPUTS, "rmst"}
        require(not unknown, f"Unknown outputs: {', '.join(sorted(unknown))}.")
        asked = 0 if times is None else grid.max(initial=0)
        if "rmst" in outputs:
            require(horizon is not None and 0 <= horizon < np.inf, "rmst needs a finite horizon.")
            asked = max(asked, horizon or 0)
        given = self._encoder.encode(rows)
        x = self._encoder.apply_cut_points(given)
        found = self.predictor.predict(x, grid, outputs, horizon or 0.0, asked=float(asked))
        far = self._ranges.cautions(given)
        return replace(found, warnings=(*far, *found.warnings)) if far else found

    def with_weights(self, weights: ArrayLike, scale: bool = True) -> "Forest":
        """The same trees, weighted. Unless scaled to sum to one, curves are no probabilities."""
        given = np.asarray(weights, np.float64)
        require(
            given.shape == (self.n_trees,),
            f"There must be one weight per tree: {self.n_trees}, not {given.size}.",
        )
        require(
            np.isfinite(given).all() and (given >= 0).all() and given.any(),
            "Weights must be finite and >= 0, and not all 0.",
        )
        if scale:
            given = given / given.max()  # their sum might overflow
            given /= given.sum()
        return replace(self, weights=given, scaled=scale)
