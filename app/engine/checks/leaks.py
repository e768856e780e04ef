"""Features that give away the outcome.

Two sums over the table pick the likeliest features, and only those are examined.
"""

import math

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.warnings import Caution
from ..data.rows import SurvivalData
from ..splitting.coding import Coded
from .leak_signs import (
    TRACKS,
    Sample,
    by_events,
    copies_outcome,
    gives_event,
    gives_time,
    other_endpoint,
)
from .ranks import rank_correlation
from .series import first_readings, is_landmark_table, neighbours

_MOST_ROWS = 2000  # of the events, and of the censored rows
_SUSPECTS = 25  # for the time, and for the event
_BINS = 16
_CURE = (
    "If it is not known when the row's follow-up starts, the scores are too good and predictions "
    "for new subjects are wrong, so exclude it."
)
_LAG = (
    " Its value in the subject's row before gives nothing away. So if it is measured at the end of "
    'each period, use `layout` "periods" with `lag` instead, unless you already do. That gives '
    "each period the features of the one before."
)


def leaks(data: SurvivalData, coded: Coded) -> list[Caution]:
    picked, stands_for = _pick(data, coded)
    place = coded.order[picked]
    some = Sample.of(data, place, data.event[place], stands_for)
    suspects = _suspects(coded, picked, some.event)
    if data.group is not None and is_landmark_table(data):
        signs = _landmark_signs(data, data.group, suspects, some)
    else:
        signs = [_sign(data, j, some) for j in suspects]
    warnings = []
    for j, sign in zip(suspects, signs, strict=True):
        if sign:
            name = data.features[j].name
            message = f"{name!r} {sign}. {_CURE}{_other_cures(data, j, some)}"
            warnings.append(Caution("outcome_leak", message, name))
    return warnings


def _sign(data: SurvivalData, j: int, rows: Sample) -> str | None:
    return _sign_of(data.x[rows.place, j], data, j, rows)


def _sign_of(values: Floats, data: SurvivalData, j: int, rows: Sample) -> str | None:
    """`values` [row of the sample] stand for those of feature `j`."""
    if data.features[j].kind == "factor":
        return gives_event(by_events(values, rows.event), rows)
    # Within a subject's spells, an honest count or date is often as late as the time, never later.
    endpoint = other_endpoint(values, rows) if data.subject is None else None
    return endpoint or gives_time(values, rows) or gives_event(values, rows)


def _landmark_signs(
    data: SurvivalData, unit: Ints, suspects: list[int], some: Sample
) -> list[str | None]:
    """A unit's age and wear honestly run with its remaining life, so only their copying it counts.

    A feature that stays as it is gets the usual signs, from each unit's first reading alone.
    """
    later, earlier = neighbours(unit, data.time)
    first = first_readings(unit, data.time)
    has_event = np.bincount(unit, data.event)[unit[first]] > 0
    units = Sample.of(data, first, has_event, np.ones(len(first)))
    signs = []
    for j in suspects:
        column = np.nan_to_num(data.x[:, j], nan=np.inf)
        if np.array_equal(column[later], column[earlier]):
            signs.append(_sign(data, j, units))
        else:
            signs.append(copies_outcome(data.x[some.place, j], some))
    return signs


def _other_cures(data: SurvivalData, j: int, rows: Sample) -> str:
    """For the kinds of table in which excluding the feature would leave a wrong model."""
    if data.subject is not None:
        return _LAG if _is_cured_by_lag(data, data.subject, j, rows) else ""
    values = data.x[rows.place, j]
    if data.features[j].kind == "factor":
        return ""
    cures, correlation = "", rank_correlation(values[rows.event], rows.end[rows.event])
    if correlation > 0 and not (values[rows.event] >= rows.end[rows.event]).any():
        cures += (
            " But if it is the time at which the row came under observation, give it as `entry`, "
            "with `id_column` if a subject has several rows. If it is the last time at which the "
            "event had not yet happened, give it as `time_lower`."
        )
    if data.group is None and abs(correlation) >= TRACKS:
        cures += (
            " If the rows are repeated readings of each subject, say so first: by `id_column` "
            'with `layout` "periods" or "landmarks" if the time counts up, or by `group_column` '
            "if it is the life that remains."
        )
    return cures


def _is_cured_by_lag(data: SurvivalData, subject: Ints, j: int, rows: Sample) -> bool:
    """Whether the spells that follow another show the sign, and lose it with that one's value.

    A log of periods ends at a subject's first event, so it is no cure where events repeat.
    """
    if data.outcomes.is_recurrent:
        return False
    earlier, later = neighbours(subject, data.time)
    before = np.full(len(subject), -1)
    before[later] = earlier
    follows = before[rows.place] >= 0
    if not rows.event[follows].any():
        return False
    rows = Sample.of(data, rows.place[follows], rows.event[follows], rows.stands_for[follows])
    lagged = data.x[before[rows.place], j]
    return bool(_sign(data, j, rows)) and not _sign_of(lagged, data, j, rows)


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
