"""Features that give away the outcome.

Each sign is one that a strong honest feature does not show, since it cannot know the censoring.
Two sums over the table pick the likeliest features, and only those are examined.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.warnings import Caution
from ..data.rows import SurvivalData
from ..outcomes.life_table import LifeTable
from ..splitting.coding import Coded

_MOST_ROWS = 2000  # of the events, and of the censored rows
_SUSPECTS = 25  # for the time, and for the event
_BINS = 16
_LEAST_ROWS = 10
_LEAST_ROWS_OF_LABEL = 3
_COPY, _TRACKS = 0.98, 0.8  # rank correlations with the time
_MOST_WRONG = 0.05  # of the rarer outcome
_LEAST_SURPRISE = 12  # -ln of a sign's chance, over all features
_CURE = (
    "If it is not known when follow-up starts, exclude it: the scores are then too good, and "
    "predictions for new subjects are wrong."
)


@dataclass(frozen=True)
class _Rows:
    """Some of the rows. Arrays are [row]."""

    time: Floats  # since its entry: what is known at entry may well go with the time of entry
    end: Floats
    event: Bools
    stands_for: Floats  # rows of the whole table
    censorings: Floats  # how many were to be expected by its time
    least_surprise: float


def leaks(data: SurvivalData, coded: Coded) -> list[Caution]:
    picked, stands_for = _pick(data, coded)
    rows = coded.order[picked]
    time, event = data.outcomes.duration[rows], data.event[rows]
    censorings = LifeTable.of(time, ~event, stands_for).hazard(np.nextafter(time, -1))
    some = _Rows(
        time,
        data.time[rows],
        event,
        stands_for,
        censorings,
        _LEAST_SURPRISE + math.log(coded.n_features),
    )
    warnings = []
    for j in _suspects(coded, picked, event):
        feature, values = data.features[j], data.x[rows, j]
        is_factor = feature.kind == "factor"
        sign = None if is_factor else _gives_time(values, some)
        if sign := sign or _gives_event(_by_events(values, event) if is_factor else values, some):
            message = f"{feature.name!r} {sign}. {_CURE}"
            warnings.append(Caution("outcome_leak", message, feature.name))
    return warnings


def _pick(data: SurvivalData, coded: Coded) -> tuple[Ints, Floats]:
    """Coded rows, spread evenly over time. Copies of one row are no new evidence."""
    is_new, event = data.is_original[coded.order], data.event[coded.order]
    picked, stands_for = [], []
    for rows in (np.flatnonzero(is_new & event), np.flatnonzero(is_new & ~event)):
        step = max(1, math.ceil(len(rows) / _MOST_ROWS))
        picked.append(rows[::step])
        stands_for.append(np.full(len(picked[-1]), float(step)))
    return np.concatenate(picked), np.concatenate(stands_for)


def _suspects(coded: Coded, picked: Ints, event: Bools) -> list[int]:
    n_features = coded.n_features
    if n_features <= 2 * _SUSPECTS:
        return list(range(n_features))
    codes, n_events = coded.codes[picked], int(event.sum())  # the events come first, by time
    ranks = codes[:n_events].astype(np.float32)
    is_present = ranks > 0
    ranks -= is_present * (ranks.sum(axis=0) / np.maximum(is_present.sum(axis=0), 1))
    place = np.linspace(-1, 1, n_events, dtype=np.float32)
    with_time = np.abs(place @ ranks) / (np.linalg.norm(ranks, axis=0) + 1e-9)

    # The chi-square of each feature's bins against the event. Missing values are bin 0.
    bins = np.ceil(codes * np.float32((_BINS - 1) / (coded.codes.max(axis=0) + 1e-3)))
    cell = bins.astype(np.intp) + _BINS * np.arange(n_features)
    events, censored = (
        np.bincount(each.ravel(), minlength=_BINS * n_features)
        for each in (cell[:n_events], cell[n_events:])
    )
    total = events + censored
    with_event = ((events - total * event.mean()) ** 2 / np.maximum(total, 1)).reshape(-1, _BINS)
    likeliest = (np.argsort(-each)[:_SUSPECTS] for each in (with_time, with_event.sum(axis=1)))
    suspects: list[int] = np.union1d(*likeliest).tolist()
    return suspects


def _gives_time(values: Floats, rows: _Rows) -> str | None:
    at_event = _rank_correlation(values[rows.event], rows.time[rows.event])
    if abs(at_event) >= _COPY:
        return f"all but copies the time of the events (rank correlation {at_event:.2f})"
    sign = np.sign(at_event)
    if abs(at_event) >= _TRACKS:
        at_censoring = _rank_correlation(values[~rows.event], rows.time[~rows.event])
        if sign * at_censoring >= _TRACKS / 2 and _is_on_course(sign * values, rows):
            return (
                "grows or falls with the time, to events and to censoring alike (rank "
                f"correlations {at_event:.2f} and {at_censoring:.2f})"
            )
    time = rows.end[rows.event]
    equal = np.count_nonzero(values[rows.event] == time)
    by_chance = np.count_nonzero(values[rows.event] == np.roll(time, len(time) // 2))
    if equal >= max(_LEAST_ROWS, len(time) / 2) and len(np.unique(time)) >= _LEAST_ROWS > by_chance:
        return f"equals the time in {equal / len(time):.0%} of the events"
    return None


def _is_on_course(values: Floats, rows: _Rows) -> bool:
    """Whether censored rows last as long as events with their value. Honest ones end sooner."""
    is_present = ~np.isnan(values)
    events, censored = is_present & rows.event, is_present & ~rows.event
    by_value, by_time = (
        np.searchsorted(np.sort(each[events]), each[censored]) for each in (values, rows.time)
    )
    return bool(np.mean(by_time >= by_value) > 0.4)


def _rank_correlation(values: Floats, time: Floats) -> float:
    """Spearman's, or 0 where it rests on too little."""
    is_present = ~np.isnan(values)
    if is_present.sum() < max(_LEAST_ROWS, len(values) / 4):
        return 0
    ranks = []
    for column in (values[is_present], time[is_present]):
        _, level, count = np.unique(column, return_inverse=True, return_counts=True)
        if len(count) < 4:
            return 0
        ranks.append((np.cumsum(count) - count / 2)[level])
    found = float(np.corrcoef(ranks[0], ranks[1])[0, 1])
    # By Fisher's transformation, over 4.5 standard errors.
    return found if abs(found) > math.tanh(4.5 / math.sqrt(is_present.sum() - 3)) else 0


def _by_events(labels: Floats, event: Bools) -> Floats:
    """Each label as its share of events. Rare ones are pooled, as they are pure by chance."""
    is_missing = np.isnan(labels)
    level = np.where(is_missing, 0, labels + 2).astype(np.intp)
    level[(np.bincount(level)[level] < _LEAST_ROWS_OF_LABEL) & ~is_missing] = 1
    share: Floats = np.bincount(level, event)[level] / np.bincount(level)[level]
    return np.where(is_missing, np.nan, share)


def _gives_event(values: Floats, rows: _Rows) -> str | None:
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
