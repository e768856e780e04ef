"""The calibration slope that every fit reports, and the warning where it matters.

To stay cheap, it takes each row's risk from all its out-of-bag trees, but its expected events from
a few. Noise in those does not bias the regression.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, quantiles
from ..base.runner import Runner
from ..base.warnings import Caution
from ..data.rows import SurvivalData
from ..forest.forest import Forest
from ..model.calibrated import Causes
from ..model.estimates import Demand
from ..model.rows import Rows
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import Target
from .calibration import Regression, regress
from .exposure import Exposures, by_rates, exposures
from .kinds import Fitting
from .thinning import Sketch, thinned

RECOMMENDED = '{"blend": "cox", "calibrate": true, "intervals": true}'

_MOST_SUBJECTS, _MOST_CELLS = 1500, 600_000
_LEAST_Z, _LEAST_CHANGE, _LEAST_POINTS, _LEAST_FACTOR = 3.0, 0.15, 0.05, 1.6


def check_slopes(
    sketch: Sketch, data: SurvivalData, risks: Sequence[Floats]
) -> tuple[list[float | None], list[Caution]]:
    """For any event and then each cause, whose out-of-bag `risks` [row] are given."""
    forest, few, rows = sketch
    has_risk = np.isfinite(risks[0])  # not if all of a row's out-of-bag trees have the weight 0
    counted = np.flatnonzero(few.model.answers(rows) & has_risk & (data.outcomes.weight > 0))
    if not (forest.ranks_rows and data.outcomes.event[counted].any()):
        return [None] * len(risks), []
    spells, kinds = len(data.x) / data.outcomes.n_subjects, 2 + len(forest.causes)
    cells = len(forest.timeline.times) if forest.has_entry else 1  # that a row costs
    most = int(np.clip(_MOST_CELLS / cells / kinds, 100, _MOST_SUBJECTS) / min(spells, 4))
    kind, scored = Fitting.of(data), data.outcomes.take(counted)
    picked, own = thinned(scored, most)
    places = counted[picked]
    fits = _regressions(few, rows[places], own, np.array([risk[places] for risk in risks]), kind)
    slopes, warnings = list[float | None](), []
    names, targets = (None, *forest.causes), forest.targets
    for name, target, risk, found in zip(names, targets, risks, fits, strict=True):
        slopes.append(found.multiplier.slope)
        if _matters(found, risk[counted], scored, target, kind):
            warnings.append(_warning(found.multiplier.slope, name))
    return slopes, warnings[:1]


def _regressions(
    few: Forest, rows: Rows, own: Outcomes, risks: Floats, kind: Fitting
) -> list[Regression]:
    """For each target, whose `risks` are [target, row]."""
    each = zip(risks, _expected(few, rows, own, kind), few.targets, strict=True)
    alone = (regress(Exposures.of(r[None], e[:, None]), own, [k])[0] for r, e, k in each)
    if own.lower is None or not few.causes:
        return list(alone)
    # How much of its interval a row lived through depends on the hazards of all causes.
    found = exposures(few.model, rows, own, Causes.of(few.timeline, few.has_entry), Runner())
    return [next(alone), *regress(replace(found, risk=risks[1:]), own, few.targets[1:])]


def _expected(few: Forest, rows: Rows, own: Outcomes, kind: Fitting) -> Floats:
    """[target, 2, row] as `Exposures` has them. A cause's come from its CHF, which suits ties."""
    predictor = few.model.predictor(Demand(len(rows), np.zeros(3), per_row=True))
    expected = np.zeros((1 + len(few.causes), 2, len(rows)))
    for some, curves in predictor(rows).batches():
        batch = own.take(np.arange(some.start, some.stop))
        whole = kind.exposure(curves, batch)
        both = np.concatenate((whole, by_rates(curves, batch, range(len(few.causes)))), axis=1)
        expected[..., some] = both.swapaxes(0, 1)
    return expected


def _matters(
    found: Regression, risk: Floats, rows: Outcomes, target: Target, kind: Fitting
) -> bool:
    """Whether the slope is clearly off, and moves the 5th or 95th percentile of the risks far.

    They are risks over the time that a typical subject was watched.
    """
    own, change = found.multiplier, abs(found.multiplier.slope - 1)
    if change < max(_LEAST_Z * np.sqrt(found.covariance[1, 1]), _LEAST_CHANGE):
        return False
    share = kind.typical_risk(rows, target)
    z = np.log(quantiles(risk, np.array([0.05, 0.95]), rows.weight) + own.floor) - own.centre
    said, true = (1 - (1 - share) ** np.exp(slope * z) for slope in (1, own.slope))
    factor = max(true[1] / said[1], said[1] / true[1])
    return bool(np.abs(true - said).max() > _LEAST_POINTS or factor > _LEAST_FACTOR)


def _warning(slope: float, cause: str | None) -> Caution:
    whose = "" if cause is None else f" of the cause {cause!r}"
    fault = (
        "too alike: the high ones are too low, and the low ones too high"
        if slope > 1
        else "too far apart: the high ones are too high, and the low ones too low"
    )
    return Caution(
        "miscalibrated",
        f"The out-of-bag calibration slope{whose} is {slope:.2f}, so the predicted risks are "
        f"{fault}. Before you act on them, train with the params {RECOMMENDED}.",
    )
