"""Inverse probability of censoring weights (IPCW), from G: the chance of still being followed.

G runs on each subject's time since its entry. Where times tie, events come first: their subjects
are not at risk of being censored then.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from ..base.arrays import Bools, Floats, Ints, ratio, sums_by
from ..outcomes.clock import Clock
from ..outcomes.life_table import LifeTable
from ..outcomes.outcomes import Outcomes

FLOOR = 0.02  # of a modelled G, so that no weight exceeds 50
_SLIGHT, _GRAVE = 0.02, 0.06  # shares of the subjects whom no weight stands in for
_MOSTLY_KNOWN = 1 / 3  # of a kind of subject, event-free when last seen


@dataclass(frozen=True)
class Weights:
    """Each subject's share [sample, subject] in a mean at one time."""

    known: Floats  # in a mean that needs the outcome: 0 if it was censored before
    scored: Floats  # in a mean that does not

    def mean(self, values: Floats) -> Floats:
        """[sample, series] of `values` [series, subject], as if nobody were censored."""
        means: Floats = self.known @ values.T
        return np.where(self.scored.any(axis=1, keepdims=True), means, np.nan)


@dataclass(frozen=True)
class Unfollowed:
    """The kinds of subject that are not followed up to some time."""

    subjects: Bools  # [subject]
    event_free: float = 0.0  # the share of them who are so when last seen
    share: float = 0.0  # those as a share of all subjects

    @property
    def matter(self) -> bool:
        return self.share > _SLIGHT

    @property
    def left_out(self) -> Bools:
        """[subject] Where most had the event in time, keeping them distorts a score less."""
        is_unknown = self.event_free > _MOSTLY_KNOWN or self.share > _GRAVE
        return self.subjects & (self.matter and is_unknown)


class FollowUp:
    """How long each subject was watched, and must be watched for its outcome at some time."""

    def __init__(self, outcomes: Outcomes) -> None:
        self._entry = outcomes.entry.times
        self._clock = Clock.of(outcomes.time) if outcomes.entry.is_delayed else None
        self.duration = self.until(outcomes.time)

    def until(self, time: Floats | float) -> Floats:
        """[subject], or [1] for all"""
        since_entry: Floats = time - self._entry.clip(0)
        return self._clock.read(since_entry) if self._clock else since_entry


class Censoring(ABC):
    """Of one or more samples of some subjects, all of whom must have some weight."""

    kind: ClassVar[Literal["marginal", "conditional"]]

    def __init__(self, outcomes: Outcomes, follow_up: FollowUp, weight: Floats) -> None:
        self.outcomes, self.follow_up, self._weight = outcomes, follow_up, weight

    @property
    def is_common(self) -> bool:
        """Whether all subjects have one G at each time."""
        return self.kind == "marginal" and not self.outcomes.entry.is_delayed

    @abstractmethod
    def inverse(self, durations: Floats) -> Floats:
        """[sample, subject] 1 / G just before these durations, or 0 where G is."""

    @abstractmethod
    def weights(self, time: float, is_counted: Bools | bool = True) -> Weights:
        """Among the subjects who entered before the time, and whose like are followed so long."""

    @abstractmethod
    def resampled(self, copies: Ints) -> "Censoring":
        """Of samples that hold `copies` [sample, subject]."""

    def unfollowed(self, time: float, floor: float = FLOOR) -> Unfollowed:
        """Those whose own G is below the floor."""
        return Unfollowed(np.zeros(len(self.outcomes.time), bool))

    def is_followed(self, time: float) -> bool:
        """Whether anyone's outcome at the time is known but by an earlier event."""
        own = self.follow_up
        return bool((own.duration >= own.until(time)).any() or self.outcomes.event.all())

    def is_floored(self, time: float) -> bool:
        """Whether some weight would be larger, but for the floor."""
        return False

    def _outlives(self, time: float, is_closing: Bools | bool) -> Bools:
        """Where follow-up closes at this very time, those censored then are known to outlive it."""
        own, needed = self.follow_up.duration, self.follow_up.until(time)
        is_followed = (own > needed) | ((own == needed) & is_closing)
        return np.where(self.outcomes.event, self.outcomes.time > time, is_followed)


