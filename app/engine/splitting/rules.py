"""Split rules.

Every rule scores a split as U² / V, with sums over the samples of the node:

    U = Σ weight · residual, over the left daughter
    V = Σ variance_weight · (left rows so far) · (right rows so far)

Samples run by falling time, so the rows so far are the rows at risk. For the log-rank rule, the
residual is the martingale residual. A rule is a function that gives `residual` and
`variance_weight`; the searches do the rest. To add one, list it in RULES and in `params.SplitRule`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Ints, opens_run, run_sizes
from ..base.errors import require
from ..data.params import Params, SplitRule
from .nodes import Cases, RiskSets

FRACTION_BITS = 38  # a node's sum is at most its rows, and may reach 2²⁵


@dataclass(frozen=True)
class Terms:
    residual: Floats  # [sample] weighted, it sums to 0 over a node
    variance_weight: Floats  # [sample]


def logrank(sets: RiskSets, cases: Cases) -> Terms:
    """The log-rank chi-square, with the hypergeometric variance for tied times."""
    at_risk = sets.at_risk.astype(np.float64)
    hazard = cases.count / at_risk
    variance_weight = np.zeros(len(sets.is_event))
    variance_weight[sets.sample] = hazard * (1 - hazard) / np.maximum(at_risk - 1, 1)
    return Terms(cases.is_case - _sum_to_own_time(sets, hazard), variance_weight)


def logrank_score(sets: RiskSets, cases: Cases) -> Terms:
    """The square of Hothorn and Lausen's (2003) standardised sum of log-rank scores.

    A row's score is its event indicator, less 1 / (1 + the rows that outlast it) for each event
    up to its own time.
    """
    nodes = sets.nodes
    opens_tie = opens_run(sets.data.time_rank.take(nodes.row))
    opens_tie[nodes.start] = True
    outlasting = np.repeat((sets.rows_so_far - nodes.weight)[opens_tie], run_sizes(opens_tie))
    score = cases.is_case - _sum_to_own_time(sets, cases.count / (outlasting[sets.sample] + 1))
    score -= nodes.per_sample(nodes.total(nodes.weight * score) / sets.n_rows)
    variance = nodes.total(nodes.weight * score**2) / np.maximum(sets.n_rows - 1, 1)
    variance_weight = np.zeros(len(score))
    variance_weight[sets.last] = variance / sets.n_rows
    return Terms(score, variance_weight)


def _sum_to_own_time(sets: RiskSets, per_step: Floats) -> Floats:
    """For each sample, the sum over its node's steps at or before its time."""
    return fixed_sum_to_own_time(sets, per_step) * 2.0**-FRACTION_BITS


def fixed_sum_to_own_time(sets: RiskSets, per_step: Floats) -> Ints:
    """The same in fixed point, with `FRACTION_BITS`."""
    # numpy's running sums are several times faster in integers, whose overflow cancels here.
    total = np.zeros(len(sets.is_event) + 1, np.int64)
    total[1:][sets.sample] = np.rint(per_step * 2.0**FRACTION_BITS)
    np.cumsum(total, out=total)
    sums: Ints = sets.nodes.per_sample(total[sets.last + 1])
    sums -= total[:-1]
    return sums


@dataclass(frozen=True)
class Rule:
    terms: Callable[[RiskSets, Cases], Terms]
    ranks: bool = True  # if not, chance chooses, and the terms only say which splits are allowed
    takes_entry: bool = True


RULES: dict[SplitRule, Rule] = {
    "logrank": Rule(logrank),
    "logrank_score": Rule(logrank_score, takes_entry=False),
    "random": Rule(logrank, ranks=False),
}


def require_entry_rule(params: Params) -> None:
    require(
        RULES[params.split_rule].takes_entry,
        f"The split_rule {params.split_rule!r} ranks rows by their times alone, which says nothing "
        "of rows that enter late. Use 'logrank'.",
    )
