"""An outcome's curve, for all rows and by label."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..base.arrays import Bools, Floats
from ..data.frames import Columns
from ..data.rows import SurvivalData
from ..evaluation.options import labelled
from ..outcomes.outcomes import Outcomes
from ..outcomes.turnbull import Turnbull
from .limits import count_with_limits, survival_limits
from .log_rank import LogRankTest, log_rank

_MOST_STEPS = 500


@dataclass(frozen=True, kw_only=True)
class OutcomePreview:
    """The result of `preview_outcome`. An array is None if this kind of outcome does not have it.

    Every array has the shape [time].
    """

    n_rows: int
    """The number of rows, whatever their weights."""
    n_events: int
    """The number of those that end in an event, terminal events included."""
    times: Floats
    """0, up to 500 of the event times, and the last follow-up."""
    median: float = np.nan
    """The time at which `survival` reaches 0.5. It is NaN if there is none."""
    survival: Floats | None = None
    """The Kaplan-Meier curve of any event, or with `time_lower` Turnbull's."""
    lower: Floats | None = None
    """With `upper`, the pointwise 95% limits of the Kaplan-Meier curve. They are NaN where it is
    0. Turnbull's curve has none, as its error is in general neither normal nor of order 1 / √n."""
    upper: Floats | None = None
    """The upper limit that goes with `lower`."""
    expected_events: Floats | None = None
    """With recurrent events, the mean cumulative count, in place of `survival`."""
    expected_events_lower: Floats | None = None
    """With `expected_events_upper`, the pointwise 95% limits of `expected_events`. They are NaN
    with fewer than 10 subjects or groups, and until the counts of two of them differ."""
    expected_events_upper: Floats | None = None
    """The upper limit that goes with `expected_events_lower`."""
    groups: "dict[str | None, OutcomePreview]" = field(default_factory=dict)
    """The same for each label of `by` that has any weight. None stands for a missing label."""
    log_rank: LogRankTest | None = None
    """The test between the labels. It is None unless the data can compare two of them."""


def preview_outcome(data: SurvivalData, *, by: Columns | None = None) -> OutcomePreview:
    """Estimate the curve of an outcome without a model, and compare it between labels.

    docs/methods/outcomes.md defines the curves, their limits and the test.

    Args:
        data: The rows. Their features are not used.
        by: One column with its name, as `{name: values}`, of up to 50 labels. Rows with no label
            get a curve, but stay out of the test.
    """
    rows = data.outcomes
    whole = _curve(rows, data.event)
    if by is None:
        return whole
    factor, codes = labelled(by, len(data.x))
    labels, has_weight = [*(factor.labels or ()), None], rows.weight > 0
    place = np.nan_to_num(codes, nan=len(labels) - 1).astype(np.intp)
    groups = {
        labels[k]: _curve(rows.take(has_weight & (place == k)), data.event[place == k])
        for k in np.unique(place[has_weight])
    }
    is_tested = has_weight & ~np.isnan(codes)
    return replace(whole, groups=groups, log_rank=log_rank(rows.take(is_tested), place[is_tested]))


def _curve(rows: Outcomes, counted: Bools) -> OutcomePreview:
    """`counted` has the events of these rows, and of any that were left out for want of weight."""
    curve = rows.life_table if rows.lower is None else Turnbull.of(rows)
    steps = curve.times[:: -(-len(curve.times) // _MOST_STEPS) or 1]
    times = np.unique([0, *steps, rows.life_table.last_time])
    found = OutcomePreview(n_rows=len(counted), n_events=int(counted.sum()), times=times)
    if rows.is_recurrent:
        count, lower, upper = count_with_limits(rows, times)
        return replace(
            found, expected_events=count, expected_events_lower=lower, expected_events_upper=upper
        )
    found = replace(found, median=curve.median, survival=curve.survival(times))
    if rows.lower is not None:
        return found
    lower, upper = survival_limits(rows, times)
    return replace(found, lower=lower, upper=upper)
