"""Passing the features' contributions through a rising function of their sum."""

import numpy as np

from ..base.arrays import Floats, ratio


def passed_through(
    parts: Floats, gap: Floats, usual_slope: Floats | float, most: float = np.inf
) -> Floats:
    """`parts` [row, feature] times the slope that makes them sum to `gap` [row].

    Where they nearly cancel, that slope says little. The rest is then shared by their sizes.
    So it is if the slope would be above `most` times the usual one.
    """
    inner_gap, sizes = parts.sum(axis=1), np.abs(parts) + 1e-300
    doubt = (sizes.sum(axis=1) / 100) ** 2
    slope = np.nan_to_num(ratio(gap * inner_gap + doubt * usual_slope, inner_gap**2 + doubt))
    slope = slope.clip(usual_slope / 10, usual_slope * most)
    rest = (gap - slope * inner_gap) / sizes.sum(axis=1)
    found: Floats = parts * slope[:, None] + sizes * rest[:, None] * (parts != 0)
    return found
