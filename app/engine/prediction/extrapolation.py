"""Warnings for predictions that go past what training saw."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

import numpy as np

from ..base.arrays import Bools, Floats
from ..base.warnings import Caution
from ..data.features import Feature
from ..data.labels import format_number, format_rounded

_MARGIN = 0.25  # of a feature's range in training
_NEARLY = 0.02  # of the first entry: the earliest of many lies a little after the study's opening


def rounded_range(low: float, high: float) -> tuple[float, float]:
    """Outwards, in steps of 1% to 10% of its width, so that it shows no subject's own value."""
    width = high / 2 - low / 2 or abs(high) / 2
    if not 1e-300 < width < 1e300:
        return low, high
    step = Decimal(1).scaleb(math.floor(math.log10(2 * width)) - 1)
    ends = zip((low, high), (ROUND_FLOOR, ROUND_CEILING), strict=True)
    lower, upper = (float((Decimal(repr(x)) / step).to_integral(way) * step) for x, way in ends)
    return lower, upper


class Ranges:
    def __init__(self, features: Sequence[Feature]) -> None:
        self._features = features
        low, high = np.array([(each.min, each.max) for each in features], float).T  # NaN if none
        margin = _MARGIN * high - _MARGIN * low
        with np.errstate(over="ignore"):
            self._low, self._high = low - margin, high + margin
        # A count or an amount that never was negative is unlikely to be so by right.
        self._low[(low >= 0) & (self._low < 0)] = 0
        self._high[(high <= 0) & (self._high > 0)] = 0

    def warnings(self, x: Floats) -> list[Caution]:
        is_far = (x < self._low) | (x > self._high)
        if not np.count_nonzero(is_far):
            return []
        return [self._warning(j, is_far[:, j]) for j in np.flatnonzero(is_far.any(axis=0)).tolist()]

    def _warning(self, j: int, is_far: Bools) -> Caution:
        feature = self._features[j]
        low, high = map(format_number, rounded_range(feature.min or 0.0, feature.max or 0.0))
        message = (
            f"{feature.name!r} lies outside its range in training, about {low} to "
            f"{high}. A forest does not extrapolate: it answers as for the nearest end. "
            "Check the value and its unit."
        )
        return Caution("outside_training_range", message, feature.name, _rows(is_far))


def thin_follow_up(unfollowed: Floats, time: float, origin: str = "the time") -> list[Caution]:
    """`unfollowed` [row] is that of its leaves whose follow-up ends before the time."""
    is_thin = unfollowed > 0.5
    if not np.count_nonzero(is_thin):
        return []
    message = (
        f"Few similar subjects were followed until {origin} {format_rounded(time)}: most leaves "
        "end earlier. No data shape their curves from there, so the risk is "
        "likely understated. Ask for an earlier time."
    )
    return [Caution("thin_follow_up", message, rows=_rows(is_thin))]


def beyond_follow_up(time: float, last_time: float) -> tuple[Caution, ...]:
    """It concerns every row, and so names none."""
    if time <= last_time:
        return ()
    message = (
        f"The time {format_rounded(time)} is past the last follow-up in training, at the time "
        f"{format_rounded(last_time)}. Curves stay level from there, which no data supports."
    )
    return (Caution("beyond_follow_up", message),)


def extrapolated(is_touched: Bools) -> list[Caution]:
    message = (
        "An output lies past the time up to which similar subjects were followed. From there the "
        "curve is a fitted tail, which assumes that the hazard keeps its course."
    )
    return about_rows("extrapolated", message, is_touched)


def about_rows(code: str, message: str, is_concerned: Bools) -> list[Caution]:
    return (
        [Caution(code, message, rows=_rows(is_concerned))] if np.count_nonzero(is_concerned) else []
    )


def _rows(is_concerned: Bools) -> tuple[int, ...]:
    return tuple(np.flatnonzero(is_concerned).tolist())


def before_entry(first_entry: float | None, start: Floats | None = None) -> tuple[Caution, ...]:
    """For curves from `start` [row], or else from the time 0."""
    if first_entry is None:
        return ()
    message = (
        f"Nobody in training was observed before the time {format_rounded(first_entry)}. The curve "
        "takes it as certain that a subject reaches that time, so it overstates survival from any "
        "earlier one. Predict from that time or later, by an elapsed time."
    )
    if start is None:
        return (Caution("before_first_entry", message),)
    return tuple(about_rows("before_first_entry", message, start < first_entry * (1 - _NEARLY)))
