"""The two ways to search for splits."""

from collections.abc import Callable
from dataclasses import dataclass

from ..data.params import SearchMethod
from ..histograms.positions import with_positions
from ..splitting.coding import Coded
from .binned import BinnedGrowth
from .exact import ExactGrowth


@dataclass(frozen=True)
class Method:
    coding: Callable[[Coded], Coded]  # the rows as it reads them
    growth: type[BinnedGrowth | ExactGrowth]
    rows_per_block: int  # rows x trees


SEARCHES: dict[SearchMethod, Method] = {
    "binned": Method(with_positions, BinnedGrowth, 1_000_000),
    "exact": Method(lambda data: data, ExactGrowth, 260_000),
}
