"""The shift of new rows' risks from the out-of-bag risks."""

import math
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, slices
from ..base.runner import Runner
from ..model.estimates import Demand
from ..model.model import Model
from ..model.rows import HeldOut, Rows
from ..outcomes.outcomes import FOLDS
from ..outcomes.target import Target
from .bins import Bins
from .comparing import LEAST_PSI, LEVEL, psi
from .reference import RiskReference
from .summarising import moments

_N_MASKS = 2048
_ROUNDING = 1e-6  # relative; risks that differ by less are the same


@dataclass(frozen=True)
class RiskDrift:
    """How the predicted risks of new rows differ from the out-of-bag risks of training."""

    psi: float
    """The population stability index."""
    p_value: float
    """Of a z-test of the two means that counts subjects."""
    mean: float
    """The new rows' mean risk, from as many trees for each row as an out-of-bag risk has."""
    training_mean: float
    """The mean out-of-bag risk."""

    @property
    def drifted(self) -> bool:
        """Whether `psi` is above 0.1 and `p_value` below 0.01."""
        return self.psi > LEAST_PSI and self.p_value < LEVEL


def as_if_out_of_bag(
    model: Model, target: Target, x: Floats, n_trees: int, tree_share: float, runner: Runner
) -> Floats:
    """[row] risks from a random share of the trees, or NaN for a row that gets no tree.

    An out-of-bag risk is a mean over fewer trees than a prediction, and so is noisier. These have
    the same noise, so that the two distributions agree where the populations do.
    """
    rng = np.random.default_rng(0)
    is_drawn = rng.random((n_trees, _N_MASKS), np.float32) >= tree_share
    in_bag = np.packbits(is_drawn, axis=1, bitorder="little")
    rows = Rows(x, HeldOut(in_bag, np.arange(_N_MASKS) % FOLDS, np.arange(len(x)) % _N_MASKS))
    predictor, risk = model.predictor(Demand(len(x), np.zeros(0))), np.empty(len(x))
    for part in slices(len(x), model.rows_at_once):
        runner.report("predicting", part.start, len(x))
        risk[part] = predictor(rows[part]).risk(target)
    return np.where(model.answers(rows), risk, np.nan)


def compare_risks(
    reference: RiskReference, risk: Floats, weight: Floats, n_subjects: float
) -> RiskDrift | None:
    """A z-test of the means, with the larger of the two variances. None if no row has a risk.

    Leaving a row out moves its risk a little. Where many rows share a risk, that carries them
    across an edge, which a test of the bins would take for drift.
    """
    (rows,) = (np.isfinite(risk) & (weight > 0)).nonzero()
    if not len(rows):
        return None
    (totals,) = Bins(reference.edges[None]).totals(risk[rows, None], weight[rows])
    mean, deviation = moments(risk[rows], weight[rows])
    n_scored = n_subjects * len(rows) / np.count_nonzero(weight)
    error = max(deviation, reference.deviation) * math.sqrt(1 / n_scored + 1 / reference.n_subjects)
    z = abs(mean - reference.mean) / max(error, _ROUNDING * reference.mean, 1e-300)
    index = float(psi(reference.shares, totals / totals.sum()))
    return RiskDrift(index, math.erfc(z / math.sqrt(2)), mean, reference.mean)
