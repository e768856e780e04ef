"""Fitting a forest."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ..base.arrays import Ints
from ..base.errors import require
from ..base.runner import Runner, Task
from ..base.warnings import Caution
from ..checks.study import check_study
from ..data.encoding import Encoder
from ..data.features import Feature, discretise
from ..data.params import Params
from ..data.rows import SurvivalData
from ..forest.forest import Forest
from ..growth.blocks import grow_block
from ..inspection.importance import Importance, OutOfBag, importance
from ..outcomes.target import OneCause
from ..splitting.coding import Coded
from ..splitting.rules import require_entry_rule
from ..trees.flat import Trees
from .blend import BlendFit, blended, members_scored, require_blendable

_ROWS_PER_BLOCK = 260_000  # rows x trees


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
    params = (params or Params()).resolve(len(data.x), len(data.features), data.outcomes.thinning)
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
        trees, in_bag = _grow(coded.with_entries(), params, runner)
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
        "n_events": int(outcomes.event.sum()),
        "cause_events": [int(OneCause(k).is_case(outcomes).sum()) for k in range(len(data.causes))],
        "thinning": outcomes.thinning if outcomes.is_truncated else None,
        "warnings": [
            {"code": each.code, "message": each.message, "column": each.feature}
            for each in fitted.warnings
        ],
        "scores": [scores(fitted), *map(scores, fitted.causes)],  # of any event, and of each cause
    }


def _grow(coded: Coded, params: Params, runner: Runner) -> tuple[Trees, Ints]:
    with runner.share(coded) as shared:
        sizes = _block_sizes(params.n_trees, coded.n_rows)
        tasks = [Task((shared, params, number, size), size) for number, size in enumerate(sizes)]
        blocks = list(runner.map("growing", grow_block, tasks))
    trees = Trees.concatenate([block.trees for block in blocks])
    return trees, np.concatenate([block.in_bag for block in blocks])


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


def training_features(data: SurvivalData, params: Params) -> tuple[Feature, ...]:
    """The features as a forest grown on this data has them."""
    x = data.x[data.outcomes.weight > 0] if data.outcomes.is_weighted else data.x
    has_missing = (np.isnan(data.x).sum(axis=0) > 0).tolist()
    ranges = np.column_stack((np.fmin.reduce(x), np.fmax.reduce(x))).tolist()
    features = []
    for given, values, missing, (low, high) in zip(
        data.features, data.x.T, has_missing, ranges, strict=True
    ):
        if given.kind == "factor":
            feature = Feature(given.name, given.labels, None, missing)
        else:
            ends = (low, high) if low <= high else (None, None)  # NaN if all are missing
            feature = Feature(given.name, None, None, missing, *ends)
        require(
            feature.labels is None or not (values < 0).any(),
            f"In training, every value of {feature.name} must be one of its labels.",
        )
        if params.granularity:
            feature = discretise(feature, values, params.granularity)
        features.append(feature)
    return tuple(features)


def _block_sizes(n_trees: int, n_rows: int) -> list[int]:
    """An even number of like blocks, from the data's size alone and never from the processes."""
    count = min(n_trees, 2 * -(-n_trees * n_rows // (2 * _ROWS_PER_BLOCK)))
    return [len(block) for block in np.array_split(np.arange(n_trees), count)]
