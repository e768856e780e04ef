"""Tail probabilities that the standard library lacks."""

import math


def chi_square_tail(statistic: float, df: int) -> float:
    """The chance of a larger value, by the finite series that whole degrees of freedom have."""
    if not statistic > 0:
        return 1.0
    half = statistic / 2
    powers = (df / 2 - 1 - k for k in range(df // 2))
    terms = (math.exp(power * math.log(half) - half - math.lgamma(power + 1)) for power in powers)
    return min(math.fsum(terms) + math.erfc(math.sqrt(half)) * (df % 2), 1.0)
