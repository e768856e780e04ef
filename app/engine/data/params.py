"""Training parameters and their defaults."""

import math
import secrets
from dataclasses import dataclass, replace
from typing import Literal, get_args

from ..base.errors import require

Blending = Literal["none", "cox"]
FactorSplits = Literal["guided", "random"]
Sampling = Literal["bootstrap", "subsample", "none"]
SearchMethod = Literal["binned", "exact"]
SplitRule = Literal["logrank", "logrank_score", "random"]

MAX_SEED = 2**31 - 1
SUBSAMPLE_FRACTION = 0.632


def draw_seed() -> int:
    return secrets.randbelow(MAX_SEED + 1)


@dataclass(frozen=True, kw_only=True)
class Params:
    """The parameters of training, all given by keyword.

    `fit` replaces a default of None with a value that suits the data, and reports the result as
    `Fit.params`. docs/reference/training.md gives each parameter in full.
    """

    n_trees: int = 500
    """The number of trees."""
    mtry: int | None = None
    """The candidate features at each node. The default is the square root of their number, rounded
    up."""
    min_events: int = 1
    """The fewest in-bag events in a leaf that has any."""
    min_rows: int | None = None
    """The fewest in-bag rows in a leaf. The default grows with the number of rows."""
    max_depth: int | None = None
    """The greatest depth of a tree. 0 gives the root alone, and None sets no limit."""
    nsplit: int = 10
    """The random splits that are tried for each candidate feature. 0 tries every split."""
    factor_splits: FactorSplits = "guided"
    """With "guided", an ordered split of a factor's labels is tried beside the random ones."""
    split_rule: SplitRule = "logrank"
    """The statistic by which splits are compared."""
    granularity: int | None = None
    """If given, each numeric feature is split as a factor of at most so many labels."""
    sampling: Sampling = "bootstrap"
    """How each tree's rows are drawn: with replacement, without replacement, or all of them."""
    sample_fraction: float | None = None
    """The share of the rows in a "subsample". The default is 0.632."""
    vimp: bool = True
    """Whether to compute the permutation importance (VIMP) of each feature."""
    seed: int | None = None
    """The seed of all random choices. By default one is drawn."""
    eventless_leaves: bool | None = None
    """Whether a leaf may have no event. The default is True if `min_events` is 1."""
    blend: Blending = "none"
    """With "cox", the forest's curves are averaged with those of a Cox model."""
    forest_weight: float | None = None
    """The forest's weight in the blend, from 0 to 1. By default it is chosen out of bag."""
    calibrate: bool = False
    """Whether to correct the level and the spread of the risks out of bag."""
    intervals: bool = False
    """Whether to keep what predictions need for confidence intervals."""
    search: SearchMethod | None = None
    """How candidate splits are ranked. The default is "binned" where the other fields allow it."""

    def __post_init__(self) -> None:
        least = {"n_trees": 1, "mtry": 1, "min_events": 1, "min_rows": 1, "max_depth": 0}
        for name, bound in (least | {"nsplit": 0, "granularity": 2, "seed": 0}).items():
            value = getattr(self, name)
            require(value is None or value >= bound, f"{name} must be at least {bound}.")
        choices = {"factor_splits": FactorSplits, "split_rule": SplitRule, "sampling": Sampling}
        for name, kind in (choices | {"blend": Blending}).items():
            allowed = get_args(kind)
            require(getattr(self, name) in allowed, f"{name} must be one of {', '.join(allowed)}.")
        require(self.search in (None, *get_args(SearchMethod)), "search must be binned or exact.")
        if self.forest_weight is not None:
            require(0 <= self.forest_weight <= 1, "forest_weight must be 0 to 1.")
            require(self.blend == "cox", "forest_weight applies only when blend is 'cox'.")
        require(
            self.sampling != "none" or not (self.calibrate or self.intervals),
            "calibrate and intervals need random samples, so sampling must not be 'none'.",
        )
        if self.sample_fraction is not None:
            require(0 < self.sample_fraction <= 1, "sample_fraction must be above 0 and at most 1.")
            require(
                self.sampling == "subsample",
                "sample_fraction applies only when sampling is 'subsample'.",
            )

    @property
    def search_method(self) -> SearchMethod:
        """Histograms give `nsplit` cuts and the log-rank statistic, so all else is exact.

        That is no error, as callers change one field of the parameters that a fit reported.
        """
        can_be_binned = self.split_rule == "logrank" and self.nsplit > 0
        return (self.search or "binned") if can_be_binned else "exact"

    def resolve(
        self, n_rows: int, n_features: int, thinning: float = 1, spells: float = 1
    ) -> "Params":
        """These parameters with every default that depends on the data filled in.

        With late entry, `thinning` rows are worth one that is at risk from the start. A subject
        has `spells` rows on average.
        """
        require(
            (self.mtry or 1) <= n_features,
            f"mtry is {self.mtry}, but there are only {n_features} features. Lower mtry.",
        )
        subsample = SUBSAMPLE_FRACTION if self.sampling == "subsample" else None
        eventless = self.min_events == 1 if self.eventless_leaves is None else self.eventless_leaves
        return replace(
            self,
            mtry=self.mtry or math.ceil(math.sqrt(n_features)),
            min_rows=self.min_rows or _default_min_rows(n_rows, thinning, spells),
            sample_fraction=self.sample_fraction or subsample,
            seed=draw_seed() if self.seed is None else self.seed,
            eventless_leaves=eventless,
            search=self.search_method,
        )


def _default_min_rows(n_rows: int, thinning: float, spells: float) -> int:
    """Spells are judged a short way ahead, where a leaf has few events, so they get more rows."""

    def plain(count: float) -> float:
        return min(max(math.sqrt(count) / 2, 3), 50)

    late = plain(n_rows / thinning) * thinning
    return round(max(plain(n_rows), min(late * min(spells, 3), n_rows / 20 * min(spells, 2))))
