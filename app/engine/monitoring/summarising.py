"""Making a reference from the training rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, Ints, effective_size
from ..data.features import Feature
from ..data.rows import SurvivalData
from .bins import N_BINS, UNSEEN_BIN, Bins, bins_of_labels, common_labels, quantile_edges
from .reference import Reference, RiskReference

_NOTABLE_UNSEEN_SHARE, _LARGEST_DESIGN_EFFECT = 0.02, 5.0
_BYTES_COUNTED = 128  # of each tree's in-bag mask


def summarise(features: Sequence[Feature], data: SurvivalData) -> Reference:
    """A number is binned by its own values, even if the trees read it through `granularity`."""
    plain = [
        replace(f, labels=None, cut_points=None) if f.kind == "numeric" and f.labels else f
        for f in features
    ]
    x, weight = data.x_for(plain), data.outcomes.weight
    n_subjects = effective_size(weight, data.group)
    marks, effects, tables = quantile_edges(x, n_subjects), np.ones(len(features)), {}
    lone = np.zeros((len(features), N_BINS))
    for j, feature in enumerate(features):
        if feature.kind == "factor":
            n_labels = len(feature.labels or ())
            found = _of_factor(x[:, j], n_labels, data, n_subjects)
            marks[j], tables[j], lone[j], effects[j] = found
    totals = Bins(marks, tables).totals(x, weight if data.outcomes.is_weighted else None)
    shares = totals / totals.sum(axis=1, keepdims=True)
    clustering = min(n_subjects / effective_size(weight), 1.0)
    return Reference(marks, shares, lone, effects, n_subjects, clustering)


def _of_factor(
    column: Floats, n_labels: int, data: SurvivalData, n_subjects: float
) -> tuple[Floats, Ints, Floats, float]:
    """Its marks, the bins of its training labels, its lone shares, and its design effect.

    New subjects bring new labels. The share of labels that only one subject has is Good and
    Turing's estimate of how often, so those labels count as unseen here. That estimate varies
    more than a share does, by a term for the labels of two subjects.
    """
    (rows,) = (column >= 0).nonzero()
    codes, weight = column[rows].astype(np.intp), data.outcomes.weight
    shares = np.bincount(codes, weight[rows], n_labels) / weight.sum()
    if data.group is not None:
        codes = np.unique(data.group[rows].astype(np.int64) * n_labels + codes) % max(n_labels, 1)
    n_holders = np.bincount(codes, minlength=n_labels)
    marks = common_labels(shares, n_subjects)
    table = bins_of_labels(n_labels, marks)
    lone = np.bincount(table[:-1], shares * (n_holders == 1), N_BINS)
    table[:-1][n_holders == 1] = UNSEEN_BIN
    once, twice = (float(shares[n_holders == k].sum()) for k in (1, 2))
    if once + twice < _NOTABLE_UNSEEN_SHARE:
        return marks, table, lone, 1.0
    effect = 1 + twice / max(once * (1 - once), 1e-9)
    return marks, table, lone, min(effect, _LARGEST_DESIGN_EFFECT)


def summarise_risks(risk: Floats, in_bag: Ints, data: SurvivalData) -> RiskReference | None:
    """`risk` [row] is out of bag. None if no row has one."""
    weight = data.outcomes.weight
    (rows,) = (np.isfinite(risk) & (weight > 0)).nonzero()
    if not len(rows):
        return None
    n_subjects = effective_size(weight[rows], None if data.group is None else data.group[rows])
    values, weight = risk[rows, None], weight[rows]
    edges = quantile_edges(values, n_subjects)
    (totals,) = Bins(edges).totals(values, weight)
    step = -(-in_bag.shape[1] // _BYTES_COUNTED)
    drawn = np.unpackbits(in_bag[:, ::step], axis=1, bitorder="little")
    is_row = (8 * np.arange(0, in_bag.shape[1], step)[:, None] + np.arange(8)).ravel() < len(risk)
    tree_share = 1 - float(drawn[:, is_row].mean())
    spread = moments(risk[rows], weight)
    return RiskReference(edges[0], totals / totals.sum(), *spread, n_subjects, tree_share)


def moments(values: Floats, weight: Floats) -> tuple[float, float]:
    """The weighted mean and standard deviation."""
    mean = float(np.average(values, weights=weight))
    return mean, float(np.sqrt(np.average((values - mean) ** 2, weights=weight)))
