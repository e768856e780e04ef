"""The steps in which a fit differs between the kinds of outcome."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.runner import Runner
from ..base.warnings import Caution
from ..checks.inspections import few_inspections
from ..cox.placing import smoothly_placed
from ..curves.curves import Curves
from ..data.features import Feature
from ..data.params import Params
from ..data.rows import SurvivalData
from ..forest.forest import Forest
from ..model.process import SINGLE_EVENT, Process, RecurrentEvents
from ..outcomes.outcomes import OutcomeKind, Outcomes
from ..outcomes.target import Target
from .exposure import by_rates, of_any
from .imputing import imputed
from .recurrence import changes_after_events, overdispersion
from .weighing import Weighing, by_brier_score, by_likelihood


class Fitting:
    """For an event that comes once, at a known time. The other kinds say where they differ."""

    process: Process = SINGLE_EVENT  # while the fit is under way
    weigh: Weighing = staticmethod(by_brier_score)

    @staticmethod
    def of(data: SurvivalData) -> "Fitting":
        return _KINDS[data.outcomes.kind]

    def for_growth(
        self,
        data: SurvivalData,
        features: tuple[Feature, ...],
        x: Floats,
        params: Params,
        runner: Runner,
    ) -> SurvivalData:
        """With exact times. `x` is the rows as trees of these `features` read them."""
        return data

    def for_cox(self, data: SurvivalData, exact: SurvivalData) -> Outcomes:
        """`exact` is the rows on which the trees grew."""
        return data.outcomes

    def for_tail(self, forest: Forest, data: SurvivalData, risk: Floats) -> Outcomes:
        """With exact times. `risk` [row] is out of bag."""
        return data.outcomes

    def warnings(self, data: SurvivalData, exact: SurvivalData) -> Iterator[Caution]:
        return iter(())

    def fitted_process(self, forest: Forest, in_bag: Ints, data: SurvivalData) -> Process:
        return self.process

    def exposure(self, curves: Curves, rows: Outcomes) -> Floats:
        """[2, 1, row] of the default target, as `Exposures` has them."""
        return of_any(curves, rows)

    def typical_risk(self, rows: Outcomes, target: Target) -> float:
        """A subject's chance of the target's event, over the time that it was watched."""
        subjects = rows.by_subject()[1]
        return float(np.average(target.is_case(subjects), weights=subjects.weight))


class _IntervalCensored(Fitting):
    weigh = staticmethod(by_likelihood)

    def for_growth(
        self,
        data: SurvivalData,
        features: tuple[Feature, ...],
        x: Floats,
        params: Params,
        runner: Runner,
    ) -> SurvivalData:
        return imputed(data, features, x, params, runner)

    def for_cox(self, data: SurvivalData, exact: SurvivalData) -> Outcomes:
        return replace(exact.outcomes, dealt=data.outcomes.folds)

    def for_tail(self, forest: Forest, data: SurvivalData, risk: Floats) -> Outcomes:
        return smoothly_placed(forest.features, data.x_for(forest.features), data.outcomes, risk)

    def warnings(self, data: SurvivalData, exact: SurvivalData) -> Iterator[Caution]:
        return few_inspections(data.outcomes, exact.time)


class _Recurrent(Fitting):
    process = RecurrentEvents()
    weigh = staticmethod(by_likelihood)

    def warnings(self, data: SurvivalData, exact: SurvivalData) -> Iterator[Caution]:
        return changes_after_events(data)

    def fitted_process(self, forest: Forest, in_bag: Ints, data: SurvivalData) -> Process:
        return overdispersion(forest, in_bag, data)

    def exposure(self, curves: Curves, rows: Outcomes) -> Floats:
        return by_rates(curves, rows, [0])

    def typical_risk(self, rows: Outcomes, target: Target) -> float:
        per_subject = target.is_case(rows) @ rows.weight / rows.by_subject()[1].weight.sum()
        return min(float(per_subject), 0.5)


_KINDS: dict[OutcomeKind, Fitting] = {
    "right_censored": Fitting(),
    "interval_censored": _IntervalCensored(),
    "recurrent": _Recurrent(),
}
