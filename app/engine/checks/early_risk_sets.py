"""Events that come before enough rows have entered."""

from collections.abc import Iterator

import numpy as np

from ..base.warnings import Caution
from ..data.labels import format_rounded
from ..outcomes.life_table import LifeTable
from ..outcomes.outcomes import Outcomes

_FEW_AT_RISK, _LARGEST_FALL = 10, 0.1


def thin_entry(outcomes: Outcomes) -> Iterator[Caution]:
    if not outcomes.entry.is_delayed:
        return
    line = LifeTable.of(outcomes.time, outcomes.event, (outcomes.weight > 0) * 1.0, outcomes.entry)
    is_thin = line.at_risk[: line.at_risk.argmax()] < _FEW_AT_RISK
    thin = np.flatnonzero(is_thin)
    if (fall := 1 - np.prod(1 - outcomes.life_table.hazards.sum(axis=0)[thin])) > _LARGEST_FALL:
        message = (
            f"Up to the time {format_rounded(line.times[thin[-1]])}, events came with fewer than "
            f"{_FEW_AT_RISK} rows at risk, and they take {fall:.0%} off the training rows' curve. "
            "Curves from time 0 are then very uncertain. Predict for subjects who have lasted "
            "beyond that time, by an elapsed time or a history's `start`. Keep `entry`: without "
            "it, survival is overstated."
        )
        yield Caution("thin_entry", message)