class Marginal(Censoring):
    """One Kaplan-Meier curve of censoring for all subjects. Each sample has its own."""

    kind = "marginal"

    def __init__(self, outcomes: Outcomes, copies: Ints | None = None) -> None:
        weight = outcomes.weight[None] if copies is None else outcomes.weight * copies
        super().__init__(outcomes, FollowUp(outcomes), weight)
        self._times, place = np.unique(self.follow_up.duration, return_inverse=True)
        censored = sums_by(place, weight * ~outcomes.event, len(self._times))
        later = np.zeros(censored.shape)
        later[:, -2::-1] = sums_by(place, weight, len(self._times))[:, :0:-1].cumsum(axis=1)
        stays = np.divide(later, later + censored, out=np.ones(later.shape), where=censored > 0)
        curve = np.insert(stays.cumprod(axis=1), 0, 1, axis=1)
        self._inverse = np.divide(1, curve, out=np.zeros(curve.shape), where=curve > 0)
        self._of_events = self._inverse.take(place, axis=1) * outcomes.event

    def inverse(self, durations: Floats) -> Floats:
        inverse: Floats = self._inverse.take(self._times.searchsorted(durations), axis=1)
        return inverse

    def weights(self, time: float, is_counted: Bools | bool = True) -> Weights:
        needed = self.follow_up.until(time)
        before = self.inverse(needed)
        after = self._inverse.take(self._times.searchsorted(needed, "right"), axis=1)
        scored = self._weight * ((self.outcomes.entry.times < time) & is_counted & (before > 0))
        outlives, survivor = self._outlives(time, after == 0), np.maximum(before, after)
        scored = _shares(scored)
        return Weights(scored * np.where(outlives, survivor, self._of_events), scored)

    def resampled(self, copies: Ints) -> Censoring:
        return Marginal(self.outcomes, copies)


class Conditional(Censoring):
    """A curve for each subject, which runs straight between `knots` and stays in every resample.

    The weights at each time are scaled to a sum of 1 (Hájek, 1971).
    """

    kind = "conditional"

    def __init__(
        self, outcomes: Outcomes, knots: Floats, curves: Floats, copies: Ints | None = None
    ) -> None:
        """`knots` rise from below 0, and `curves` is [subject, knot]."""
        weight = outcomes.weight[None] if copies is None else outcomes.weight * copies
        super().__init__(outcomes, FollowUp(outcomes), weight)
        self._knots, self._curves = knots, curves
        duration = self.follow_up.duration
        longest = duration.max(initial=0)
        # A mean over trees need not reach 0 where the last subject of all is censored.
        self._end = longest if (~outcomes.event & (duration == longest)).any() else np.inf
        self._at_end = self._before(duration)

    def _before(self, durations: Floats) -> Floats:
        knots, rows = self._knots, np.arange(len(self._curves))
        place = np.interp(np.nextafter(durations, -np.inf), knots, np.arange(len(knots)))
        low = place.astype(np.intp)
        start, end = self._curves[rows, low], self._curves[rows, np.ceil(place).astype(np.intp)]
        chance: Floats = (start + (end - start) * (place - low)) * (durations <= self._end)
        return chance

    def inverse(self, durations: Floats) -> Floats:
        return 1 / np.maximum(self._before(durations), FLOOR)[None]

    def _chances(self, time: float) -> tuple[Bools, Floats]:
        """Whose outcome at the time is known, and the chance of that."""
        outlives = self._outlives(time, True)
        chance = np.where(outlives, self._before(self.follow_up.until(time)), self._at_end)
        return outlives | self.outcomes.event, chance

    def _is_scored(self, time: float) -> Bools:
        is_reached = (self.outcomes.entry.times < time) & (self.follow_up.until(time) <= self._end)
        return is_reached & ~self.unfollowed(time).left_out

    def weights(self, time: float, is_counted: Bools | bool = True) -> Weights:
        scored = self._weight * (self._is_scored(time) & is_counted)
        is_known, chance = self._chances(time)
        known = scored * (is_known / np.maximum(chance, FLOOR))
        return Weights(_shares(known), _shares(scored) * known.any(axis=1, keepdims=True))

    def unfollowed(self, time: float, floor: float = FLOOR) -> Unfollowed:
        own, needed = self.outcomes, self.follow_up.until(time)
        has_entered = np.broadcast_to(own.entry.times < time, own.time.shape)
        is_lost: Bools = has_entered & (self._before(needed) < floor)
        if not is_lost.any():
            return Unfollowed(is_lost)
        weight = own.weight[is_lost]
        line = LifeTable.of(self.follow_up.duration[is_lost], own.event[is_lost], weight)
        alive = weight @ line.survival(np.broadcast_to(needed, is_lost.shape)[is_lost])
        return Unfollowed(is_lost, alive / weight.sum(), alive / own.weight[has_entered].sum())

    def is_floored(self, time: float) -> bool:
        is_known, chance = self._chances(time)
        return bool((is_known & (chance < FLOOR) & self._is_scored(time)).any())

    def resampled(self, copies: Ints) -> Censoring:
        return Conditional(self.outcomes, self._knots, self._curves, copies)


def _shares(weight: Floats) -> Floats:
    total = weight.sum(axis=1, keepdims=True)
    shares: Floats = weight * np.nan_to_num(ratio(np.ones(1), total))
    return shares
