"""What each feature adds to an output of some Cox models, one for each cause."""

from collections.abc import Callable, Sequence

import numpy as np

from ..base.arrays import Floats, Ints, slices
from .model import Cox

_LEAST_LOG_RISK = 1e-7  # below it, rounding would spoil the slope


def shared_out(
    fits: Sequence[Cox], x: Floats, output: Callable[[Floats, Ints], Floats], step: int
) -> tuple[float, Floats]:
    """`output` is of log risks and strata [cause, row]. The baseline has those at 0.

    A row's causes leave the baseline one after another, in both orders. Each step is shared out
    in proportion to the terms of that cause's log risk. A stratum's step goes to its feature.
    """
    count, shares = len(fits), np.zeros(x.shape)
    typical = output(np.zeros((count, 1)), np.zeros((count, 1), np.intp))
    orders = [range(count), range(count)[::-1]][:count]
    for rows in slices(len(x), min(step, fits[0].parts(x)[0].stop if len(x) else 1)):
        terms = [np.vstack([part for _, part in cox.terms(x[rows])]) for cox in fits]
        for order in orders:
            log_risks = np.zeros((count, len(terms[0])))
            strata, before = np.zeros(log_risks.shape, np.intp), typical
            for k in order:
                total = terms[k].sum(axis=1)
                log_risks[k] = np.where(np.abs(total) < _LEAST_LOG_RISK, _LEAST_LOG_RISK, total)
                after = output(log_risks, strata)
                slope, before = (after - before) / log_risks[k] / len(orders), after
                shares[rows, fits[k].basis.features] += terms[k] * slope[:, None]
                if own := fits[k].strata:
                    strata[k] = own.of(x[rows])
                    after = output(log_risks, strata)
                    shares[rows, own.feature] += (after - before) / len(orders)
                    before = after
    return float(typical[0]), shares
