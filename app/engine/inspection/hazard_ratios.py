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
    """Of one feature, with all others held. The ridge penalty pulls them towards 1."""

    feature: str
    cause: str | None
    values: tuple[str, ...] | tuple[float, ...]  # the labels, or the knots of a number's curve
    ratios: Floats  # [value] A number's log ratio runs straight between its knots.
    reference: str | float  # the value whose ratio is 1
    missing: float | None  # the ratio of a missing value, if training had any
    is_stratified: bool  # its values have baselines of their own, so these are means over time


def hazard_ratios(forest: Forest) -> list[HazardRatios]:
    """For each cause and feature, before any calibration.

    The reference is a factor's first label, a number's median, or the lower of its two values.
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
