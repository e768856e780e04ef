"""The hazards that the rows show within their follow-up, for rows whose own ends earlier.

A time at which many events fall, such as a renewal, gets a narrow span of its own.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, Ints, time_within
from ..outcomes.outcomes import Outcomes

_LEAST_TIED, _LEAST_HAZARD, _MOST_SPIKES, _NARROW = 4, 0.01, 60, 1 - 1e-7


@dataclass(frozen=True)
class Spans:
    """Times are shares of the last edge. Other arrays are [row]."""

    edges: Floats  # [1 + span]
    is_spike: Bools  # [span]
    entry: Floats
    time: Floats  # An event that ends a curve in a spike comes at its middle.
    of_end: Ints  # the span in which the row ends, or one more if it outlasts them

    @classmethod
    def of(cls, rows: Outcomes, even: Floats, end: float) -> "Spans":
        """`even` are the edges of the spans that there are in any case."""
        line = rows.life_table
        counts = np.bincount(line.passed(rows.time[rows.event]), minlength=1 + len(line.times))[1:]
        is_tied = (counts >= _LEAST_TIED) & (line.events >= _LEAST_HAZARD * line.at_risk)
        spikes = line.times[is_tied & (line.times <= end)] / end
        spikes = spikes[spikes * _NARROW > even[0]][-_MOST_SPIKES:]
        is_apart = (np.abs(even[:, None] - spikes) > 1e-6).all(axis=1) | (even == even[0])
        edges = np.union1d(even[is_apart], [*spikes, *spikes * _NARROW])
        with np.errstate(over="ignore"):
            entry, time = (np.clip(k / end, edges[0], 2) for k in (rows.entry.times, rows.time))
        of_end = edges[1:].searchsorted(time)
        time = np.where(rows.ends_curve & np.isin(time, spikes), time * (1 + _NARROW) / 2, time)
        return cls(
            edges, np.isin(edges[1:], spikes), np.broadcast_to(entry, time.shape), time, of_end
        )

    def events(self, weight: Floats) -> Floats:
        """[span] the sum of the weights of the rows that end in it."""
        return np.bincount(self.of_end, weight, len(self.edges))[:-1]

    def at_risk(self, weight: Floats) -> Floats:
        """[span] the rows' time in it, times their weights."""
        after, before = (time_within(self.edges, k, weight) for k in (self.time, self.entry))
        at_risk: Floats = np.maximum(after - before, 0)
        return at_risk

    def of_rows(self, rates: Floats) -> Floats:
        """[row] the hazard that it meets at these `rates` [span]."""
        chf = np.append(0, (rates * np.diff(self.edges)).cumsum())
        before, after = np.interp([self.entry, self.time], self.edges, chf)
        met: Floats = after - before
        return met


def shrunk(events: Floats, at_risk: Floats, usual: Floats, prior_events: float) -> Floats:
    """The rates, pulled towards the `usual` ones as if by so many events."""
    rates: Floats = usual * (events + prior_events) / (usual * at_risk + prior_events)
    return rates
