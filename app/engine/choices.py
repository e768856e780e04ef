"""The options, bounds and checks that the service applies to a request."""

from .censoring.study import CensoringModel
from .checks.repeats import repeated_id
from .data.params import MAX_SEED, Blending, FactorSplits, Sampling, SearchMethod, SplitRule
from .data.rows import MOST_CAUSES, RECURRENT_CAUSES
from .evaluation.options import MOST_SUBGROUPS
from .evaluation.scorer import MOST_RESAMPLES_BY_TIME
from .fitting.calibration import LEAST_EVENTS_TO_RECALIBRATE, events_to_recalibrate
from .fitting.refitting import REFIT_TREES
from .fitting.selection import MOST_LABELS_UNCOPIED
from .fitting.slope_check import RECOMMENDED
from .inspection.importance import Metric
from .model.questions import Method
from .outcomes.entry import Entry
from .outcomes.outcomes import Outcomes
from .outcomes.spells import SpellFaults, touching
from .outcomes.target import Target
from .prediction.extrapolation import Ranges, before_entry, beyond_follow_up, rounded_range
from .prediction.outputs import DEFAULT_OUTPUTS, Output, checked_outputs
from .splitting.all_categorical import MOST_LABELS
from .splitting.rules import require_entry_rule

__all__ = [
    "DEFAULT_OUTPUTS",
    "LEAST_EVENTS_TO_RECALIBRATE",
    "MAX_SEED",
    "MOST_CAUSES",
    "MOST_LABELS",
    "MOST_LABELS_UNCOPIED",
    "MOST_RESAMPLES_BY_TIME",
    "MOST_SUBGROUPS",
    "RECOMMENDED",
    "RECURRENT_CAUSES",
    "REFIT_TREES",
    "Blending",
    "CensoringModel",
    "Entry",
    "FactorSplits",
    "Method",
    "Metric",
    "Outcomes",
    "Output",
    "Ranges",
    "Sampling",
    "SearchMethod",
    "SpellFaults",
    "SplitRule",
    "Target",
    "before_entry",
    "beyond_follow_up",
    "checked_outputs",
    "events_to_recalibrate",
    "repeated_id",
    "require_entry_rule",
    "rounded_range",
    "touching",
]
