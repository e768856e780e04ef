"""A weighted mean of models."""

from collections.abc import Iterable, Sequence
from functools import partial, reduce

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.runner import Runner
from ..curves.curves import Curves
from ..curves.hazards import Hazards
from ..outcomes.target import Target
from .estimates import Demand, Estimates, Footing, Predictor
from .model import Model
from .questions import Means, Perturbation, Profile, Reading
from .rows import Rows

Weights = Sequence[float]


def _mix(weights: Weights, values: Iterable[Floats]) -> Floats:
    each = iter(values)
    total = weights[0] * next(each)
    for weight, value in zip(weights[1:], each, strict=True):
        total = total + weight * value
    return total


class Mixture(Model):
    """Its survival, incidences, CHF and risk are the weighted means of its children's.

    The weights sum to 1, and the children share one grid of times.
    """

    def __init__(self, children: Sequence[Model], weights: Weights) -> None:
        self.grid, self.children, self._weights = children[0].grid, tuple(children), weights

    def predictor(self, demand: Demand) -> Predictor:
        return partial(_Mixed, self._weights, [each.predictor(demand) for each in self.children])

    def members(self) -> list[tuple[float, Model]]:
        pairs = zip(self._weights, self.children, strict=True)
        return [(share * own, member) for share, each in pairs for own, member in each.members()]

    def perturbed_risks(self, rows: Rows, question: Perturbation, runner: Runner) -> Floats:
        total: Floats | None = None
        for weight, child in zip(self._weights, self.children, strict=True):
            risks = child.perturbed_risks(rows, question, runner)  # too large to copy
            risks *= weight
            total = risks if total is None else np.add(total, risks, out=total)
        assert total is not None
        return total

    def perturbed_chances(
        self, rows: Rows, wanted: Ints, reading: Reading, question: Perturbation, runner: Runner
    ) -> Floats:
        asked = rows, wanted, reading, question, runner
        if reading.start.is_delayed:  # a ratio of means is no mean of ratios
            return super().perturbed_chances(*asked)
        return _mix(self._weights, (child.perturbed_chances(*asked) for child in self.children))

    def dependence(self, profile: Profile, runner: Runner) -> Means:
        every = [child.dependence(profile, runner) for child in self.children]
        return Means(
            _mix(self._weights, (each.risk for each in every)),
            reduce(np.maximum, (each.unfollowed for each in every)),
            _mix(self._weights, (each.survival for each in every)),
            _mix(self._weights, (each.event_free for each in every)),
        )

    def contributions(
        self, x: Floats, target: Target, time: float | None, runner: Runner
    ) -> tuple[float, Floats]:
        every = [child.contributions(x, target, time, runner) for child in self.children]
        baseline = np.dot(self._weights, [each[0] for each in every])
        return float(baseline), _mix(self._weights, (each[1] for each in every))


class _Mixed(Estimates):
    def __init__(self, weights: Weights, predictors: Sequence[Predictor], rows: Rows) -> None:
        self.n_rows, self._weights = len(rows), weights
        self._parts = [predictor(rows) for predictor in predictors]

    def curves(self, rows: slice) -> Curves:
        return _MixedCurves(self._weights, [part.curves(rows) for part in self._parts])

    def cost(self) -> Ints | int:
        return reduce(np.maximum, (part.cost() for part in self._parts))

    def risk(self, target: Target) -> Floats:
        return _mix(self._weights, [part.risk(target) for part in self._parts])

    def unfollowed(self, time: Floats | float, since: Floats | None = None) -> Floats:
        return reduce(np.maximum, [part.unfollowed(time, since) for part in self._parts])

    def footing(self, targets: Sequence[Target], ended: float) -> Footing:
        pairs = zip(self._weights, self._parts, strict=True)
        every = [part.footing(targets, ended / weight) for weight, part in pairs]
        return Footing(
            _mix(self._weights, (each.risk for each in every)),
            _mix(self._weights, (each.seen for each in every)),
            reduce(np.minimum, (each.until for each in every)),
        )


class _MixedCurves(Curves):
    def __init__(self, weights: Weights, parts: Sequence[Curves]) -> None:
        self.grid, self._weights, self._parts = parts[0].grid, weights, parts
        self.is_whole = any(part.is_whole for part in parts)
        self.restarts = all(part.restarts for part in parts)

    def survival(self, times: Floats) -> Floats:
        return _mix(self._weights, [part.survival(times) for part in self._parts])

    def chf(self, times: Floats, cause: int | None = None) -> Floats:
        return _mix(self._weights, [part.chf(times, cause) for part in self._parts])

    def incidence(self, times: Floats, cause: int) -> Floats:
        return _mix(self._weights, [part.incidence(times, cause) for part in self._parts])

    def time_lost(self, cause: int) -> Floats:
        return _mix(self._weights, [part.time_lost(cause) for part in self._parts])

    def hazards(self) -> Hazards:
        """Each part's hazard counts by its share of the survivors. With none, the last's does."""
        every = [part.hazards() for part in self._parts]
        alive = [part.survival(self.grid.knots)[:, :-1] for part in self._parts]
        survivors, shares = (
            _mix(self._weights, alive),
            np.zeros((len(every), *every[0].discrete[0].shape)),
        )
        for weight, own, share in zip(self._weights, alive, shares, strict=True):
            np.divide(weight * own, survivors, out=share[:, 1:], where=survivors > 0)
        shares[-1] = 1 - shares[:-1].sum(axis=0)
        discrete = [share * each.discrete for share, each in zip(shares, every, strict=True)]
        increments = _mix(self._weights, (each.increments for each in every))
        return Hazards(self.grid, reduce(np.add, discrete), increments)
