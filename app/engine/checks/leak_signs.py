"""Signs that one feature's values give away the outcome. Each is said in words, or is None.

Each sign is one that a strong honest feature does not show, since it cannot know the censoring.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..data.labels import format_number
from ..data.rows import SurvivalData
from ..outcomes.life_table import LifeTable
from .ranks import rank_correlation

_LEAST_ROWS = 10
_LEAST_ROWS_OF_LABEL = 3
_COPY, TRACKS = 0.98, 0.8  # rank correlations with the time
_MOST_WRONG = 0.05  # of the rarer outcome
_LEAST_SURPRISE = 12  # -ln of a sign's chance, over all features
_NEARLY = 0.01  # of a row's time: another unit of time is rounded
_LEAST_EQUAL, _MOST_BEYOND = 0.15, 0.02  # of the rows, for another endpoint


@dataclass(frozen=True)
class Sample:
    """Some of the rows. Arrays are [row]."""

    time: Floats  # since its entry: what is known at entry may well go with the time of entry
    end: Floats
    event: Bools
    stands_for: Floats  # rows of the whole table
    censorings: Floats  # how many were to be expected by its time
    least_surprise: float
    place: Ints  # in the data

    @classmethod
    def of(cls, data: SurvivalData, place: Ints, event: Bools, stands_for: Floats) -> "Sample":
        time = data.outcomes.duration[place]
        censorings = LifeTable.of(time, ~event, stands_for).hazard(np.nextafter(time, -1))
        least_surprise = _LEAST_SURPRISE + math.log(len(data.features))
        return cls(time, data.time[place], event, stands_for, censorings, least_surprise, place)


def gives_time(values: Floats, rows: Sample) -> str | None:
    at_event = rank_correlation(values[rows.event], rows.time[rows.event])
    if abs(at_event) >= _COPY:
        return f"all but copies the time of the events (rank correlation {at_event:.2f})"
    sign = np.sign(at_event)
    if abs(at_event) >= TRACKS:
        at_censoring = rank_correlation(values[~rows.event], rows.time[~rows.event])
        if sign * at_censoring >= TRACKS / 2 and _is_on_course(sign * values, rows):
            return (
                "grows or falls with the time, to events and to censoring alike (rank "
                f"correlations {at_event:.2f} and {at_censoring:.2f})"
            )
    return _equals_time(values, rows)


def _equals_time(values: Floats, rows: Sample) -> str | None:
    time = rows.end[rows.event]
    equal = np.count_nonzero(values[rows.event] == time)
    by_chance = np.count_nonzero(values[rows.event] == np.roll(time, len(time) // 2))
    if equal >= max(_LEAST_ROWS, len(time) / 2) and len(np.unique(time)) >= _LEAST_ROWS > by_chance:
        return f"equals the time in {equal / len(time):.0%} of the events"
    return None


def other_endpoint(values: Floats, rows: Sample) -> str | None:
    """Whether the values often equal the time, in some unit, and otherwise lie on one side of it.

    The longest possible follow-up is never before the time either, but it equals no event's time.
    """
    is_used = (values > 0) & (rows.end > 0) & np.isfinite(values)
    if is_used.sum() < max(_LEAST_ROWS, len(values) / 4):
        return None
    values, end, slack = values[is_used], rows.end[is_used], _NEARLY * rows.time[is_used]
    ratios = np.sort(values / end)
    edge = int(len(ratios) * _LEAST_EQUAL / 2)
    for side, word, unit in ((1, "after", ratios[-1 - edge]), (-1, "before", ratios[edge])):
        beyond = side * (values / unit - end)
        is_equal = np.abs(beyond) <= slack
        if is_equal.mean() < _LEAST_EQUAL or np.mean(beyond > slack) > _MOST_BEYOND:
            continue
        telling = is_equal if side > 0 else is_equal & rows.event[is_used]
        if len(np.unique(end[telling])) < _LEAST_ROWS or is_equal.mean() > 1 - _MOST_BEYOND:
            continue
        shuffled = np.random.default_rng(0).permutation(values)
        if np.mean(side * (shuffled / unit - end) > slack) > 5 * _MOST_BEYOND:
            return (
                f"{_rescaled(unit)}is never {word} the time, and matches it in "
                f"{is_equal.mean():.0%} of the rows. So does the time of another endpoint, whose "
                "event column is then a leak too"
            )
    return None


def _rescaled(unit: float) -> str:
    """What puts values in the unit of the time, where they are `unit` times as large."""
    if abs(unit - 1) <= _NEARLY:
        return ""
    verb, factor = ("divided", unit) if unit > 1 else ("multiplied", 1 / unit)
    return f"{verb} by about {format_number(float(f'{factor:.3g}'))} "


def _is_on_course(values: Floats, rows: Sample) -> bool:
    """Whether censored rows last as long as events with their value. Honest ones end sooner."""
    is_present = ~np.isnan(values)
    events, censored = is_present & rows.event, is_present & ~rows.event
    by_value, by_time = (
        np.searchsorted(np.sort(each[events]), each[censored]) for each in (values, rows.time)
    )
    return bool(np.mean(by_time >= by_value) > 0.4)


def by_events(labels: Floats, event: Bools) -> Floats:
    """Each label as its share of events. Rare ones are pooled, as they are pure by chance."""
    is_missing = np.isnan(labels)
    level = np.where(is_missing, 0, labels + 2).astype(np.intp)
    level[(np.bincount(level)[level] < _LEAST_ROWS_OF_LABEL) & ~is_missing] = 1
    share: Floats = np.bincount(level, event)[level] / np.bincount(level)[level]
    return np.where(is_missing, np.nan, share)


def gives_event(values: Floats, rows: Sample) -> str | None:
    """Tries the values up to each cut and those beyond it, with and without the missing ones."""
    n_events, n_rows = int(rows.event.sum()), len(values)
    if min(n_events, n_rows - n_events) < _LEAST_ROWS:
        return None
    distinct, level = np.unique(values, return_inverse=True)
    cells = (rows.stands_for * rows.event, rows.stands_for * ~rows.event, rows.censorings)
    sums = np.array([np.bincount(level, each) for each in cells])  # [what, level]
    total, has_missing = sums.sum(axis=1), bool(np.isnan(distinct[-1]))
    present = sums[:, : len(distinct) - has_missing]
    sides = np.hstack((np.cumsum(present, axis=1), np.cumsum(present[:, ::-1], axis=1)))
    events, censored, expected = np.hstack((sides, total[:, None] - sides))
    if not len(events):
        return None

    wrong = (total[0] - events + censored).min()
    ways = math.lgamma(n_rows + 1) - math.lgamma(n_events + 1) - math.lgamma(n_rows - n_events + 1)
    is_parted = wrong <= _MOST_WRONG * total[:2].min() and ways > rows.least_surprise
    if has_missing:
        filled_events, filled_censored, filled_expected = present.sum(axis=1)
        is_for_events = filled_censored <= filled_events / 100 and filled_events >= total[0] / 10
        if is_for_events and (is_parted or filled_expected > rows.least_surprise):
            return "is filled in only for rows with the event"
    if is_parted:
        return "tells the events from the censored rows"
    if ((censored == 0) & (events >= total[0] / 3) & (expected > rows.least_surprise)).any():
        return "has values that only rows with the event have, however long their follow-up"
    return None


def copies_outcome(values: Floats, rows: Sample) -> str | None:
    """Whether a few values part the statuses, or the events' values follow from their time."""
    level = np.unique(values, return_inverse=True)[1]
    of_events, of_censored = level[rows.event], level[~rows.event]
    is_coarse = level.max() < _LEAST_ROWS <= min(len(of_events), len(of_censored))
    if is_coarse and not np.isin(of_events, of_censored).any():
        return "tells the events from the censored rows"
    is_used = rows.event & ~np.isnan(values)
    if abs(found := rank_correlation(values[is_used], rows.time[is_used])) >= TRACKS:
        rising = np.sign(found) * values[is_used]
        in_time = rising[np.lexsort((-rising, rows.time[is_used]))]
        if np.mean(in_time == np.sort(rising)) >= 1 - _NEARLY:
            return "copies the time that remains until the event"
    return _equals_time(values, rows)
