"""Minimising a smooth convex function with L-BFGS."""

from collections import deque
from collections.abc import Callable

import numpy as np

from .arrays import Floats

_MEMORY, _MOST_STEPS, _MOST_HALVINGS = 8, 200, 30
_LEAST_GAIN = 1e-4  # of what the slope promises


def minimise(
    function: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    curvature: Floats,
    tolerance: float,
) -> Floats:
    """`function` gives its value and gradient, and `curvature` is near its Hessian's diagonal.

    It stops when a step promises to gain less than the tolerance.
    """
    point, (value, gradient) = start, function(start)
    history: deque[tuple[Floats, Floats, float]] = deque(maxlen=_MEMORY)
    for _ in range(_MOST_STEPS):
        step = -_newton_step(gradient, history, curvature)
        promise = -float(np.vdot(gradient, step))
        if not promise > tolerance:
            break
        for _ in range(_MOST_HALVINGS):
            new_value, new_gradient = function(point + step)
            if new_value <= value - _LEAST_GAIN * promise:
                break
            step, promise = step / 2, promise / 2
        else:
            break
        change = new_gradient - gradient
        if (product := float(np.vdot(step, change))) > 0:
            history.append((step, change, product))
        point, value, gradient = point + step, new_value, new_gradient
    return point


def _newton_step(
    gradient: Floats, history: deque[tuple[Floats, Floats, float]], curvature: Floats
) -> Floats:
    """The inverse Hessian times the gradient, as far as the last steps show it."""
    result, shares = gradient.copy(), []
    for step, change, product in reversed(history):
        shares.append(np.vdot(step, result) / product)
        result -= shares[-1] * change
    result /= curvature
    if history:
        _, change, product = history[-1]
        result *= product / np.vdot(change, change / curvature)
    for (step, change, product), share in zip(history, reversed(shares), strict=True):
        result += (share - np.vdot(change, result) / product) * step
    return result
