"""Whether the newest subjects fare otherwise than a model expects.

Scores pool all the years, and so would pass a model that is wrong for everyone who comes next.
"""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import Floats, quantiles, ratio
from ..base.warnings import Caution
from .scorer import Panel

_OLDER_SHARE, _LEAST_Z, _LEAST_FACTOR = 2 / 3, 3.5, 1.25


def calendar_drift(panel: Panel, started: Floats) -> Iterator[Caution]:
    """A log-rank test of the newest third, which allows for the first model's relative risks."""
    own = panel.censoring.outcomes
    is_new = started > quantiles(started, np.array([_OLDER_SHARE]), own.weight)
    observed, expected = own.weight * own.event * (own.time <= panel.times.max()), _expected(panel)
    new, old = (ratio(observed @ rows, expected @ rows) for rows in (is_new, ~is_new))
    if not (new > _LEAST_FACTOR * old or old > _LEAST_FACTOR * new):
        return
    centred = is_new - expected @ is_new / expected.sum()
    by_unit = np.bincount(own.units[0], centred * (observed - expected))
    variance = max(by_unit @ by_unit, (own.weight * expected) @ centred**2)
    if by_unit.sum() ** 2 > _LEAST_Z**2 * variance:
        yield Caution(
            "calendar_drift",
            f"The newest third of the subjects had {new:.2f} times the events that the model "
            f"expects of them, and the others {old:.2f} times. These scores pool both, so they "
            "flatter the model for those who come next. Judge it by a backtest, and consider "
            "training on recent subjects.",
        )


def _expected(panel: Panel) -> Floats:
    """[subject] its weighted events. Between two times, they sum to those that were observed."""
    own = panel.censoring.outcomes
    pooled, expected = own.life_table.hazard, np.zeros(len(own.time))
    earlier, before = -np.inf, np.zeros(len(own.time))
    for k in np.unique(panel.times, return_index=True)[1]:
        time, hazard = panel.times[k], -np.log(np.nan_to_num(panel.event_free[k, 0]).clip(1e-9))
        start = pooled(np.maximum(own.entry.times, earlier))
        watched = (pooled(np.minimum(own.time, time)) - start).clip(0)
        share = np.nan_to_num(ratio(watched, pooled(np.array([time])) - start))
        part = own.weight * share * (hazard - before).clip(0)
        events = own.weight @ (own.event & (own.time > earlier) & (own.time <= time))
        expected += part * np.nan_to_num(ratio(events, part.sum()))
        earlier, before = time, hazard
    return expected
