"""Drawing each node's candidate variables, from those that may still split it."""

import numpy as np

from ..base.arrays import Bools, Ints
from ..splitting.coding import Coded

# A node's state of a variable. It draws those of a lower state first.
_FRESH, _TRIED, _CONSTANT = 0, 1, 2
_STATE_SHIFT = 30
_LEAST_TRIED = 32  # before a node that finds no allowed split gives up


class Variables:
    """States are uint8 [node, variable]. Variables are the features that vary, by their names."""

    def __init__(self, data: Coded, mtry: int) -> None:
        self.features = data.by_name[data.n_levels[data.by_name] > 1]
        self.mtry, count = min(mtry, len(self.features)), len(self.features)
        self._has_two_values = data.n_levels[self.features] == 2
        self._mask = np.uint32((1 << count.bit_length()) - 1)
        self._most_tried = max(2 * mtry, _LEAST_TRIED)

    def at_roots(self, n_nodes: int) -> Ints:
        return np.full((n_nodes, len(self.features)), _FRESH, np.uint8)

    def draw(self, state: Ints, rng: np.random.Generator) -> Ints:
        """[turn, node] variables in random order."""
        key = rng.integers(1 << 32, size=state.shape, dtype=np.uint32)
        key &= (1 << _STATE_SHIFT) - 1 - self._mask
        key |= np.arange(state.shape[1], dtype=np.uint32)
        key |= state.astype(np.uint32) << _STATE_SHIFT
        key.sort(axis=1)
        return np.ascontiguousarray((key[:, : self.mtry] & self._mask).T, np.intp)

    def after_trials(self, state: Ints, drawn: Ints, varies: Bools) -> Ints:
        """`drawn` and `varies` are [turn, node]."""
        state = state.copy()
        state[np.arange(len(state)), drawn] = np.where(varies, _TRIED, _CONSTANT)
        return state

    def of_daughters(self, state: Ints, winner: Ints) -> Ints:
        """They know only what is constant, as is a variable of two values that parted them."""
        state = state & _CONSTANT
        state[np.arange(len(state)), winner] = _CONSTANT * self._has_two_values[winner]
        return state

    def has_more(self, state: Ints) -> Bools:
        """[node] whether it has something left to draw."""
        n_tried = np.count_nonzero(state == _TRIED, axis=1)
        has_more: Bools = (state == _FRESH).any(axis=1) & (n_tried < self._most_tried)
        return has_more
