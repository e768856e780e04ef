"""The hazards that continue the curves of a few rows."""

from collections.abc import Callable
from dataclasses import dataclass

from ..base.arrays import Floats
from ..base.caching import cached
from ..curves.piecewise import PiecewiseExponential
from ..curves.readable import Readable
from ..curves.spliced import Spliced


@dataclass(frozen=True)
class Continuation:
    knots: Floats  # [piece]
    rates: Floats  # [cause, row, piece]
    find_doubts: Callable[[], Floats]
    until: Floats  # [row, 1] when the rows' own curves end
    start: Floats  # [row, 1] of these hazards: later, if the row has already lasted longer
    repeats: bool  # whether the first cause does

    @cached
    def doubts(self) -> Floats:
        """[cause, row, piece] the standard deviation of the log of each rate."""
        return self.find_doubts()

    @cached
    def alone(self) -> Readable:
        return self.scaled(1.0)

    def scaled(self, factors: Floats | float) -> Readable:
        """Alone, and with the rates times these `factors`."""
        return PiecewiseExponential(self.knots, self.rates * factors, self.start, self.repeats)

    def after(self, own: Readable, factors: Floats | None = None) -> Spliced:
        return Spliced(own, self.alone if factors is None else self.scaled(factors), self.until)
