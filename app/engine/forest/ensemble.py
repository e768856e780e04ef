"""A grown forest."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats, Ints, opens_run
from ..base.errors import require
from ..data.encoding import Encoder
from ..data.features import Feature
from ..data.frames import Columns, number_groups, numbers_of
from ..data.life_table import Timeline
from ..data.rows import SurvivalData
from ..prediction.blending import Blend, BlendedPredictor
from ..prediction.elapsed import predict_elapsed
from ..prediction.estimators import AveragedCurves, AveragedHazards, Estimator
from ..prediction.evidence import Ranges, about_rows
from ..prediction.histories import predict_histories
from ..prediction.outputs import DEFAULT_OUTPUTS, Output, Prediction, Question, erase
from ..prediction.predicting import Predictor
from ..trees.bags import Voters
from ..trees.flat import Trees
from ..trees.leaf_curves import Votes


def checked_times(times: ArrayLike) -> Floats:
    require(np.ndim(times) == 1, "times must be a list of numbers >= 0.")
    grid = numbers_of(times, "times")
    require((grid >= 0).all(), "times must be a list of numbers >= 0.")
    return grid


def _question(
    times: Floats,
    outputs: Collection[Output],
    horizon: float | None,
    is_asked: bool,
    threads: int = 1,
) -> Question:
    unknown = set(outputs) - {*DEFAULT_OUTPUTS, "rmst"}
    require(not unknown, f"Unknown outputs: {', '.join(sorted(unknown))}.")
    asked = times.max(initial=0) if is_asked else 0
    if "rmst" in outputs:
        require(horizon is not None and 0 <= horizon < np.inf, "rmst needs a finite horizon.")
        asked = max(asked, horizon or 0)
    return Question(times, outputs, horizon or 0.0, float(asked), is_asked, threads)


@lru_cache(maxsize=16)
def _even_ranks(size: int, count: int) -> Ints:
    ranks: Ints = np.linspace(size - 1, 0, count).round().astype(int)[::-1]
    return ranks


@dataclass(frozen=True)
class Forest:
    features: tuple[Feature, ...]
    timeline: Timeline  # of the training rows
    trees: Trees
    weights: Floats | None = None  # [tree]; None weighs all alike
    scaled: bool = True  # whether the weights count relative to their sum
    causes: tuple[str, ...] = ()
    has_entry: bool = False  # whether some training rows entered late
    blend: Blend | None = None  # a Cox model that shares in every output
    # What `fit` knew of it, as plain values. A server that imports the forest shows them.
    record: Mapping[str, Any] | None = field(default=None, compare=False, repr=False)

    @property
    def n_trees(self) -> int:
        return len(self.trees)

    @property
    def mean_leaves(self) -> float:
        return len(self.trees.leaves.n_rows) / self.n_trees

    @property
    def ranks_rows(self) -> bool:
        """If not, all rows get one curve."""
        return self.trees.has_splits or self.blend is not None

    @cached_property
    def votes(self) -> Votes:
        return Votes.of(self.n_trees, self.weights, self.scaled)

    @cached_property
    def estimator(self) -> Estimator:
        return (AveragedHazards if self.has_entry else AveragedCurves)(self.timeline)

    @cached_property
    def predictor(self) -> Predictor:
        if self.blend:
            return BlendedPredictor(self.trees, self.votes, self.estimator, self.blend)
        return Predictor(self.trees, self.votes, self.estimator, self.causes)

    @cached_property
    def _encoder(self) -> Encoder:
        return Encoder(self.features)

    @cached_property
    def _ranges(self) -> Ranges:
        return Ranges(self.features)

    def grid(self, n_times: int = 200) -> Floats:
        """The training event times, thinned evenly by rank to `n_times`; 0 keeps all."""
        times = self.timeline.times
        if n_times == 0 or n_times >= len(times):
            return times
        return times.take(_even_ranks(len(times), n_times))

    def predict(
        self,
        rows: Columns | ArrayLike,
        times: ArrayLike | None = None,
        outputs: Collection[Output] = DEFAULT_OUTPUTS,
        horizon: float | None = None,
        n_times: int = 200,
        *,
        elapsed: ArrayLike | None = None,
        threads: int = 1,
    ) -> Prediction:
        """The ensemble's curves at `times`, by default `grid(n_times)`, as right-continuous steps.

        `rows` is columns by name, or a feature matrix. The output "rmst" needs a `horizon`.
        With `elapsed` [row], all times count from then, and every output is given no event so far.
        Many rows are shared among up to `threads` threads, which changes no result.
        """
        given, odd = self._encoder.read(rows)
        x = self._encoder.apply_cut_points(given)
        question = self._ask(times, outputs, horizon, n_times, threads)
        found = self._answer(x, question, elapsed, None)
        far = (*odd, *self._ranges.warnings(given))
        return replace(found, warnings=(*far, *found.warnings)) if far else found

    def predict_out_of_bag(
        self,
        in_bag: Ints,
        data: SurvivalData,
        times: ArrayLike | None = None,
        outputs: Collection[Output] = DEFAULT_OUTPUTS,
        horizon: float | None = None,
        n_times: int = 200,
        *,
        elapsed: ArrayLike | None = None,
        rows: slice = slice(None),
        threads: int = 1,
    ) -> Prediction:
        """As `predict`, for `rows` of the training data, each by the trees that left it out."""
        require(in_bag.shape == (self.n_trees, (len(data.x) + 7) // 8), "in_bag is of other rows.")
        voters = Voters.of(in_bag, data.outcomes.folds, np.arange(*rows.indices(len(data.x))))
        is_always_in = voters.trees @ self.votes.of_tree == 0
        voters.trees[is_always_in] = True
        question = self._ask(times, outputs, horizon, n_times, threads)
        found = self._answer(data.x_for(self.features, rows), question, elapsed, voters)
        erase(found, is_always_in)
        message = "No tree left the row out, so it has no outputs. More trees would cover it."
        never = about_rows("rows_never_out_of_bag", message, is_always_in)
        return replace(found, warnings=(*found.warnings, *never))

    def _ask(
        self,
        times: ArrayLike | None,
        outputs: Collection[Output],
        horizon: float | None,
        n_times: int,
        threads: int,
    ) -> Question:
        grid = self.grid(n_times) if times is None else checked_times(times)
        return _question(grid, outputs, horizon, times is not None, threads)

    def _answer(
        self, x: Floats, question: Question, elapsed: ArrayLike | None, voters: Voters | None
    ) -> Prediction:
        if elapsed is None:
            return self.predictor.predict(x, question, voters)
        lasted = numbers_of(elapsed, "elapsed")
        require(
            lasted.shape == (len(x),) and np.isfinite(lasted).all() and (lasted >= 0).all(),
            "elapsed needs a finite number >= 0 for each row.",
        )
        require(question.is_asked and len(question.times), "elapsed needs times.")
        return predict_elapsed(self.predictor, x, lasted, question, voters)

    def predict_history(
        self,
        spells: Columns | ArrayLike,
        start: ArrayLike,
        subject: ArrayLike,
        times: ArrayLike,
        outputs: Collection[Output] = DEFAULT_OUTPUTS,
        horizon: float | None = None,
    ) -> Prediction:
        """One result per subject, in the order met, given no event before its first `start`.

        A spell's features hold until the subject's next `start`. `risk` is the CHF at the largest
        of `times`, and a cause's risk is its incidence there.
        """
        question = _question(checked_times(times), outputs, horizon, is_asked=True)
        (given, odd), begin = self._encoder.read(spells), checked_times(start)
        number = of_spell = number_groups(subject)
        require(len(question.times), "times must not be empty.")
        require(len(given) == len(begin) == len(number), "Each spell needs a start and a subject.")
        order = np.lexsort((begin, number))
        begin, number, given = begin[order], number[order], given[order]
        require(opens_run(number, begin).all(), "Two spells of one subject have the same start.")
        x = self._encoder.apply_cut_points(given)
        found = predict_histories(self.predictor, x, number, begin, question)
        far = [
            replace(each, rows=tuple(np.unique(owner[list(each.rows)]).tolist()))
            for owner, warnings in ((of_spell, odd), (number, self._ranges.warnings(given)))
            for each in warnings
        ]
        return replace(found, warnings=(*far, *found.warnings))

    def with_weights(self, weights: ArrayLike, scale: bool = True) -> "Forest":
        """The same trees, weighted. Unless scaled to sum to one, curves are no probabilities."""
        given = np.asarray(weights, np.float64)
        require(
            given.shape == (self.n_trees,),
            f"There must be one weight per tree: {self.n_trees}, not {given.size}.",
        )
        require(
            np.isfinite(given).all() and (given >= 0).all() and given.any(),
            "Weights must be finite and >= 0, and not all 0.",
        )
        if scale:
            given = given / given.max()  # their sum might overflow
            given /= given.sum()
        record = self.record and {**self.record, "scores": None}
        return replace(self, weights=given, scaled=scale, record=record)
