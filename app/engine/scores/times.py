"""The times at which curves are scored, and the mean of a score over them."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Bools, Floats, quantiles
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import Target
from .censoring import Censoring

_DEFAULT_TIMES, _MOST_WINDOWS = 20, 30
_WELL_FOLLOWED = 0.05  # the least G at a default time
_LEAST_SHARE_KEPT = 0.25


def event_quantiles(outcomes: Outcomes, target: Target) -> Floats:
    """Up to 20 quantiles of the event times, before the end of follow-up if possible."""
    events, end = outcomes.take(target.is_case(outcomes)), outcomes.time.max()
    shares = (np.arange(_DEFAULT_TIMES) + 0.5) / _DEFAULT_TIMES
    times: Floats = np.unique(quantiles(events.time, shares, events.weight))
    return times[times < end] if times[0] < end else times


def early_quantiles(outcomes: Outcomes, target: Target, is_early: Bools) -> Floats:
    """Of the early cases, such as those within a model's follow-up, or with none of all."""
    is_case = target.is_case(outcomes) & is_early
    return event_quantiles(replace(outcomes, event=is_case) if is_case.any() else outcomes, target)


def window_ends(event_times: Floats, window: float) -> Floats:
    """Multiples of the window, spread evenly over these times.

    Windows that were picked for holding an event would overstate the risk.
    """
    first, last = np.ceil(event_times[[0, -1]] / window - 1e-9).clip(1)
    edges = np.linspace(
        first, max(last, first + 1), int(np.clip(last - first, 1, _MOST_WINDOWS)) + 1
    )
    middles = np.unique(np.floor((edges[1:] + edges[:-1]) / 2))
    return np.array([float(f"{each * window:.12g}") for each in middles.tolist()])


def supported(times: Floats, censoring: Censoring) -> Floats:
    """The first of these rising times, to which every kind of subject is followed.

    If those would be few, all stay, and each is scored on those who are followed so long.
    """
    lost = (k for k, time in enumerate(times) if censoring.unfollowed(time, _WELL_FOLLOWED).matter)
    count = next(lost, len(times))
    return times[:count] if count > _LEAST_SHARE_KEPT * len(times) else times


def trapezoid_shares(times: Floats) -> Floats:
    """Each time's share in the trapezoid mean over their range, or in the mean at one point."""
    order, shares = np.argsort(times), np.full(len(times), 1 / len(times))
    rising = times[order]
    if rising[-1] > rising[0]:
        half_gaps = np.diff(rising) / (rising[-1] - rising[0]) / 2
        shares[order] = np.append(half_gaps, 0) + np.insert(half_gaps, 0, 0)
    return shares
