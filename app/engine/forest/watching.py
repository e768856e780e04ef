"""A forest's reference for drift: giving it one, and comparing new rows' risks with it."""

from dataclasses import replace

from ..base.arrays import Floats, Ints
from ..base.runner import Runner
from ..data.encoding import Encoder
from ..data.rows import SurvivalData
from ..monitoring.reference import Reference, RiskReference
from ..monitoring.risk import RiskDrift, as_if_out_of_bag, compare_risks
from ..monitoring.summarising import summarise, summarise_risks
from .forest import Forest


def reference_of(forest: Forest, in_bag: Ints, data: SurvivalData, risk: Floats) -> Reference:
    """`risk` [row] is out of bag. What the forest knows of its features is kept."""
    reference = forest.reference or summarise(forest.features, data)
    return replace(reference, risk=summarise_risks(risk, in_bag, data))


def risk_shift(
    forest: Forest,
    reference: RiskReference,
    x: Floats,
    weight: Floats,
    n_subjects: float,
    runner: Runner,
) -> RiskDrift | None:
    coded = Encoder(forest.features).apply_cut_points(x)
    trees = forest.n_trees, reference.tree_share
    risk = as_if_out_of_bag(forest.model, forest.target(), coded, *trees, runner)
    return compare_risks(reference, risk, weight, n_subjects)
