"""Why a row gets its prediction: what each feature adds to the average one."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats
from ..base.errors import require
from ..base.warnings import Caution
from ..data.encoding import Encoder
from ..data.frames import Columns
from ..data.outcomes import cause_number
from ..forest.ensemble import Forest
from ..trees.leaf_curves import SurvivalLookup
from . import cox_share
from .shapley import shapley_values

Explained = Literal["risk", "survival", "incidence"]


@dataclass(frozen=True)
class Explanation:
    output: Explained
    features: tuple[str, ...]
    baseline: float
    value: Floats  # [row] as `predict` gives it
    contributions: Floats  # [row, feature] A row's sum to its value less the baseline.
    warnings: tuple[Caution, ...] = ()


def explain(
    forest: Forest, rows: Columns | ArrayLike, time: float | None = None, cause: str | None = None
) -> Explanation:
    """Of survival at the time, or of the cause's incidence then. Without a time, of the risk."""
    k, encoder = cause_number(forest.causes, cause), Encoder(forest.features)
    require(
        forest.estimator.is_mean or (time is None and cause is None),
        "With entry times, survival and the incidences are no means over the trees, so they have "
        "no exact parts. Leave out `time` and `cause` to explain the risk, which ranks the rows.",
    )
    given, odd = encoder.read(rows)
    found = forest.predict(
        given, None if time is None else [time], ["survival"] * (time is not None)
    )
    output: Explained = "risk" if time is None else "survival" if k is None else "incidence"
    value = getattr(found if k is None else found.causes[k], output).reshape(len(given))

    x, votes = encoder.apply_cut_points(given), forest.votes
    shares = votes.of_tree / (votes.unscaled_unit or votes.of_tree.sum())
    values = _leaf_values(forest, time, k) * shares.repeat(forest.trees.n_nodes // 2 + 1)
    baseline, parts = shapley_values(forest.trees, values, x)
    if blend := forest.blend:
        passed = None if time is None else forest.timeline.passed(np.array([time]))
        typical, of_cox = cox_share.parts(blend.cox, x, passed)
        baseline, parts = float(blend.mix(np.array(baseline), typical)), blend.mix(parts, of_cox)
    names = tuple(feature.name for feature in forest.features)
    return Explanation(output, names, baseline, value, parts, odd + found.warnings)


def _leaf_values(forest: Forest, time: float | None, cause: int | None) -> Floats:
    leaves = forest.trees.leaves
    if time is None:
        return forest.estimator.risk(leaves, cause)
    lookup = SurvivalLookup(leaves, forest.timeline.times, cause)
    spared = lookup.at(np.arange(len(leaves.n_rows)), np.array([time]))[:, 0]
    return spared if cause is None else 1 - spared
