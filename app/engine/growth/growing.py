"""Growing all trees of a forest."""

import numpy as np

from ..base.arrays import Ints
from ..base.errors import require
from ..base.runner import Runner, Task
from ..data.features import Feature, discretise
from ..data.params import Params
from ..data.rows import SurvivalData
from ..splitting.coding import Coded
from ..trees.flat import Trees
from .blocks import grow_block
from .searches import SEARCHES


def grow(coded: Coded, params: Params, runner: Runner) -> tuple[Trees, Ints]:
    """The trees, and which rows each drew."""
    coded = prepared(coded, params)
    with runner.share(coded) as shared:
        sizes = block_sizes(params, coded.n_rows)
        tasks = [Task((shared, params, number, size), size) for number, size in enumerate(sizes)]
        blocks = list(runner.map("growing", grow_block, tasks))
    trees = Trees.concatenate([block.trees for block in blocks])
    return trees, np.concatenate([block.in_bag for block in blocks])


def prepared(coded: Coded, params: Params) -> Coded:
    """As a block grows on them."""
    return SEARCHES[params.search_method].coding(coded).with_entries()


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


def block_sizes(params: Params, n_rows: int, multiple: int = 2) -> list[int]:
    """A multiple of like blocks, from the data's size alone and never from the processes."""
    n_trees, most = params.n_trees, SEARCHES[params.search_method].rows_per_block
    count = min(n_trees, multiple * -(-n_trees * n_rows // (multiple * most)))
    return [len(block) for block in np.array_split(np.arange(n_trees), count)]
