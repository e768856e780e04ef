"""The public face of a fitted model."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats, Ints, opens_run
from ..base.caching import cached
from ..base.errors import InvalidInputError, require
from ..base.read_only import ReadOnly
from ..base.warnings import Caution
from ..data.encoding import Encoder
from ..data.features import Feature
from ..data.fingerprint import Fingerprint
from ..data.frames import Columns, number_groups
from ..data.rows import SurvivalData
from ..ensemble.estimators import AveragedCurves, AveragedHazards, Estimator
from ..ensemble.member import Ensemble
from ..ensemble.tables import Tables
from ..intervals.refits import Refits
from ..intervals.spread import Spread
from ..model.layers import Basics, Layer
from ..model.model import Model
from ..model.process import SINGLE_EVENT, Process
from ..model.rows import HeldOut, Rows
from ..monitoring.reference import Reference
from ..outcomes.life_table import LifeTable
from ..outcomes.target import Target
from ..prediction.confidence import Confidence
from ..prediction.elapsed import checked_elapsed, predict_elapsed
from ..prediction.extrapolation import Ranges, about_rows, before_entry, beyond_follow_up
from ..prediction.histories import predict_histories
from ..prediction.outputs import (
    DEFAULT_OUTPUTS,
    Output,
    Prediction,
    checked_outputs,
    checked_times,
    erase,
)
from ..prediction.predicting import predict
from ..prediction.question import Question, checked_shares
from ..tails.tail import Tail
from ..trees.flat import Trees
from ..trees.leaf_curves import TreeWeights
from .blend import Blend
from .calibrator import Calibrator


@lru_cache(maxsize=16)
def _even_ranks(size: int, count: int) -> Ints:
    ranks: Ints = np.linspace(size - 1, 0, count).round().astype(int)[::-1]
    return ranks


@dataclass(frozen=True)
class Forest(ReadOnly):
    """A fitted model: a random survival forest (Ishwaran et al., 2008) and what was fitted on it.

    `fit` and `load_forest` make one. With a blend or a calibration, all outputs are those of the
    whole model. A forest never changes, its arrays are read-only, and any number of threads may use
    it. All times are in the unit of the training times.
    """

    features: tuple[Feature, ...]
    """The features that a row must have."""
    timeline: LifeTable  # of the training rows
    trees: Trees
    weights: Floats | None = None
    """[tree] The weight of each tree, or None if all trees count alike."""
    scaled: bool = True
    """Whether the weights count relative to their sum."""
    causes: tuple[str, ...] = ()
    """The names of the competing causes."""
    has_entry: bool = False
    """Whether some training rows entered late (left truncation)."""
    blend: Blend | None = None  # a Cox model that shares in every output
    # What `fit` knew of it, as plain values. A server that imports the forest shows them.
    record: Mapping[str, Any] | None = field(default=None, compare=False, repr=False)
    layers: tuple[Layer, ...] = ()  # around the trees and the blend, the innermost first
    fingerprint: Fingerprint | None = None  # of the training rows; formats 1 and 2 have none
    first_entry: float | None = None
    """The time before which nobody in training was observed, if that time is late."""
    tail: Tail | None = None  # for `extrapolate`; formats 1 and 2 have none
    process: Process = SINGLE_EVENT  # whether events repeat
    # For drift; formats 1 and 2 have none.
    reference: Reference | None = field(default=None, compare=False, repr=False)

    @property
    def n_trees(self) -> int:
        """The number of trees, including those of weight 0."""
        return len(self.trees)

    @property
    def mean_leaves(self) -> float:
        """The mean number of leaves in a tree."""
        return len(self.trees.leaves.n_rows) / self.n_trees

    @property
    def ranks_rows(self) -> bool:
        """If not, all rows get one curve."""
        return bool(self.model.uses(len(self.features)).any())

    @cached
    def votes(self) -> TreeWeights:
        return TreeWeights.of(self.n_trees, self.weights, self.scaled)

    @cached
    def estimator(self) -> Estimator:
        return (AveragedHazards if self.has_entry else AveragedCurves)(self.timeline)

    @cached
    def ensemble(self) -> Ensemble:
        """The trees alone."""
        return Ensemble(self.trees, self.votes, self.estimator, self.timeline.grid)

    @property
    def every_layer(self) -> tuple[Layer, ...]:
        """The blend, if there is one, and then `layers`."""
        return self.layers if self.blend is None else (self.blend, *self.layers)

    @cached
    def model(self) -> Model:
        """The trees within all their layers. Every output and analysis comes from it."""
        model: Model = self.ensemble
        for layer in self.every_layer:
            model = layer.wrap(model, Basics(self.timeline, self.has_entry))
        return self.process.served(model, self.timeline)

    @property
    def is_recurrent(self) -> bool:
        """Whether the model counts recurrent events."""
        return self.process.repeats

    def target(self, cause: str | None = None) -> Target:
        return self.process.target(self.causes, cause)

    @property
    def targets(self) -> list[Target]:
        """The default one, and then each cause."""
        return list(map(self.target, (None, *self.causes)))

    @property
    def _served_causes(self) -> tuple[str, ...]:
        return self.process.served_causes(self.causes)

    def within(self, layer: Layer) -> "Forest":
        """With one more layer around it."""
        layers = (*self.layers, layer)
        return around(self.ensemble, replace(self, layers=layers, reference=self._of_features))

    @property
    def _of_features(self) -> Reference | None:
        """What still holds of its reference once its risks change."""
        return self.reference and self.reference.without_risk()

    @property
    def is_calibrated(self) -> bool:
        """Whether it was calibrated out of bag. A recalibration on other rows does not count."""
        return any(isinstance(each, Calibrator) and not each.is_external for each in self.layers)

    @cached
    def spread(self) -> Spread | None:
        """What gives its intervals, if it was fitted with them."""
        refits = next((each for each in self.layers if isinstance(each, Refits)), None)
        if refits is None:
            return None
        slopes, added = np.ones(len(self.causes) or 1), np.zeros(len(self.causes) or 1)
        for each in self.layers:
            if isinstance(each, Calibrator):
                slopes *= [multiplier.slope for multiplier in each.multipliers]
                added = np.array(each.variances or added)  # a new level replaces the old
        if self.causes:  # any event gets the mean over the events
            shares = self.timeline.hazards @ self.timeline.at_risk / self.timeline.events.sum()
            slopes, added = np.append(shares @ slopes, slopes), np.append(shares**2 @ added, added)
        weight = self.blend.forest_weight if self.blend else 1.0
        return Spread(refits, self.timeline, weight, slopes.clip(1), added, self.process.repeats)

    @property
    def predictor(self) -> Tables:
        """The tables that the first prediction builds."""
        return self.ensemble.tables

    @cached
    def _encoder(self) -> Encoder:
        return Encoder(self.features)

    @cached
    def _ranges(self) -> Ranges:
        return Ranges(self.features)

    def grid(self, n_times: int = 200) -> Floats:
        """The default times of `predict`: the training event times, thinned evenly by rank.

        Args:
            n_times: The most times to return. 0 keeps all.
        """
        times = self.timeline.times
        if n_times == 0 or n_times >= len(times):
            return times.copy()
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
        level: float | None = None,
        extrapolate: bool = False,
        quantiles: ArrayLike | None = None,
        discount_rate: float = 0.0,
    ) -> Prediction:
        """Predict each row's curves, which are right-continuous step functions.

        Args:
            rows: A data frame, columns by name, or a feature matrix as in `SurvivalData.x`.
            times: The times at which the curves are read. The default is `grid(n_times)`.
            outputs: Which fields of the `Prediction` to compute; `risk` is always computed. For
                recurrent events the default is "expected_events", and the only other is "chf".
            horizon: The time up to which the output "rmst" is taken. That output needs it.
            n_times: The number of default times.
            elapsed: [row] How long each row has already been event-free. All times then count from
                there, and every output is conditional on no event so far.
            threads: The most threads among which many rows are shared. It changes no result.
            level: A confidence level such as 0.95, which adds limits to the outputs. It needs a fit
                with `intervals`.
            extrapolate: Whether to continue each curve by the fitted tail, from where its follow-up
                thins out.
            quantiles: Shares such as [0.1]. Each adds the time by which that share has had the
                event.
            discount_rate: A continuous rate for each unit of time, by which "rmst" is discounted.
        """
        given, of_cells = self._encoder.read(rows)
        x = self._encoder.apply_cut_points(given)
        later = extrapolate, quantiles, discount_rate
        question = self._ask(times, outputs, horizon, n_times, threads, level, *later)
        found = self._answer(Rows(x), question, elapsed)
        far = (*of_cells, *self._ranges.warnings(given))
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
        level: float | None = None,
        extrapolate: bool = False,
        quantiles: ArrayLike | None = None,
        discount_rate: float = 0.0,
    ) -> Prediction:
        """Predict training rows, each by only the trees that left it out.

        The other arguments are those of `predict`.

        Args:
            in_bag: `Fit.in_bag`.
            data: The training rows, in their order. Other rows are refused.
            rows: The part of the training rows to predict. The default is all.
        """
        own = self.held_out(in_bag, data, rows)
        later = extrapolate, quantiles, discount_rate
        question = self._ask(times, outputs, horizon, n_times, threads, level, *later)
        found = self._answer(own, question, elapsed)
        erase(found, is_always_in := ~self.model.answers(own))
        message = "No tree left the row out, so it has no outputs. More trees would cover it."
        never = about_rows("rows_never_out_of_bag", message, is_always_in)
        return replace(found, warnings=(*found.warnings, *never))

    def held_out(self, in_bag: Ints, data: SurvivalData, rows: slice = slice(None)) -> Rows:
        """Some of the training rows, once `in_bag` and `data` are known to be those of the fit."""
        require(
            in_bag.shape == (self.n_trees, (len(data.x) + 7) // 8),
            "in_bag is of other rows: its masks do not match the forest and its training rows.",
        )
        require(
            self.fingerprint is None or self.fingerprint.admits(data.fingerprint(self.features)),
            "in_bag is of other rows: these are not the training rows in the order of the fit. "
            "Give the same data as to `fit`, or leave out `in_bag` for new rows.",
        )
        index = np.arange(*rows.indices(len(data.x)))
        return Rows(data.x_for(self.features, rows), HeldOut(in_bag, data.outcomes.folds, index))

    def _ask(
        self,
        times: ArrayLike | None,
        outputs: Collection[Output],
        horizon: float | None,
        n_times: int,
        threads: int,
        level: float | None,
        extrapolate: bool,
        quantiles: ArrayLike | None,
        discount_rate: float,
    ) -> Question:
        grid = self.grid(n_times) if times is None else checked_times(times)
        limits = None if level is None else self.limits_at(level)
        later = checked_shares(quantiles), discount_rate, self.tail_if(extrapolate)
        outputs = checked_outputs(outputs, quantiles is not None, self.is_recurrent)
        return Question.checked(grid, outputs, horizon, times is not None, threads, limits, *later)

    def tail_if(self, extrapolate: bool) -> Tail | None:
        require(
            not extrapolate or (self.tail is not None and self.scaled),
            "extrapolate needs a model with a tail, and weights that are scaled. Train it again.",
        )
        return self.tail if extrapolate else None

    def _beyond(self, question: Question) -> tuple[Caution, ...]:
        return () if question.tail else beyond_follow_up(question.asked, self.timeline.last_time)

    def limits_at(self, level: float) -> Confidence:
        require(0 < level < 1, "level must lie between 0 and 1.")
        if self.spread is None or not self.scaled:
            raise InvalidInputError(
                "level needs a fit with intervals, and weights that are scaled."
            )
        return Confidence(self.spread, level)

    def _answer(self, rows: Rows, question: Question, elapsed: ArrayLike | None) -> Prediction:
        last_time = self.timeline.last_time
        if elapsed is None:
            found = predict(self.model, rows, question, self._served_causes)
            beyond = self._beyond(question) + before_entry(self.first_entry)
            return replace(found, warnings=found.warnings + beyond) if beyond else found
        lasted = checked_elapsed(elapsed, len(rows))
        require(question.is_asked and len(question.times), "elapsed needs times.")
        found = predict_elapsed(self.model, rows, lasted, question, self._served_causes, last_time)
        early = before_entry(self.first_entry, lasted)
        return replace(found, warnings=found.warnings + early) if early else found

    def predict_history(
        self,
        spells: Columns | ArrayLike,
        start: ArrayLike,
        subject: ArrayLike,
        times: ArrayLike,
        outputs: Collection[Output] = DEFAULT_OUTPUTS,
        horizon: float | None = None,
        *,
        level: float | None = None,
        extrapolate: bool = False,
        quantiles: ArrayLike | None = None,
        discount_rate: float = 0.0,
    ) -> Prediction:
        """Predict for subjects whose features change over time (time-varying covariates).

        There is one result for each subject, in the order in which the subjects first appear. It is
        conditional on no event before the subject's first `start`. `risk` is the cumulative hazard
        at the largest of `times`, and a cause's risk is its incidence at that time. The other
        arguments are those of `predict`.

        Args:
            spells: The features of each spell. They hold until the subject's next `start`.
            start: [spell] The time at which each spell begins.
            subject: [spell] The subject to which each spell belongs.
            times: The times at which the curves are read, on the same clock as `start`.
        """
        later = extrapolate, quantiles, discount_rate
        question = self._ask(checked_times(times), outputs, horizon, 0, 1, level, *later)
        (given, of_cells), begin = self._encoder.read(spells), checked_times(start)
        number = of_spell = number_groups(subject)
        require(len(question.times), "times must not be empty.")
        require(len(given) == len(begin) == len(number), "Each spell needs a start and a subject.")
        order = np.lexsort((begin, number))
        begin, number, given = begin[order], number[order], given[order]
        require(opens_run(number, begin).all(), "Two spells of one subject have the same start.")
        x = self._encoder.apply_cut_points(given)
        found = predict_histories(
            self.model, x, number, begin, question, self._served_causes, len(self.causes)
        )
        far = [
            replace(each, rows=tuple(np.unique(owner[list(each.rows)]).tolist()))
            for owner, warnings in ((of_spell, of_cells), (number, self._ranges.warnings(given)))
            for each in warnings
        ]
        beyond = self._beyond(question)
        early = before_entry(self.first_entry, begin[opens_run(number)])
        return replace(found, warnings=(*far, *found.warnings, *beyond, *early))

    def with_weights(self, weights: ArrayLike, scale: bool = True) -> "Forest":
        """Return a forest with the same trees and other weights.

        It fits nothing again, so the tail stays that of the old weights, and a calibrated forest is
        refused. `reweight` fits both anew.

        Args:
            weights: [tree] Numbers of 0 or more, not all 0, such as those from `fit_weights`.
            scale: Whether to scale the weights to a sum of 1. Otherwise they count as given, and
                the curves need not be probabilities.
        """
        require(
            not any(isinstance(each, Calibrator) for each in self.layers),
            "A calibration holds only for the weights that it was fitted to. Use reweight.",
        )
        given = np.array(weights, np.float64)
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
        return replace(
            self, weights=given, scaled=scale, record=record, reference=self._of_features
        )


def around(ensemble: Ensemble, forest: Forest) -> Forest:
    """The new `forest` takes over this member of its own trees, with all that it has prepared."""
    vars(forest)["ensemble"] = ensemble
    return forest
