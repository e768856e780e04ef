"""The options, bounds and checks that the service applies to a request."""

from .checks.repeats import repeated_id
from .data.params import FactorSplits, Sampling, SplitRule
from .fitting.selection import MOST_LABELS_UNCOPIED
from .forest.evidence import Ranges
from .forest.predicting import DEFAULT_OUTPUTS, Output
from .insight.disturbed_walks import Method
from .splitting.all_pairs import MOST_LABELS

__all__ = [
    "DEFAULT_OUTPUTS",
    "MOST_LABELS",
    "MOST_LABELS_UNCOPIED",
    "FactorSplits",
    "Method",
    "Output",
    "Ranges",
    "Sampling",
    "SplitRule",
    "repeated_id",
]
