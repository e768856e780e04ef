"""Rows of one subject that are not declared as a group."""

import math
import re
from collections.abc import Collection, Iterator

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.warnings import Caution
from ..data.rows import SurvivalData
from ..splitting.coding import Coded

_MOST_ROWS, _MOST_FEATURES = 20_000, 30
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


def repeated_id(name: str, n_rows: int, n_distinct: int) -> Caution | None:
    """For a column that has a value in `n_rows` rows."""
    if n_distinct < _LEAST_GROUPS or n_rows - n_distinct < n_rows * _LEAST_SHARE / 2:
        return None
    words = " ".join(_WORD.findall(name)).lower()
    is_other_id = words.endswith(" id") and n_rows <= _MOST_ROWS_PER_ID * n_distinct
    if not (_NAMES_SUBJECT.fullmatch(words) or is_other_id):
        return None
    message = (
        f"{name!r} looks like an id, and has only {n_distinct:,} values in {n_rows:,} rows, yet no "
        f"group is declared. {_EFFECT} If it names subjects or clusters, give it as "
        "`group_column`, or as `id_column` if a subject's rows are its spells."
    )
    return Caution("repeated_subjects", message, name)


def few_groups(data: SurvivalData) -> Iterator[Caution]:
    if data.group is not None and (count := data.outcomes.units[1]) < _LEAST_GROUPS:
        message = (
            f"The rows form only {count} group{'s' * (count > 1)}, each in or out of the bag as a "
            "whole. Out-of-bag scores then say how the model does in a new group, and are very "
            "uncertain. To predict within these groups, make the column a feature instead."
        )
        yield Caution("few_groups", message)


def repeats(data: SurvivalData, coded: Coded, ignored: Collection[str | None]) -> list[Caution]:
    """`ignored` features follow from the outcome, so they repeat wherever it does."""
    if data.group is not None:
        return []
    n_rows, n_values = int(data.is_original.sum()), (coded.n_levels - coded.has_missing).tolist()
    for j, feature in enumerate(data.features):
        if n_values[j] < n_rows and repeated_id(feature.name, n_rows, n_values[j]):
            values = data.x[data.is_original, j]
            values = values[~np.isnan(values)]
            if (found := repeated_id(feature.name, len(values), n_values[j])) and _whole(values):
                return [found]
    if found := _counted_copies(data):
        return [found]
    richest = np.argsort(-coded.n_levels, kind="stable")[:_MOST_FEATURES].tolist()
    features = [j for j in richest if data.features[j].name not in ignored]
    share = (
        _repeating(coded, np.flatnonzero(data.is_original[coded.order]), features)
        if features
        else 0
    )
    if share < _LEAST_SHARE:
        return []
    message = (
        f"About {share:.0%} of the rows repeat another row, in whole or in large part, and no "
        f"group is declared. {_EFFECT} Give the column that names the subject as `group_column`, "
        "or remove the copies."
    )
    return [Caution("repeated_subjects", message)]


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


def _whole(values: Floats) -> bool:
    return bool((values % 1 == 0).all())


def _repeating(coded: Coded, rows: Ints, features: list[int]) -> float:
    """The share of rows with a twin, beyond that in a shuffled table; 0 if chance may explain it.

    A twin has the same outcome and most of the features, or else all of several rich features.
    """
    if (step := math.ceil(len(rows) / _MOST_ROWS)) > 1:  # all rows of some values of one feature
        key = coded.codes[rows, features[0]]
        rows = rows[key.astype(np.intp) % step == key[0] % step][:_MOST_ROWS]
    codes = coded.codes[rows[:, None], features].T  # [feature, row]
    outcome = 2 * coded.time_rank[rows].astype(np.intp) + (coded.step[rows] > 0)
    information = np.array([_information(each) for each in codes])
    rng, anyone = np.random.default_rng(0), np.zeros_like(outcome)
    shuffled = _twins(codes, rng.permutation(outcome), information, 0.5)
    found = [(_twins(codes, outcome, information, 0.5), shuffled)]
    if np.count_nonzero(information > math.log(10)) >= 3:
        shuffled = _twins(rng.permuted(codes, axis=1), anyone, information, 1)
        found.append((_twins(codes, anyone, information, 1), shuffled))
    beyond = [seen - chance for seen, chance in found if seen > 4 * chance + 5]
    return max(beyond, default=0) / len(rows)


def _information(codes: Ints) -> float:
    """-ln of the chance that two rows agree."""
    shares = np.unique(codes, return_counts=True)[1] / len(codes)
    return -math.log(shares @ shares)


def _twins(codes: Ints, outcome: Ints, information: Floats, least: float) -> int:
    """Sorted rows that share, with the one before, the outcome and this share of information."""
    order = np.lexsort((*codes[np.argsort(information)], outcome))
    rising, outcome = codes[:, order], outcome[order]
    differing = information @ (rising[:, 1:] != rising[:, :-1])
    is_twin = (differing <= (1 - least) * information.sum()) & (outcome[1:] == outcome[:-1])
    return int(np.count_nonzero(is_twin))
