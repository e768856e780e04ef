"""What a prediction is asked, and how that is read off curves."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Bools, Floats
from ..base.errors import require
from ..curves.readable import ROUNDING, Readable
from ..data.frames import numbers_of
from ..model.estimates import Demand
from ..tails.tail import Tail
from .confidence import Band, Confidence
from .outlooks import Outlook
from .outputs import CausePrediction, Output, Prediction

_CURVES = frozenset(("survival", "chf", "expected_events"))
_OF_SURVIVAL = frozenset(("survival", "median", "rmst"))
_TIMES = tuple(k + end for k in ("median", "quantiles") for end in ("", "_lower", "_upper"))


def checked_shares(quantiles: ArrayLike | None) -> Floats | None:
    if quantiles is None:
        return None
    wrong = "quantiles must be a list of numbers between 0 and 1."
    require(np.ndim(quantiles) == 1, wrong)
    shares = numbers_of(quantiles, "quantiles")
    require(len(shares) and ((shares > 0) & (shares < 1)).all(), wrong)
    return shares


@dataclass(frozen=True)
class Question:
    times: Floats
    outputs: Collection[Output]
    horizon: float = 0.0
    asked: float = 0.0  # the latest time that the caller named, at which follow-up is checked
    is_asked: bool = True  # whether the caller named `times`
    threads: int = 1  # that may work on the answer
    confidence: Confidence | None = None
    shares: Floats | None = None  # of the quantiles
    discount: float = 0.0
    tail: Tail | None = None

    @classmethod
    def checked(
        cls,
        times: Floats,
        outputs: Collection[Output],
        horizon: float | None,
        is_asked: bool,
        threads: int = 1,
        confidence: Confidence | None = None,
        shares: Floats | None = None,
        discount: float = 0.0,
        tail: Tail | None = None,
    ) -> "Question":
        asked = times.max(initial=0) if is_asked else 0
        if "rmst" in outputs:
            require(horizon is not None and 0 <= horizon < np.inf, "rmst needs a finite horizon.")
            asked = max(asked, horizon or 0)
        require(0 <= discount < np.inf, "discount_rate must be a finite number >= 0.")
        others = threads, confidence, shares, discount, tail
        return cls(times, outputs, horizon or 0.0, float(asked), is_asked, *others)

    def blank(self, n_rows: int, causes: Sequence[str]) -> Prediction:
        def array(name: str) -> Floats | None:
            if name == "quantiles" and self.shares is not None:
                return np.empty((n_rows, len(self.shares)))
            is_curve = name in _CURVES
            shape = (n_rows, len(self.times)) if is_curve else n_rows
            return np.empty(shape) if name in self.outputs else None

        arrays: dict[str, Any] = {name: array(name) for name in (*self.outputs, "quantiles")}
        ends = ("lower", "upper") if self.confidence else ()
        arrays |= {f"{name}_{end}": array(name) for name in arrays if name != "chf" for end in ends}
        by_cause = tuple(
            CausePrediction(
                name,
                np.empty(n_rows),
                *map(array, ("survival", "chf", *["survival"] * len(ends))),
            )
            for name in causes
        )
        return Prediction(self.times, np.empty(n_rows), causes=by_cause, **arrays)

    def demand(self, n_rows: int) -> Demand:
        times = self.times if self.has_curves else self.times[:0]
        if self.confidence:
            times = np.append(times, self.confidence.spread.refits.ends)
        has_quantiles = "median" in self.outputs or self.shares is not None
        return Demand(n_rows, times, bool(self.tail), has_quantiles, "rmst" in self.outputs)

    @property
    def has_curves(self) -> bool:
        return not _CURVES.isdisjoint(self.outputs)

    def read(self, result: Prediction, outlook: Outlook, times: Floats) -> None:
        """Fill all outputs but the risks and limits. `times` are on the model's clock."""
        rows, curves = outlook.rows, outlook.curves
        if result.chf is not None:
            result.chf[rows] = curves.chf(times)
        if result.expected_events is not None:
            result.expected_events[rows] = curves.incidence(times, 0)
        if result.survival is not None:
            result.survival[rows] = curves.survival(times)
            survival = result.survival[rows]
            np.minimum(survival, 0.5, out=survival, where=survival <= 0.5 * ROUNDING)
        self._read_times(outlook, curves, result.median, result.quantiles, result.rmst)
        for k, cause in enumerate(result.causes):
            if cause.incidence is not None:
                cause.incidence[rows] = curves.incidence(times, k)
            if cause.chf is not None:
                cause.chf[rows] = curves.chf(times, k)

    def read_limits(self, result: Prediction, outlook: Outlook, times: Floats, band: Band) -> None:
        """Of the outputs that `read` has filled."""
        rows, counts = outlook.rows, result.expected_events
        if self.shares is not None or not _OF_SURVIVAL.isdisjoint(self.outputs):
            self._read_survival_limits(result, outlook, times, band)
        incidences = [(0, counts, result.expected_events_lower, result.expected_events_upper)]
        for k, own in enumerate(result.causes):
            incidences.append((k, own.incidence, own.incidence_lower, own.incidence_upper))
        for cause, served, lower, upper in incidences:
            if served is not None and lower is not None and upper is not None:
                lower[rows], upper[rows] = band.of_incidence(served[rows], times, cause)

    def _read_survival_limits(
        self, result: Prediction, outlook: Outlook, times: Floats, band: Band
    ) -> None:
        rows, sides = outlook.rows, (("lower", np.minimum), ("upper", np.maximum))
        for curves, (side, outer) in zip(band.of_survival(), sides, strict=True):
            survival, *others = (
                getattr(result, f"{name}_{side}")
                for name in ("survival", "median", "quantiles", "rmst")
            )
            if result.survival is not None:
                survival[rows] = outer(curves.survival(times), result.survival[rows])
            self._read_times(outlook, curves, *others)

    def _read_times(
        self,
        outlook: Outlook,
        curves: Readable,
        median: Floats | None,
        quantiles: Floats | None,
        rmst: Floats | None,
    ) -> None:
        rows, origin = outlook.rows, outlook.origin

        def quantile(share: float) -> Floats:
            survival = np.full((rows.stop - rows.start, 1), 1 - share)
            found: Floats = np.maximum(curves.quantile(survival)[:, None] - origin, 0)
            return found

        if median is not None:
            median[rows, None] = quantile(0.5)
        if quantiles is not None and self.shares is not None:
            quantiles[rows] = np.hstack(list(map(quantile, self.shares.tolist())))
        if rmst is not None:
            rmst[rows] = curves.areas(np.array([self.horizon]), origin, self.discount)[:, 0]

    def is_touched(self, result: Prediction, outlook: Outlook) -> Bools | bool:
        """[row] whether its tail has a part in any of its filled outputs."""
        if outlook.tail is None:
            return False
        rows = outlook.rows
        latest = np.full(rows.stop - rows.start, self.asked)
        if self.has_curves:
            latest = np.maximum(latest, self.times.max(initial=0))
        for name in _TIMES:
            if (times := getattr(result, name)) is not None:
                own = np.nan_to_num(times[rows], nan=np.inf).reshape(len(latest), -1)
                latest = np.maximum(latest, own.max(axis=1))
        is_past: Bools = latest[:, None] + outlook.origin > outlook.tail.until
        return is_past[:, 0]


def read_risks_at(result: Prediction, outlook: Outlook, times: Floats, k: int) -> None:
    """Fill the risks with the CHF and the incidences at the k-th of the times."""
    result.risk[outlook.rows] = outlook.curves.chf(times)[:, k]
    for number, cause in enumerate(result.causes):
        cause.risk[outlook.rows] = outlook.curves.incidence(times, number)[:, k]
