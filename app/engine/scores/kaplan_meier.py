"""The Kaplan-Meier curve's pointwise limits, and the log-rank test between groups of rows.

With row weights or groups, both use the robust variance: that of the units' summed influences.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ..base.arrays import Floats, Ints, opens_run, ratio, run_sizes, running
from ..base.distributions import chi_square_tail
from ..outcomes.outcomes import Outcomes


@dataclass(frozen=True)
class LogRank:
    statistic: float
    df: int
    p_value: float  # NaN if no two labels are ever at risk together at an event
    is_robust: bool


def _needs_robust(rows: Outcomes) -> bool:
    """A subject's spells need none, as only one of them can hold an event."""
    return rows.is_weighted or rows.units[1] < rows.n_subjects


def limits(rows: Outcomes, times: Floats, level: float) -> tuple[Floats, Floats]:
    """Greenwood's, on the log-log scale. They are NaN where the curve has reached 0."""
    line = rows.life_table
    left = line.at_risk - line.events
    steps = np.divide(line.events, line.at_risk * left, out=np.zeros(len(left)), where=left > 0)
    variance = (
        _robust_variance(rows, steps) if _needs_robust(rows) else np.append(0, steps.cumsum())
    )
    survival, deviation = line.survival(times), np.sqrt(variance.clip(0))[line.passed(times)]
    hazard = -np.log(np.where(survival > 0, survival, np.nan))
    reach = np.nan_to_num(ratio(NormalDist().inv_cdf((1 + level) / 2) * deviation, hazard))
    factor = np.exp(reach.clip(0, 100))
    return np.exp(-hazard * factor), np.exp(-hazard / factor)


def _robust_variance(rows: Outcomes, steps: Floats) -> Floats:
    """[1 + event time] of log S.

    A unit's influence is c + r A, where A sums the `steps` so far. Its c and r change only when
    one of its rows enters or ends, and so do the three sums that the square needs.
    """
    line, so_far, weight = rows.life_table, np.append(0, steps.cumsum()), rows.weight
    enters = np.broadcast_to(line.passed(rows.entry.times), weight.shape)
    ends, per_event = line.passed(rows.time), np.append(0, steps * line.at_risk / line.events)
    at_end = so_far[ends] - rows.event * per_event[ends]
    unit, step = np.tile(rows.units[0], 2), np.concatenate((enters, ends))
    changes = np.array([[-weight * so_far[enters], weight * at_end], [weight, -weight]])
    order = np.lexsort((step, unit))
    change = changes.reshape(2, -1)[:, order]
    c, r = running(change, run_sizes(opens_run(unit[order])))
    c_before, r_before = c - change[0], r - change[1]
    gains = c**2 - c_before**2, c * r - c_before * r_before, r**2 - r_before**2
    cc, cr, rr = (np.bincount(step[order], each, len(so_far)).cumsum() for each in gains)
    variance: Floats = cc + 2 * so_far * cr + so_far**2 * rr
    return variance


def log_rank(rows: Outcomes, label: Ints) -> LogRank:
    """Whether the hazard of any event differs between the labels [row], which count from 0."""
    line, count = rows.life_table, label.max() + 1
    enters = np.broadcast_to(line.passed(rows.entry.times), label.shape)
    ends, size = line.passed(rows.time), len(line.times) + 1

    def passing(step: Ints) -> Floats:
        sums = np.bincount(label * size + step, rows.weight, count * size)
        return sums.reshape(count, size).cumsum(axis=1)[:, :-1]

    share = (passing(enters) - passing(ends)).clip(0) / line.at_risk  # [label, event time]
    excess = np.bincount(label, rows.weight * rows.event, count) - share @ line.events
    if is_robust := _needs_robust(rows):
        hazard, influence = line.events / line.at_risk, np.empty((count, rows.units[1] + 1))
        for k, own in enumerate(share):
            whole, part = (np.append(0, each.cumsum()) for each in (hazard, own * hazard))
            expected = (label == k) * (whole[ends] - whole[enters]) - (part[ends] - part[enters])
            seen = rows.event * ((label == k) - np.append(0, own)[ends])
            residual = rows.weight * (seen - expected)
            influence[k] = np.bincount(rows.units[0], residual, influence.shape[1])
        covariance = influence @ influence.T
    else:
        ties = line.events * (line.at_risk - line.events) / np.maximum(line.at_risk - 1, 1)
        covariance = np.diag(share @ ties) - (share * ties) @ share.T
    spread, axes = np.linalg.eigh(covariance)
    is_informative = spread > 1e-10 * max(spread.max(), line.events.max() ** 2 * 1e-6)
    statistic = float(((excess @ axes[:, is_informative]) ** 2 / spread[is_informative]).sum())
    df = int(is_informative.sum())
    return LogRank(statistic, df, chi_square_tail(statistic, df) if df else np.nan, is_robust)
