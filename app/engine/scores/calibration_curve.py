"""The calibration slope, and a smooth calibration curve with its index (Austin et al., 2020).

Both regress the outcome at a time on the complementary log-log of the predicted risk, with that
link and with censoring weights. The slope is that of a line, and the curve is a restricted cubic
spline with three knots. Subjects of nearly one risk are pooled, so a fit's cost is fixed.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, ratio, slices, sums_by
from .time_dependent import AtTime, Ranked

_BINS, _POINTS = 64, 21
_LEAST_OF_MEAN, _MOST_RISK = 0.01, 0.9999  # a risk near 0 or 1 must not decide the slope alone
_MOST_STEPS, _TOLERANCE, _RIDGE = 40, 1e-6, 1e-9
_FITS_IN_CACHE = 256  # so many fits' arrays stay in the processor's cache
_KNOT_SHARES, _END_SHARES = [0.1, 0.5, 0.9], [0.01, 0.99]


@dataclass(frozen=True)
class Bins:
    """Where one time's risks are pooled, and read. The scale is the complementary log-log."""

    edges: Floats  # [bin - 1] as risks
    x: Floats  # [3, bin] the mean of its cases, of its controls and of all its subjects
    knots: Floats  # [3]
    points: Floats  # [point] the risks at which the curve is given

    @classmethod
    def of(cls, at: AtTime) -> "Bins":
        """Half of the edges part the subjects evenly, and half part the scale."""
        risk, weight = at.risks[0], at.weights.scored[0]
        least = max(weight @ risk * _LEAST_OF_MEAN, 1e-12)
        shares = np.concatenate((_KNOT_SHARES, _END_SHARES, np.linspace(0, 1, _BINS // 2 + 1)))
        found = at.risk_quantiles(shares).clip(least, _MOST_RISK)
        knots, ends, even = np.split(found, [3, 5])
        scale = np.linspace(_link(even[0]), _link(even[-1]), _BINS // 2 + 1)[1:-1]
        edges = np.sort(np.append(even[1:], _risk(scale)))
        place, x = edges.searchsorted(risk, "right"), _link(risk.clip(least, _MOST_RISK))
        known = at.weights.known[0]
        kinds = np.array([known * at.is_case, known * ~at.is_case, weight])
        mean = ratio(sums_by(place, kinds * x, _BINS), sums_by(place, kinds, _BINS))
        points = np.linspace(ends[0], ends[1], _POINTS)
        return cls(edges, np.nan_to_num(mean), _link(knots), points)

    def sums(self, ranked: Ranked) -> Floats:
        """[sample, 3, bin] the weights of the cases, the controls and all scored subjects."""
        ends = np.concatenate(([0], ranked.risk.searchsorted(self.edges), [len(ranked.risk)]))
        every = ranked.cases, ranked.controls, ranked.scored
        return np.stack([np.diff(each.take(ends, axis=1)) for each in every], axis=1)


@dataclass(frozen=True)
class Smoothed:
    """Arrays are [sample, time], and then as noted. All is NaN without both kinds of outcome."""

    slope: Floats
    ici: Floats
    at_bins: Floats  # [bin] the observed risk
    shares: Floats  # [bin] of the scored subjects
    at_points: Floats  # [point]


def smooth(bins: Sequence[Bins], sums: Floats) -> Smoothed:
    """`sums` is [sample, time, 3, bin]."""
    cases, controls, scored = np.moveaxis(sums, 2, 0)
    x, knots = np.array([each.x for each in bins]), np.array([each.knots for each in bins])
    basis, x = _basis(x[:, :2].reshape(len(x), -1), knots), x[:, 2]
    line, has_converged = _fit(basis[..., :2], cases, controls, np.zeros((*cases.shape[:2], 2)))
    start = np.pad(line * has_converged[..., None], ((0, 0), (0, 0), (0, 1)))
    spline, _ = _fit(basis, cases, controls, start)
    spline[~(cases.any(axis=-1) & controls.any(axis=-1))] = np.nan
    at_bins = _risk(_linear(_basis(x, knots), spline))
    at_points = _risk(_linear(_basis(_link(np.array([b.points for b in bins])), knots), spline))
    ici = (scored * np.abs(at_bins - _risk(x))).sum(axis=-1)
    slope = np.where(has_converged & _overlap(cases, controls), line[..., 1], np.nan)
    return Smoothed(slope, ici, at_bins, scored, at_points)


def _overlap(cases: Floats, controls: Floats) -> Bools:
    """Whether no cut of the risks parts the cases from the controls. Else no slope is finite."""

    def precedes(one: Floats, other: Floats) -> Bools:
        return np.asarray(((one.cumsum(axis=-1)[..., :-1] > 0) & (other[..., 1:] > 0)).any(axis=-1))

    return precedes(cases, controls) & precedes(controls, cases)


def _fit(basis: Floats, cases: Floats, controls: Floats, start: Floats) -> tuple[Floats, Bools]:
    """The coefficients [sample, time, term] by Newton's method, and whether they converged.

    `basis` is [time, bin of cases and then of controls, term].
    """
    total = (cases + controls).sum(axis=-1, keepdims=True)
    share = np.nan_to_num(ratio(cases.sum(axis=-1, keepdims=True), total)).clip(1e-12, 1 - 1e-9)
    found = np.where(start.any(axis=-1, keepdims=True), start, 0)
    found[..., :1] += _link(share) * ~start.any(axis=-1, keepdims=True)
    has_converged = np.empty(found.shape[:2], bool)
    for times in slices(len(basis), _FITS_IN_CACHE // len(found)):
        own = (each[:, times].swapaxes(0, 1) for each in (cases, controls, found))
        has_converged[:, times] = _converge(basis[times], *own).T
    return found, has_converged


def _converge(basis: Floats, cases: Floats, controls: Floats, found: Floats) -> Bools:
    """Moves `found` in place. All but `basis` start with [time, sample]."""
    size = np.maximum(np.minimum(cases.sum(axis=-1), controls.sum(axis=-1)), 1e-12)
    ridge = _RIDGE * size[..., None, None] * np.eye(basis.shape[-1])
    products = (basis[..., None] * basis[..., None, :]).reshape(*basis.shape[:2], -1)
    is_active = np.ones(size.shape, bool)
    for _ in range(_MOST_STEPS):
        times = np.flatnonzero(is_active.any(axis=1))
        if not len(times):
            break
        own = times[:, None], np.flatnonzero(is_active.any(axis=0))
        linear = found[own] @ basis[times].swapaxes(1, 2)
        score, curvature = _derivatives(linear, cases[own], controls[own])
        hessian = ridge[own]
        hessian += (curvature @ products[times]).reshape(hessian.shape)
        step = np.linalg.solve(hessian, (score @ basis[times])[..., None])[..., 0]
        length = np.abs(step).max(axis=-1)
        found[own] += step * (is_active[own] / np.maximum(length / 2, 1))[..., None]
        is_active[own] &= length > _TOLERANCE
    return ~is_active


def _derivatives(linear: Floats, cases: Floats, controls: Floats) -> tuple[Floats, Floats]:
    """The log likelihood's first, and less its second, in each bin's linear predictor."""
    hazard = np.exp(linear.clip(-40, 5))
    rate = np.ascontiguousarray(hazard[..., :_BINS])
    pull = rate / np.expm1(rate)
    of_cases, of_controls = cases * pull, controls * hazard[..., _BINS:]
    return (
        np.concatenate((of_cases, -of_controls), axis=-1),
        np.concatenate((of_cases * np.maximum(rate + pull - 1, 0), of_controls), axis=-1),
    )


def _basis(x: Floats, knots: Floats) -> Floats:
    """[time, k, term] a constant, x less its median, and a bend if the knots are distinct."""
    low, middle, high = knots.T[..., None]
    is_bent = (middle - low > 1e-6) & (high - middle > 1e-6)
    first, second, third = (np.maximum(x - knot, 0) ** 3 for knot in (low, middle, high))
    gap, width = np.where(is_bent, high - middle, 1), np.where(is_bent, high - low, 1)
    bend = (first - (second * width - third * (middle - low)) / gap) / width**2
    return np.stack((np.ones(x.shape), x - middle, bend * is_bent), axis=-1)


def _linear(basis: Floats, coefficients: Floats) -> Floats:
    found: Floats = np.einsum("tkc,stc->stk", basis, coefficients)
    return found


def _link(risk: Floats) -> Floats:
    x: Floats = np.log(-np.log1p(-risk))
    return x


def _risk(x: Floats) -> Floats:
    risk: Floats = -np.expm1(-np.exp(np.minimum(x, 5)))
    return risk
