"""Fitting the tail of one cause."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, effective_size, quantiles
from ..base.caching import cached
from .observed import Spans, shrunk
from .regression import PRIOR_EVENTS, SHAPE_DEVIATION, LateTable, Regression
from .strata import misfit_values
from .tail import MOST_STRATA, centred

_FLOOR, _ENDS = 0.02, np.array([0.002, 0.998])
_SMOOTHING, _STRATUM_PRIOR = 2.0, 1.0  # in events
_LEAST_TIMES = 3  # effective ones


@dataclass(frozen=True)
class OfCause:
    """Arrays are [row]."""

    x: Floats
    risk: Floats
    weight: Floats
    seen: Floats  # its weight if it had this event, and else 0
    late: LateTable
    spans: Spans

    def fit(self) -> tuple[Floats | int, ...]:
        """The arrays of a `Tail`."""
        scales, spans = self._scales(), self.spans
        (z,) = centred(self.risk, scales[None])
        regression = self._regression(z, self.weight)
        found, covariance = regression.posterior()
        ratios, seen_late = np.exp(found[2] * z), self.seen * self.late.shares.sum(axis=1)
        in_spikes = (
            self.weight * ratios * spans.of_rows(self._pooled(found, ratios) * spans.is_spike)
        )
        seen = np.array([seen_late, self.seen * np.append(spans.is_spike, 0)[spans.of_end]])
        feature, values = misfit_values(
            self.x, seen, np.array([regression.of_rows(found), in_spikes])
        )
        strata, is_in = np.zeros((2, MOST_STRATA)), self.x[:, feature] == values[:, None]
        if len(values):
            # With z centred in each stratum, the shifts and the power hardly depend on each other.
            counts, shifts = is_in @ seen_late + _SMOOTHING, np.zeros(len(values))
            means = is_in @ (z * seen_late) / counts
            for turn in range(3):
                regression = self._regression(
                    z - means @ is_in, self.weight * np.exp(shifts @ is_in)
                )
                found, covariance = regression.posterior() if turn else (found, covariance)
                expected = is_in @ regression.of_rows(found) / np.exp(shifts)
                shifts = np.log(counts / (expected + _SMOOTHING))
            strata[:, : len(values)] = values, (shifts - found[2] * means).clip(-20, 20)
            ratios = np.exp(found[2] * z + strata[1, : len(values)] @ is_in)
        rates = np.tile(self._pooled(found, ratios), (1 + MOST_STRATA, 1))
        for k, is_own in enumerate(is_in, 1):
            at_risk = spans.at_risk(self.weight * ratios * is_own)
            rates[k] = shrunk(spans.events(self.seen * is_own), at_risk, rates[0], _STRATUM_PRIOR)
        found, covariance = self._level_if_bunched(found, covariance, rates[0])
        return found, covariance, scales, rates, feature, strata

    def _scales(self) -> Floats:
        floor = max(_FLOOR * float(self.risk.mean()), 1e-300)
        log_risk, watched = np.log(self.risk + floor), self.late.exposure.sum(axis=1) + 1e-12
        least, most = quantiles(log_risk, _ENDS, np.ones(len(log_risk)))
        centre = np.average(log_risk.clip(least, most), weights=watched * self.weight)
        return np.array([floor, least, np.clip(centre, least, most), most])

    def _regression(self, z: Floats, weight: Floats) -> Regression:
        is_timed = ~np.append(self.spans.is_spike, False)[self.spans.of_end] | (not self._bunched)
        return Regression(z, self.late, weight, self.seen, self.seen * is_timed)

    @cached
    def _bunched(self) -> float:
        """The share of the late events that fall in spikes, if those are too few for a shape."""
        events = self.spans.events(self.seen) * (self.spans.edges[1:] > self.late.edges[0])
        spikes = events[self.spans.is_spike]
        is_few = spikes.any() and effective_size(spikes) < _LEAST_TIMES
        return float(spikes.sum() / events.sum()) if is_few else 0.0

    def _pooled(self, found: Floats, ratios: Floats) -> Floats:
        """[span] the hazard at a ratio of 1. Late spans are pulled towards the Weibull hazard."""
        spans = self.spans
        events, at_risk = spans.events(self.seen), spans.at_risk(self.weight * ratios)
        middles = (spans.edges[1:] + spans.edges[:-1]) / 2
        is_late, is_smooth = middles > self.late.edges[0], ~spans.is_spike
        usual = np.where(is_late, np.exp(found[0] + np.expm1(found[1]) * np.log(middles)), 1)
        for part in (is_smooth & is_late, is_smooth & ~is_late):
            usual[part] *= (events[part].sum() + PRIOR_EVENTS) / (
                usual[part] @ at_risk[part] + 1e-9
            )
        smooth = shrunk(events, at_risk, usual.clip(max=1e6), _SMOOTHING)
        return np.where(is_smooth, smooth, events / (at_risk + 1e-30))

    def _level_if_bunched(
        self, found: Floats, covariance: Floats, rates: Floats
    ) -> tuple[Floats, Floats]:
        """If a few renewals are all that there is, the hazard is the mean up to the last."""
        if self._bunched <= 0.9:
            return found, covariance
        spans = self.spans
        edges = spans.edges[: np.flatnonzero(spans.is_spike)[-1] + 2]
        level = np.log(rates[: len(edges) - 1] @ np.diff(edges) / np.ptp(edges))
        variances = 1 / self.seen.sum(), SHAPE_DEVIATION**2, covariance[2, 2]
        return np.array([level, 0, found[2]]), np.diag(variances)
