"""Rows of one subject that are not declared as a group."""

import math
import re
from collections.abc import Collection, Iterator

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.warnings import Caution
from ..data.rows import SurvivalData
from ..splitting.coding import Coded
from .ranks import rank_correlation
from .series import is_landmark_table, is_series, neighbours
from .snapshots import share_in_series
from .twins import agreement_by_chance, share_of_twins, some_values

_MOST_ROWS, _MOST_FEATURES = 4000, 30
_LEAST_SHARE = 0.1  # of the rows that repeat another, beyond chance
_LEAST_GROUPS = 10
_MOST_ROWS_PER_ID = 20  # more are rather a site or a product, unless the name says otherwise
_WORD = re.compile("[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_SUBJECT = "patient|pat|pt|u?subj|subject|participant|person|customer|cust|client|user|employee"
_NAMES_SUBJECT = re.compile(
    f"(?:{_SUBJECT}) ?(?:id|key|no|nr|num|number|barcode)|patient|subject|participant|p?id|mrn"
    "|serial(?: no| number)?"
)
_EFFECT = (
    "Rows of one subject then fall on both sides of the bag, so the out-of-bag error and VIMP "
    "are too good."
)
_CURE = (
    "If a subject's rows are a log or a panel, whose time counts up, give the subject's column as "
    '`id_column` with `layout` "periods", or with "landmarks" to predict the remaining life from '
    'each reading. For repeated events, give it with `layout` "recurrent", and for spells, with '
    "`entry`. Give it as `group_column` only if each row has a whole follow-up of its own, as two "
    "eyes do, or snapshots whose time is the life that remains."
)


def repeated_id(name: str, n_rows: int, n_distinct: int) -> Caution | None:
    """For a column that has a value in `n_rows` rows."""
    if n_distinct < _LEAST_GROUPS or n_rows - n_distinct < n_rows * _LEAST_SHARE / 2:
        return None
    words = _words(name)
    is_other_id = words.endswith(" id") and n_rows <= _MOST_ROWS_PER_ID * n_distinct
    if not (_NAMES_SUBJECT.fullmatch(words) or is_other_id):
        return None
    message = (
        f"{name!r} looks like an id, and has only {n_distinct:,} values in {n_rows:,} rows, yet no "
        f"group is declared. {_EFFECT} {_CURE}"
    )
    return Caution("repeated_subjects", message, name)


def few_groups(data: SurvivalData) -> Iterator[Caution]:
    if data.group is not None and (count := data.outcomes.units[1]) < _LEAST_GROUPS:
        message = (
            f"The rows form only {count} group{'s' * (count > 1)}, each in or out of the bag as a "
            "whole. Out-of-bag scores then say how the model does in a new group, and are very "
            "uncertain."
        )
        if data.subject is None and not is_landmark_table(data):
            message += (
                " If they are sites or batches within which you will predict, make the column a "
                "feature instead. If each is one subject, keep the groups: only more subjects help."
            )
        yield Caution("few_groups", message)


def repeats(data: SurvivalData, coded: Coded, ignored: Collection[str | None]) -> list[Caution]:
    """`ignored` features follow from the outcome, so they repeat wherever it does."""
    if data.group is not None:
        return []
    richest = np.argsort(-coded.n_levels, kind="stable")[:_MOST_FEATURES].tolist()
    features = [j for j in richest if data.features[j].name not in ignored]
    found = _named_id(data, coded, features) or _counted_copies(data)
    if not found and features:
        found = _unnamed(data, coded, features)
    return [found] if found else []


def _words(name: str) -> str:
    return " ".join(_WORD.findall(name)).lower()


def _named_id(data: SurvivalData, coded: Coded, features: list[int]) -> Caution | None:
    n_rows, n_values = int(data.is_original.sum()), (coded.n_levels - coded.has_missing).tolist()
    for j, feature in enumerate(data.features):
        if n_values[j] < n_rows and repeated_id(feature.name, n_rows, n_values[j]):
            rows = np.flatnonzero(data.is_original & ~np.isnan(data.x[:, j]))
            found = repeated_id(feature.name, len(rows), n_values[j])
            if not found or (data.x[rows, j] % 1).any():
                continue
            key = np.unique(data.x[rows, j], return_inverse=True)[1]
            some, others = some_values(key, _MOST_ROWS), [k for k in features if k != j]
            names_subject = _NAMES_SUBJECT.fullmatch(_words(feature.name))
            if names_subject or _belong_together(data, rows[some], key[some], others):
                return found
    return None


def _belong_together(data: SurvivalData, rows: Ints, key: Ints, features: list[int]) -> bool:
    """Whether rows with one key share more than it. Those of a mere category's code do not."""
    time, sizes = data.time[rows], np.unique(key, return_counts=True)[1]
    if sizes.var() < (sizes.mean() - 1) / 4:  # too equal for a label that falls at random
        return True
    if is_series(key, time, data.event[rows]):
        return True
    first, second = neighbours(key, time)
    if data.entry is not None and (data.entry[rows[second]] == time[first]).sum() > len(first) / 2:
        return True
    pairs = neighbours(key, np.random.default_rng(0).random(len(rows)))
    return any(_are_alike(each, *pairs) for each in (time, *data.x[rows[:, None], features].T))


def _are_alike(values: Floats, first: Ints, second: Ints) -> bool:
    """Whether pairs of rows have equal or close values, beyond chance."""
    level = np.unique(values, return_inverse=True)[1]
    chance, equal = agreement_by_chance(level), np.count_nonzero(level[first] == level[second])
    spread = math.sqrt(len(first) * chance * (1 - chance))
    is_equal = equal > len(first) * chance + 4 * spread + 2
    return bool(is_equal or rank_correlation(values[first], values[second]) > 0)


def _unnamed(data: SurvivalData, coded: Coded, features: list[int]) -> Caution | None:
    share = share_of_twins(coded, np.flatnonzero(data.is_original[coded.order]), features)
    if share < _LEAST_SHARE and (share := share_in_series(data, coded, features)) < _LEAST_SHARE:
        return None
    message = (
        f"About {share:.0%} of the rows repeat another row, in whole or in large part, and no "
        f"group is declared. {_EFFECT} Remove any rows that were copied by mistake. Otherwise the "
        f"table needs a column that names the subject. {_CURE}"
    )
    return Caution("repeated_subjects", message)


def _counted_copies(data: SurvivalData) -> Caution | None:
    """Separate subjects with the same features would not all end at one time."""
    if data.source is None or data.is_original.mean() > 1 - _LEAST_SHARE:
        return None
    rows = np.flatnonzero(data.is_original)
    is_copied = np.diff(rows, append=len(data.x)) > 1
    values = np.nan_to_num(data.x[rows, :_MOST_FEATURES], nan=np.inf)
    _, pattern, count = np.unique(values, axis=0, return_inverse=True, return_counts=True)
    is_alone = count[pattern.ravel()][is_copied] == 1
    if (
        is_alone.mean() < 0.9
        or len(np.unique(data.time[rows[is_copied & data.event[rows]]])) < _LEAST_GROUPS
    ):
        return None
    message = (
        "Subjects who share their features nearly always share their outcome too, so the counts "
        f"look like copies. {_EFFECT} If a row is one subject that stands for several, give the "
        "column as `weight_column`."
    )
    return Caution("repeated_subjects", message)
