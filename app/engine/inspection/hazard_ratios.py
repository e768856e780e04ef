"""The effects of a blend's Cox member."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats
from ..base.errors import InvalidInputError
from ..cox.model import Cox, relative
from ..data.features import Feature
from ..forest.forest import Forest


@dataclass(frozen=True)
class HazardRatios:
    """The hazard ratios of one feature, with all other features held fixed.

    The ridge penalty of the Cox model pulls them towards 1.
    """

    feature: str
    """The name of the feature."""
    cause: str | None
    """The competing cause, if the model has causes."""
    values: tuple[str, ...] | tuple[float, ...]
    """The labels of a factor, or the knots of a numeric feature's curve."""
    ratios: Floats
    """[value] The hazard ratios. Between knots, the log of the ratio is linear."""
    reference: str | float
    """The value whose ratio is 1."""
    missing: float | None
    """The ratio of a missing value, if training had any."""
    is_stratified: bool
    """Whether the values have their own baseline hazards. The ratios are then means over time."""


def hazard_ratios(forest: Forest) -> list[HazardRatios]:
    """The hazard ratios of a blend's Cox model, for each cause and feature.

    They are those before any calibration. The reference value is a factor's first label, a numeric
    feature's median, or the lower value of a feature that has two.

    Args:
        forest: A model that was fitted with `Params(blend="cox")`, and kept its Cox model.
    """
    if forest.blend is None:
        raise InvalidInputError("The forest has no Cox member. Fit it with the blend 'cox'.")
    return [
        _of_feature(cox, place, j, forest.features[j], cause)
        for cox, cause in zip(forest.blend.fits, forest.causes or [None], strict=True)
        for j, place in enumerate(np.argsort(cox.basis.features).tolist())
    ]


def _of_feature(cox: Cox, place: int, j: int, feature: Feature, cause: str | None) -> HazardRatios:
    first = cox.basis.first[place]
    effects = cox.effects[0, first : first + cox.basis.sizes[place]]
    values: tuple[str, ...] | tuple[float, ...]
    if feature.kind == "factor":
        values, own, missing, reference = feature.labels or (), effects[2:], effects[0], 0
    else:
        knots = cox.basis.knots[place]
        distinct, kept = np.unique(knots, return_index=True)
        values, own, missing = tuple(distinct.tolist()), effects[kept], effects[-1]
        reference = int(distinct.searchsorted(knots[len(knots) // 2])) * (len(distinct) > 2)
    if not values:  # every value was missing
        return HazardRatios(feature.name, cause, (), np.zeros(0), "", 1.0, is_stratified=False)
    return HazardRatios(
        feature.name,
        cause,
        values,
        relative(own - own[reference]),
        values[reference],
        float(relative(missing - own[reference])) if feature.has_missing else None,
        is_stratified=bool(cox.strata and cox.strata.feature == j),
    )
