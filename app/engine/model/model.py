"""What every model offers. Predictions, scores and inspections use nothing else of it."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import partial

import numpy as np

from ..base.arrays import Bools, Floats, Ints, slices
from ..base.errors import InvalidInputError
from ..base.runner import Runner
from ..curves.time_grid import TimeGrid
from ..outcomes.target import Target
from . import agnostic
from .estimates import Demand, Predictor
from .questions import Means, Perturbation, Profile, Reading
from .rows import Rows


class Model(ABC):
    """A member is fitted to data, as the forest and the Cox model are. Others hold `children`.

    A model must give its `grid` and a `predictor`. The rest has defaults that work from those,
    which a model replaces where it has a faster way.
    """

    grid: TimeGrid
    children: tuple["Model", ...] = ()

    @abstractmethod
    def predictor(self, demand: Demand) -> Predictor: ...

    @property
    def rows_at_once(self) -> int:
        """How many rows to give its predictor in one call."""
        return min((child.rows_at_once for child in self.children), default=100_000)

    def members(self) -> list[tuple[float, "Model"]]:
        """Each with its weight."""
        return [each for child in self.children for each in child.members()] or [(1.0, self)]

    def uses(self, n_features: int) -> Bools:
        """[feature] whether it can change a prediction."""
        of_children = [child.uses(n_features) for child in self.children]
        return np.any(of_children, axis=0) if of_children else np.ones(n_features, bool)

    def answers(self, rows: Rows) -> Bools:
        """[row] false for a training row that no part of some member left out."""
        answers: Bools = np.all(
            [np.ones(len(rows), bool), *(child.answers(rows) for child in self.children)], axis=0
        )
        return answers

    def perturbed_risks(self, rows: Rows, question: Perturbation, runner: Runner) -> Floats:
        """[1 + group, training row] plain, then with each group perturbed. NaN with no answer."""
        predictor = self.predictor(Demand(len(rows), np.zeros(0), whole=True))
        read = partial(agnostic.risk_of, question.target)
        risks = agnostic.permuted(read, predictor, self.rows_at_once, rows, question, runner)
        return np.where(self.answers(rows), risks, np.nan)

    def perturbed_chances(
        self, rows: Rows, wanted: Ints, reading: Reading, question: Perturbation, runner: Runner
    ) -> Floats:
        """[1 + group, wanted row] the same for a reading of the wanted rows at one time."""
        predictor = self.predictor(Demand(len(wanted), reading.times, reading.start.is_delayed))
        read = partial(agnostic.chance_of, reading, question.target)
        own = replace(question, outcomes=question.outcomes.take(wanted))
        return agnostic.permuted(read, predictor, self.rows_at_once, rows[wanted], own, runner)

    def dependence(self, profile: Profile, runner: Runner) -> Means:
        profile = agnostic.sampled(profile)
        predictor = self.predictor(Demand(len(profile.x), profile.times, whole=True))
        return agnostic.means_over_rows(predictor, profile, runner)

    def contributions(
        self, x: Floats, target: Target, time: float | None, runner: Runner
    ) -> tuple[float, Floats]:
        """A baseline, and [row, feature] what each feature adds to it.

        They sum to the target's `output` at the time, or without a time to its risk.
        """
        raise InvalidInputError("This model's predictions have no exact parts to explain them by.")

    def outputs(self, x: Floats, target: Target, time: float | None) -> Floats:
        """[row] what `contributions` sum to."""
        times, found = np.array([time or 0.0]), np.empty(len(x))
        predictor = self.predictor(Demand(len(x), times))
        for part in slices(len(x), self.rows_at_once):
            estimates = predictor(Rows(x[part]))
            if time is None and target.cause is None:
                found[part] = estimates.risk(target)
                continue
            for some, curves in estimates.batches(part.start):
                at_time = target.reported(target.event_free(curves, times)[:, 0])
                found[some] = target.risk(curves) if time is None else at_time
        return found
