"""Fitting a forest."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Ints
from ..base.errors import require
from ..base.runner import Runner
from ..base.warnings import Caution
from ..checks.study import check_study
from ..data.encoding import Encoder
from ..data.params import Params
from ..data.rows import SurvivalData
from ..ensemble.member import OfOneFit
from ..forest.forest import Forest, around
from ..forest.watching import reference_of
from ..growth.growing import grow, training_features
from ..inspection.importance import Importance, OutOfBag, importance
from ..model.questions import Perturbation
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import OneCause
from ..prediction.extrapolation import before_entry
from ..splitting.coding import Coded
from ..splitting.rules import require_entry_rule
from .blend import BlendFit, members_scored, with_cox
from .calibration import calibrated, uncalibrated
from .kinds import Fitting
from .slope_check import check_slopes
from .tail import fit_tail
from .thinning import Sketch

_EARLY = 0.05  # of the median event time


@dataclass(frozen=True)
class CauseFit:
    """The out-of-bag scores of one competing cause."""

    name: str
    """The name of the cause."""
    out_of_bag: OutOfBag
    """The out-of-bag risks of this cause, and their error."""
    importance: Importance | None
    """The permutation importance for this cause, if `params.vimp` is true."""
    calibration_slope: float | None = None
    """As `Fit.calibration_slope`, for this cause."""


@dataclass(frozen=True)
class Fit:
    """The result of `fit`: the model, with what only its training rows can tell about it."""

    forest: Forest
    """The fitted model."""
    params: Params
    """The parameters, with the defaults filled in."""
    in_bag: Ints
    """[tree, byte] Which rows each tree drew: one bit for each training row, the lowest first."""
    out_of_bag: OutOfBag
    """The out-of-bag risks and their error."""
    importance: Importance | None
    """The permutation importance of each feature, if `params.vimp` is true."""
    warnings: tuple[Caution, ...] = ()
    """Reasons to doubt the study or the fit."""
    causes: tuple[CauseFit, ...] = ()
    """The scores of each competing cause."""
    blend: BlendFit | None = None
    """The weight and the errors of the blend's parts, if `params.blend` asks for a blend."""
    calibration_slope: float | None = None
    """The out-of-bag slope, before any calibration. Above 1, the risks are too alike."""


def fit(data: SurvivalData, params: Params | None = None, runner: Runner | None = None) -> Fit:
    """Grow a random survival forest (Ishwaran et al., 2008), and score it out of bag.

    A row is out of bag for the trees whose samples left it out. A given seed leads to the same
    result on any runner.

    Args:
        data: The training rows.
        params: The parameters. The default is `Params()`.
        runner: Where the work runs. The default is the calling thread.
    """
    runner = runner or Runner()
    require(data.event.any(), "There are no events.")
    require(data.outcomes.event.any(), "Every event has the weight 0.")
    data = data.without_idle_entry()
    params = params_for(data, params or Params())
    runner.report("preparing", 0, 1)
    features = training_features(data, params)
    x = Encoder(features).apply_cut_points(data.x)
    kind = Fitting.of(data)
    coded = Coded.of(exact := kind.for_growth(data, features, x, params, runner), features, x)
    del x
    with ThreadPoolExecutor(1) as aside:  # so that a pool does not stand idle during the checks
        checked = aside.submit(check_study, exact, coded, params)
        trees, in_bag = grow(coded, params, runner)
    first_entry = _first_entry(exact.outcomes)
    warnings = (*checked.result(), *before_entry(first_entry), *kind.warnings(data, exact))
    forest = Forest(
        features,
        exact.outcomes.life_table,
        trees,
        causes=data.causes,
        has_entry=data.outcomes.is_truncated,
        fingerprint=data.fingerprint(features),
        first_entry=first_entry,
        process=kind.process,
    )
    forest = around(OfOneFit(trees, forest.votes, forest.estimator, forest.timeline.grid), forest)
    kept = coded if params.intervals else None
    del coded
    forest, of_cox = with_cox(forest, in_bag, data, exact, kept, params, runner)
    del kept
    fitted = finished(forest, in_bag, data, params, runner)
    return _recorded(fitted, data, warnings + of_cox)


def params_for(data: SurvivalData, params: Params) -> Params:
    """With the defaults filled in, if they suit these rows, which have no idle entry times."""
    spells = len(data.x) / data.outcomes.n_subjects
    n_rows, n_features = data.x.shape
    params = params.resolve(n_rows, n_features, data.outcomes.thinning, spells)
    require(
        data.weight is None or params.sampling != "none",
        "Row weights act through random samples, so they need sampling other than 'none'.",
    )
    if data.outcomes.is_truncated:
        require_entry_rule(params)
    return params


