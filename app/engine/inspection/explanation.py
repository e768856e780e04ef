"""Why a row gets its prediction: what each feature adds to the average one."""

from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from ..base.arrays import Floats
from ..base.warnings import Caution
from ..data.encoding import Encoder
from ..data.frames import Columns
from ..forest.forest import Forest
from ..outcomes.target import Target

Explained = Literal["risk", "survival", "incidence"]


@dataclass(frozen=True)
class Explanation:
    """`baseline`, `value` and `contributions` are in the unit of the `output`."""

    output: Explained
    features: tuple[str, ...]
    baseline: float
    value: Floats  # [row] as `predict` gives it
    contributions: Floats  # [row, feature] A row's sum to its value less the baseline.
    warnings: tuple[Caution, ...] = ()


def explain(
    forest: Forest, rows: Columns | ArrayLike, time: float | None = None, cause: str | None = None
) -> Explanation:
    """Of survival at the time, or of the cause's incidence then. Without a time, of the risk.

    The trees' contributions are exact Shapley values, as in Lundberg et al. (2020).
    """
    target, encoder = Target.named(forest.causes, cause), Encoder(forest.features)
    given, of_cells = encoder.read(rows)
    found = forest.predict(
        given, None if time is None else [time], ["survival"] * (time is not None)
    )
    output: Explained = "risk" if time is None else target.output
    own = found if target.cause is None else found.causes[target.cause]
    value = getattr(own, output).reshape(len(given))
    baseline, parts = forest.model.contributions(encoder.apply_cut_points(given), target, time)
    names = tuple(feature.name for feature in forest.features)
    return Explanation(output, names, baseline, value, parts, of_cells + found.warnings)
