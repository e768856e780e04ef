"""Fitting a forest."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, replace
from typing import Any

from ..base.arrays import Ints
from ..base.errors import require
from ..base.runner import Runner
from ..base.warnings import Caution
from ..checks.study import check_study
from ..data.encoding import Encoder
from ..data.params import Params
from ..data.rows import SurvivalData
from ..forest.forest import Forest
from ..growth.growing import grow, training_features
from ..inspection.importance import Importance, OutOfBag, importance
from ..outcomes.target import OneCause
from ..splitting.coding import Coded
from ..splitting.rules import require_entry_rule
from .blend import BlendFit, blended, members_scored, require_blendable


@dataclass(frozen=True)
class CauseFit:
    """The out-of-bag error and VIMP of one competing cause."""

    name: str
    out_of_bag: OutOfBag
    importance: Importance | None


@dataclass(frozen=True)
class Fit:
    """A fitted model, with what only its training rows can tell about it."""

    forest: Forest
    params: Params  # with the defaults filled in
    in_bag: Ints  # [tree, byte] one bit per training row, the lowest bit first
    out_of_bag: OutOfBag
    importance: Importance | None  # by permutation, if `params.vimp`
    warnings: tuple[Caution, ...] = ()
    causes: tuple[CauseFit, ...] = ()
    blend: BlendFit | None = None  # if `params.blend` asks for one


def fit(data: SurvivalData, params: Params | None = None, runner: Runner | None = None) -> Fit:
    """Grow a random survival forest (Ishwaran et al., 2008), and score it out of bag.

    A seed gives the same result on any runner.
    """
    runner = runner or Runner()
    require(data.event.any(), "There are no events.")
    require(data.outcomes.event.any(), "Every event has the weight 0.")
    data = data.without_idle_entry()
    spells = len(data.x) / data.outcomes.n_subjects
    n_rows, n_features = data.x.shape
    params = (params or Params()).resolve(n_rows, n_features, data.outcomes.thinning, spells)
    require(
        data.weight is None or params.sampling != "none",
        "Row weights act through random samples, so they need sampling other than 'none'.",
    )
    if has_entry := data.outcomes.is_truncated:
        require_entry_rule(params)
    require_blendable(params, len(data.causes))
    runner.report("preparing", 0, 1)
    features = training_features(data, params)
    coded = Coded.of(data, features, Encoder(features).apply_cut_points(data.x))
    with ThreadPoolExecutor(1) as aside:  # so that a pool does not stand idle during the checks
        checked = aside.submit(check_study, data, coded, params)
        trees, in_bag = grow(coded, params, runner)
    warnings = checked.result()
    del coded

    forest = Forest(
        features,
        data.outcomes.life_table,
        trees,
        causes=data.causes,
        has_entry=has_entry,
        fingerprint=data.fingerprint(features),
    )
    if params.blend == "cox":
        forest, of_blend = blended(forest, in_bag, data, runner)
        warnings += of_blend
    fitted = replace(score(forest, in_bag, data, params, runner), warnings=warnings)
    return replace(fitted, forest=replace(forest, record=_record(fitted, data)))


def _record(fitted: Fit, data: SurvivalData) -> dict[str, Any]:
    def scores(part: Fit | CauseFit) -> dict[str, Any]:
        vimp = part.importance and [None if v != v else v for v in part.importance.vimp.tolist()]
        return {"oob_error": part.out_of_bag.error, "vimp": vimp}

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
