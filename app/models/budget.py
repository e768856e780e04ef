"""Whether a fit can be afforded: the limits on trees, pairs and memory."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from app.common.errors import InvalidError, over_limit
from app.common.schemas import Notice
from app.database.orm import Json
from app.datasets.orm import DatasetRow
from app.engine import InvalidInputError, Params
from app.engine.arrays import Bools, Ints
from app.engine.choices import MOST_LABELS, REFIT_TREES, require_entry_rule
from app.jobs.queue import Needs
from app.models.schemas import ModelFeature, TrainParams
from app.runtime.memory import too_much
from app.runtime.settings import Settings

_PAIRS_PER_SECOND, _CELLS_PER_SECOND = 1e8, 3e8  # of one process, roughly
_PAIRS_WORTH_A_WARNING = 1e9
_BYTES_OF_BLOCK = 30e6, 70e6  # in a small fit, and in a large one


@dataclass(frozen=True)
class Shape:
    n_rows: int
    n_events: int
    n_levels: Ints  # [feature] distinct values, with missing as one
    is_factor: Bools  # [feature]
    n_causes: int = 0
    thinning: float | None = None  # of the risk sets, if some rows enter late
    n_subjects: int | None = None

    @classmethod
    def of(
        cls, n_rows: int, n_events: int, features: list[ModelFeature], dataset: DatasetRow
    ) -> "Shape":
        counts = {c["name"]: c["n_distinct"] + (c["n_missing"] > 0) for c in dataset.columns}
        n_levels = np.array([counts.get(feature.name, n_rows) for feature in features])
        return cls(n_rows, n_events, n_levels, np.array([f.kind == "factor" for f in features]))


def resolve(given: Json, shape: Shape, is_weighted: bool, field: str = "params") -> Params:
    sizes = shape.n_rows, len(shape.n_levels)
    spells = shape.n_rows / (shape.n_subjects or shape.n_rows)
    try:
        params = Params(**given).resolve(*sizes, shape.thinning or 1, spells)
        if shape.thinning:
            require_entry_rule(params)
    except InvalidInputError as error:
        raise InvalidError("invalid_params", str(error), field=field) from error
    if is_weighted and params.sampling == "none":
        detail = "Weights act through random samples, so `weight_column` needs another `sampling`."
        raise InvalidError("invalid_params", detail, field=field)
    return params


def changed_search(given: Json, params: Params) -> list[Notice]:
    message = (
        "The `search` 'binned' needs the `split_rule` 'logrank' and an `nsplit` above 0, so the "
        "search is 'exact'."
    )
    is_changed = given.get("search", params.search) != params.search
    return [Notice(code="exact_search", message=message)] * is_changed


def as_schema(params: Params) -> TrainParams:
    return TrainParams(**asdict(params))


def needs(settings: Settings, dataset_id: str, shape: Shape, fits: Sequence[Params]) -> Needs:
    """Of these fits, run one after another."""
    size = max(memory_bytes(shape, params, settings.processes) for params in fits)
    return Needs(dataset_id, size, sum(_seconds(shape, params) for params in fits))


def _seconds(shape: Shape, params: Params) -> float:
    depth = min(
        math.log2(shape.n_rows + 1), math.inf if params.max_depth is None else params.max_depth
    )
    is_binned = params.search_method == "binned"
    cuts = 4 + min(params.nsplit, 4000) / 20 if is_binned else min(params.nsplit or 100, 150) + 3
    cells = shape.n_rows * (
        params.n_trees * depth * (params.mtry or 1) * cuts + 100 * len(shape.n_levels)
    )
    cells *= 1 + 0.3 * params.calibrate + _refit_trees(params) / params.n_trees / 2
    return cells / _CELLS_PER_SECOND + n_pairs(shape, params) / _PAIRS_PER_SECOND


def _refit_trees(params: Params) -> int:
    return params.intervals * min(REFIT_TREES, 10 * params.n_trees)


def check(settings: Settings, shape: Shape, fits: Sequence[Params]) -> list[Notice]:
    """Refuse a job of these fits, run one after another, or warn of its cost."""
    if (n_trees := max(params.n_trees for params in fits)) > settings.max_trees:
        detail = over_limit(f"`n_trees` is {n_trees:,}", "max_trees", settings.max_trees)
        raise InvalidError("too_many_trees", detail, field="params.n_trees")
    cure = "Use fewer trees or features, a larger `min_rows`, or a `max_depth`."
    check_memory(settings, max(memory_bytes(shape, p, settings.processes) for p in fits), cure)
    pairs = sum(n_pairs(shape, params) for params in fits)
    what = f"`nsplit` 0 would try about {pairs:.1e} pairs of labels"
    cure = "Use fewer trees, or random splits (`nsplit` above 0)."
    if pairs > settings.max_pairs:
        detail = over_limit(what, "max_pairs", settings.max_pairs, cure)
        raise InvalidError("too_many_pairs", detail, field="params.nsplit")
    if pairs < _PAIRS_WORTH_A_WARNING:
        return []
    minutes = max(1, round(pairs / _PAIRS_PER_SECOND / settings.processes / 60))
    return [Notice(code="slow_splits", message=f"{what}, which may take {minutes} min. {cure}")]


def check_memory(settings: Settings, size: float, cure: str) -> None:
    if size > settings.work_bytes:
        what = f"This job needs an estimated {size:,.0f} bytes of memory ({size / 2**30:.1f} GiB)"
        raise InvalidError("not_enough_memory", too_much(settings, what, cure), field="params")


def memory_bytes(shape: Shape, params: Params, processes: int) -> float:
    """The peak that a fit adds, over all processes."""
    n_rows, n_features = shape.n_rows, len(shape.n_levels)
    drawn = {"bootstrap": 0.632, "subsample": params.sample_fraction or 1, "none": 1}[
        params.sampling
    ]
    n_steps = drawn * shape.n_events
    n_leaves = min(
        n_rows / (1.5 * (params.min_rows or 1)),
        n_steps / params.min_events * (1.25 if params.eventless_leaves else 1),
        2.0 ** min(60, 60 if params.max_depth is None else params.max_depth),
    )
    labels = _labels(shape, params)
    word_bytes = labels.max() / 8 * min(1, (params.mtry or 1) * np.mean(labels > MOST_LABELS))
    n_steps = 2 * drawn * n_rows if shape.thinning else n_steps
    forest = params.n_trees * (
        (6 + shape.n_causes) * n_steps + (48 + word_bytes) * n_leaves + n_rows / 8
    )
    # The matrix, its ranks, a shared copy, and one sum per row and feature for importance.
    cells = n_rows * n_features * (8 + 4 + 8 + 16 * params.vimp + 8 * bool(params.granularity))
    block = np.clip(40 * n_rows * params.n_trees, *_BYTES_OF_BLOCK)
    work = processes * (block + 300 * n_rows * (2 if shape.thinning else 1))
    # A refit has half of the leaves, each with 16 rates for each cause. They need the matrix too.
    refits = _refit_trees(params) * n_leaves / 2 * (64 * (shape.n_causes or 1) + 30 + word_bytes)
    refits = 3 * refits + params.intervals * n_rows * (20 * n_features + 400)
    n_cox = (params.blend == "cox" or params.intervals) * (shape.n_causes or 1)
    return float(2.5 * forest + cells + work + refits + n_cox * cox_bytes(shape, processes))


def cox_bytes(shape: Shape, processes: int) -> float:
    """Its columns and its six fits' sums, with the copies that a pool gets."""
    n_columns = np.where(shape.is_factor, 1, 4).sum()
    return float(shape.n_rows * ((2 + processes) * (8 * n_columns + 200) + 600))


