"""An evaluation's options, and the checks of the arrays among them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats
from ..base.errors import require
from ..censoring.study import CensoringModel
from ..data.encoding import describe
from ..data.features import Feature
from ..data.frames import Columns, by_name, number_labels, numbers_of
from ..outcomes.outcomes import Outcomes
from ..scores.intervals import Percentiles

MOST_SUBGROUPS = 50


@dataclass(frozen=True, kw_only=True)
class Options:
    """As `evaluate` describes them."""

    times: Floats | None
    cause: str | None
    censoring: CensoringModel
    has_elapsed: bool
    window: float | None
    thresholds: Floats | None
    started: ArrayLike | None
    n_groups: int
    percentiles: Percentiles

    @property
    def is_plain(self) -> bool:
        """Whether the default target is scored, from each subject's start."""
        return not self.has_elapsed and self.window is None and self.cause is None


def checked_elapsed(elapsed: ArrayLike, n_rows: int) -> Floats:
    given = numbers_of(np.atleast_1d(elapsed), "elapsed")
    require(len(given) in (1, n_rows), "elapsed needs one value, or one per row.")
    require(not ((given < 0) | np.isinf(given)).any(), "Elapsed times must be finite and >= 0.")
    return np.broadcast_to(given, n_rows)


def checked_starts(started: ArrayLike, n_rows: int) -> Floats:
    given = numbers_of(started, "started")
    require(len(given) == n_rows and np.isfinite(given).all(), "started needs a number per row.")
    return given


def with_subjects(rows: Outcomes, subject: ArrayLike) -> Outcomes:
    require(np.shape(subject) == rows.time.shape, "subject needs one value per row.")
    return replace(rows, subject=number_labels(subject)[0])


def checked_thresholds(thresholds: ArrayLike) -> Floats:
    given = numbers_of(np.atleast_1d(thresholds), "thresholds")
    require(((given >= 0) & (given < 1)).all(), "Thresholds must be at least 0, and below 1.")
    return given


def labelled(by: Columns, n_rows: int) -> tuple[Feature, Floats]:
    """The column as a factor, and each row's place among its labels."""
    named = by_name(by) or {}
    require(len(named) == 1, 'by must be one column with its name, such as {"sex": sex}.')
    ((name, values),) = named.items()
    feature, codes = describe(name, values, is_factor=True)
    require(len(codes) == n_rows, "by needs one value per row.")
    count = len(feature.labels or ())
    require(
        count <= MOST_SUBGROUPS,
        f"{name} has {count:,} labels, and by takes up to {MOST_SUBGROUPS}. Group them first.",
    )
    return feature, codes
