"""Joining a Cox model to a forest, by the weight that serves rows which neither has seen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.errors import require
from ..base.runner import Runner
from ..base.warnings import Caution
from ..cox.by_cause import OfCause, fit_each
from ..cox.tuning import NoCoxError
from ..data.params import Params
from ..data.rows import SurvivalData
from ..forest.blend import Blend
from ..forest.forest import Forest, around
from ..model.layers import Basics
from ..model.model import Model
from ..model.questions import Perturbation
from ..scores.concordance import Pairs
from ..splitting.coding import Coded
from .kinds import Fitting
from .refitting import refitted

# A smaller share of trees adds little, and holds the extreme risks in where no multiplier helps.
_LEAST_WEIGHT = 0.1


@dataclass(frozen=True)
class BlendFit:
    """How the forest and the Cox model of a blend were weighted.

    Each error is 1 minus Harrell's concordance, or None where that is undefined.
    """

    forest_weight: float
    """The forest's weight, from 0 to 1. The Cox model has the rest."""
    forest_error: float | None
    """The out-of-bag error of the forest alone."""
    cox_error: float | None
    """The cross-validated error of the Cox model alone."""


def with_cox(
    forest: Forest,
    in_bag: Ints,
    data: SurvivalData,
    exact: SurvivalData,
    coded: Coded | None,
    params: Params,
    runner: Runner,
) -> tuple[Forest, tuple[Caution, ...]]:
    """With the blend and the refits, which share their Cox models. Refits need `coded`.

    `exact` is the rows on which the trees grew.
    """
    if params.blend == "none" and coded is None:
        return forest, ()
    x, given = data.x_for(forest.features), params.forest_weight
    cox, best = list[OfCause](), np.ones(1 + len(forest.causes))
    why = "it does not improve the forest's out-of-bag curves"
    try:
        cox = fit_each(forest.features, x, Fitting.of(data).for_cox(data, exact), runner)
        if given is None or coded is not None:
            best = _best_weights(forest, in_bag, data, cox, runner)
    except NoCoxError as error:
        require(cox or given in (None, 1), f"forest_weight needs a Cox model, but {error}.")
        why = str(error)
    warnings = tuple[Caution, ...]()
    if params.blend == "cox" and cox and (given is not None or best[0] < 1):
        chosen = best[0] * (best[0] >= _LEAST_WEIGHT or not params.calibrate)
        blend = Blend(float(chosen if given is None else given), tuple(each.cox for each in cox))
        forest = around(forest.ensemble, replace(forest, blend=blend))
    elif params.blend == "cox":
        message = f"The forest has all the weight, and the Cox model none: {why}."
        warnings = (Caution("cox_unused", message),)
    if coded is not None:
        forest = forest.within(refitted(forest, coded, data.outcomes, x, params, cox, best, runner))
    return forest, warnings


def _best_weights(
    forest: Forest, in_bag: Ints, data: SurvivalData, cox: Sequence[OfCause], runner: Runner
) -> Floats:
    """[target] of the trees beside these Cox models: for all causes together, and then for each."""
    every = forest.held_out(in_bag, data)
    rows = np.flatnonzero(forest.model.answers(every) & (data.outcomes.weight > 0))
    if not data.outcomes.event[rows].any():
        raise NoCoxError("no event is out of bag, so the two cannot be weighed")
    blend = Blend(1.0, tuple(each.cox for each in cox))
    member = blend.cox(Basics(forest.timeline, forest.has_entry))
    served = forest.process.served(member, forest.timeline)
    return Fitting.of(data).weigh(forest.model, served, every, rows, data, runner)


def members_scored(
    forest: Forest, in_bag: Ints, data: SurvivalData, error: float | None, runner: Runner
) -> BlendFit:
    """`error` is that of the whole model."""
    if forest.blend is None:
        return BlendFit(1.0, error, None)
    rows, outcomes = forest.held_out(in_bag, data), data.outcomes
    is_scored = forest.ensemble.answers(rows) & (outcomes.weight > 0)
    pairs = Pairs(forest.target().ranked(outcomes.take(is_scored)))

    def error_of(member: Model) -> float | None:
        member = forest.process.served(member, forest.timeline)
        risk = member.perturbed_risks(rows, Perturbation(outcomes, []), runner)
        found = float(pairs.error(risk[:, is_scored])[0])
        return found if member.uses(len(forest.features)).any() and not np.isnan(found) else None

    cox = forest.blend.cox(Basics(forest.timeline, forest.has_entry))
    return BlendFit(forest.blend.forest_weight, error_of(forest.ensemble), error_of(cox))