def n_pairs(shape: Shape, params: Params) -> float:
    """A rough count of the pairs that `nsplit` 0 tries, if nodes halve at every depth.

    Nearly all are tried before a path first splits on the factor, which halves its labels.
    """
    labels = _labels(shape, params)
    labels = labels[(labels > 2) & (labels <= MOST_LABELS)].astype(float)
    if params.nsplit or not len(labels):
        return 0
    tried = (params.mtry or 1) / len(shape.n_levels)
    wins = tried / max(1, tried * np.count_nonzero(labels > labels.max() - 8))
    rows, events, total, depth = float(shape.n_rows), float(shape.n_events), 0.0, 0
    while rows >= 2 * (params.min_rows or 1) and events >= 2 * params.min_events:
        if depth == params.max_depth:
            break
        present = labels * (1 - (1 - 1 / labels) ** (0.632 * rows))
        total += (2 * (1 - wins)) ** depth * tried * float((2 ** (present - 1)).sum())
        rows, events, depth = rows / 2, events / 2, depth + 1
    return params.n_trees * total


def _labels(shape: Shape, params: Params) -> Ints:
    """[feature] 0 unless it is split as a factor."""
    return np.where(
        shape.is_factor, shape.n_levels, np.minimum(shape.n_levels, params.granularity or 0)
    )
