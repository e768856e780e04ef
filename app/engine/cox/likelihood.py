"""The partial likelihood with Efron's ties, for several weightings of the rows at once."""

import numpy as np

from ..base.arrays import Floats, opens_run, run_sizes, running, starts
from ..outcomes.outcomes import Outcomes

_TINY = 1e-300


class Likelihood:
    def __init__(self, outcomes: Outcomes, weights: Floats) -> None:
        """The rows come by falling time. `weights` is [fit, row]."""
        self._weights, self._events = weights, np.flatnonzero(outcomes.event)
        opens = opens_run(outcomes.time[self._events])
        self._ties = run_sizes(opens)
        self._first, times = starts(self._ties), outcomes.time[self._events[opens]]
        # Event times fall too. A row is at risk from the `_since`-th to before the `_until`-th.
        self._since = np.searchsorted(-times, -outcomes.time)
        self._until = np.searchsorted(-times, -outcomes.entry.times)
        self._last_at_risk = np.searchsorted(-outcomes.time, -times, "right") - 1
        late = outcomes.entry.late_rows()
        self._by_entry = late[np.argsort(-outcomes.entry.times[late], kind="stable")]
        self._n_to_come = np.searchsorted(-outcomes.entry.times[self._by_entry], -times, "right")
        self._event_weights = own = weights.take(self._events, axis=1)
        counts = own > 0
        n_tied = self._per_event(np.maximum(self._per_time(counts * 1.0), 1))
        self._gone = np.maximum(running(counts, self._ties) - 1, 0) / n_tied
        self._gone *= not outcomes.is_recurrent  # nobody leaves, as in Breslow's ties
        self._mean_weight = self._per_event(self._per_time(own)) / n_tied * counts

    def value(self, log_risks: Floats) -> Floats:
        """[fit] the log likelihood of `log_risks` [fit, row]."""
        return self._parts(log_risks)[0]

    def with_slopes(self, log_risks: Floats) -> tuple[Floats, Floats]:
        """Also its derivative by each log risk."""
        value, risks, hazard = self._parts(log_risks)
        so_far = self._cumulative(hazard)
        exposure = so_far.take(self._since, axis=1)
        exposure -= so_far.take(self._until, axis=1)
        slopes = np.multiply(risks, -exposure, out=exposure)
        relief = self._per_event(self._per_time(hazard * self._gone))
        slopes[:, self._events] += self._event_weights + risks.take(self._events, axis=1) * relief
        return value, slopes

    def baseline(self, log_risks: Floats) -> Floats:
        """[fit, bin] the CHF at log risk 0, by rising time. Tied events come one after another,
        so that exp(−CHF) is near the Kaplan-Meier curve however heavy the ties."""
        so_far = self._cumulative(self._parts(log_risks)[2])[:, ::-1]
        hazard: Floats = so_far * np.exp(-log_risks.max(axis=1, keepdims=True))
        return hazard

    def _parts(self, log_risks: Floats) -> tuple[Floats, Floats, Floats]:
        """The value, the weighted risks [fit, row], and each event's step of the hazard."""
        lowered = log_risks - log_risks.max(axis=1, keepdims=True)
        risks = np.exp(lowered)
        risks *= self._weights
        at_risk = risks.cumsum(axis=1).take(self._last_at_risk, axis=1)
        dying = self._per_time(risks.take(self._events, axis=1))
        if len(self._by_entry):
            to_come = risks.take(self._by_entry, axis=1).cumsum(axis=1)
            at_risk -= to_come.take(self._n_to_come - 1, axis=1) * (self._n_to_come > 0)
            np.maximum(at_risk, dying, out=at_risk)  # against rounding
        left = self._per_event(at_risk) - self._gone * self._per_event(dying) + _TINY
        gains = self._event_weights * lowered.take(self._events, axis=1)
        return (
            (gains - self._mean_weight * np.log(left)).sum(axis=1),
            risks,
            self._mean_weight / left,
        )

    def _cumulative(self, steps: Floats) -> Floats:
        """[fit, time + 1] the sums of `steps` [fit, event] at each time and the earlier ones."""
        sums = np.zeros((len(steps), len(self._ties) + 1))
        sums[:, :-1] = self._per_time(steps)[:, ::-1].cumsum(axis=1)[:, ::-1]
        return sums

    def _per_time(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._first, axis=1)

    def _per_event(self, values: Floats) -> Floats:
        return values.repeat(self._ties, axis=1)