def reweight(
    fitted: Fit, data: SurvivalData, weights: ArrayLike, runner: Runner | None = None
) -> Fit:
    """Give the trees other weights, and fit the calibration, the tail and the scores again.

    Args:
        fitted: The result of `fit`.
        data: Its training rows, in their original order.
        weights: [tree] Numbers of 0 or more, not all 0, such as those from `fit_weights`. They are
            scaled to a sum of 1.
        runner: Where the work runs.
    """
    forest, data = uncalibrated(fitted.forest).with_weights(weights), data.without_idle_entry()
    again = finished(forest, fitted.in_bag, data, fitted.params, runner or Runner())
    kept = tuple(each for each in fitted.warnings if each.code != "miscalibrated")
    return _recorded(again, data, kept)


def _first_entry(outcomes: Outcomes) -> float | None:
    """None if it is early beside the times of the events."""
    line, has_weight = outcomes.life_table, outcomes.weight > 0
    first = float(np.broadcast_to(outcomes.entry.times, has_weight.shape)[has_weight].min())
    return first if first > _EARLY * line.times[len(line.times) // 2] else None


def finished(
    forest: Forest, in_bag: Ints, data: SurvivalData, params: Params, runner: Runner
) -> Fit:
    """Scored, checked, with a tail and a reference, and calibrated anew if `params` asks for it."""
    plain, kind = uncalibrated(forest), Fitting.of(data)
    if params.calibrate:
        rows, targets = plain.held_out(in_bag, data), plain.targets
        questions = (Perturbation(data.outcomes, [], target) for target in targets)
        fitted = score(calibrated(plain, in_bag, data, runner), in_bag, data, params, runner)
        risks = [plain.model.perturbed_risks(rows, each, runner)[0] for each in questions]
    else:
        fitted = score(plain, in_bag, data, params, runner)
        risks = [fitted.out_of_bag.risk, *(each.out_of_bag.risk for each in fitted.causes)]
    sketch = Sketch.of(plain, in_bag, data)
    (slope, *by_cause), warnings = check_slopes(sketch, data, risks)
    placed = kind.for_tail(forest, data, risks[0])
    tail = fit_tail(sketch, placed, np.array(risks[bool(forest.causes) :]))
    process = kind.fitted_process(fitted.forest, in_bag, data)
    reference = reference_of(forest, in_bag, data, fitted.out_of_bag.risk)
    causes = zip(fitted.causes, by_cause, strict=True)
    return replace(
        fitted,
        forest=replace(fitted.forest, tail=tail, process=process, reference=reference),
        calibration_slope=slope,
        causes=tuple(replace(each, calibration_slope=own) for each, own in causes),
        warnings=() if params.calibrate else tuple(warnings),
    )


def _recorded(fitted: Fit, data: SurvivalData, earlier: tuple[Caution, ...]) -> Fit:
    """With the warnings of the earlier stages first, and with its record in its forest."""
    fitted = replace(fitted, warnings=earlier + fitted.warnings)
    return replace(fitted, forest=replace(fitted.forest, record=_record(fitted, data)))


def _record(fitted: Fit, data: SurvivalData) -> dict[str, Any]:
    def scores(part: Fit | CauseFit) -> dict[str, Any]:
        vimp = part.importance and [None if v != v else v for v in part.importance.vimp.tolist()]
        return {
            "oob_error": part.out_of_bag.error,
            "vimp": vimp,
            "calibration_slope": part.calibration_slope,
        }

    outcomes = data.outcomes
    return {
        "params": asdict(fitted.params),
        "n_rows": len(data.x),
        "n_subjects": outcomes.n_subjects,
        "n_events": int(outcomes.event.sum()),
        "cause_events": [int(OneCause(k).is_case(outcomes).sum()) for k in range(len(data.causes))],
        "thinning": outcomes.thinning if outcomes.is_truncated else None,
        "warnings": [
            {"code": each.code, "message": each.message, "column": each.feature}
            for each in fitted.warnings
        ],
        "scores": [scores(fitted), *map(scores, fitted.causes)],  # of any event, and of each cause
    }


def score(forest: Forest, in_bag: Ints, data: SurvivalData, params: Params, runner: Runner) -> Fit:
    """The out-of-bag error, and VIMP if `params` asks for it, for any event and for each cause."""

    def scores(cause: str | None) -> tuple[OutOfBag, Importance | None]:
        groups, seed = None if params.vimp else dict[str, list[str]](), params.seed or 0
        found = importance(
            forest, in_bag, data, groups=groups, seed=seed, runner=runner, cause=cause
        )
        return found.out_of_bag, found if params.vimp else None

    whole = Fit(forest, params, in_bag, *scores(None))
    return replace(
        whole,
        causes=tuple(CauseFit(name, *scores(name)) for name in forest.causes),
        blend=members_scored(forest, in_bag, data, whole.out_of_bag.error, runner)
        if params.blend == "cox"
        else None,
    )
