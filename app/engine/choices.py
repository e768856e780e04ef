"""The options, bounds and checks that the service applies to a request."""

from .checks.repeats import repeated_id
from .data.outcomes import Outcomes, as_entry
from .data.params import MAX_SEED, Blending, FactorSplits, Sampling, SplitRule
from .data.rows import MOST_CAUSES
from .data.spells import SpellFaults
from .fitting.blend import require_blendable
from .fitting.selection import MOST_LABELS_UNCOPIED
from .insight.disturbed_walks import Method
from .insight.explanation import Explained
from .prediction.evidence import Ranges
from .prediction.outputs import DEFAULT_OUTPUTS, Output
from .splitting.all_categorical import MOST_LABELS
from .splitting.rules import require_entry_rule

__all__ = [
    "DEFAULT_OUTPUTS",
    "MAX_SEED",
    "MOST_CAUSES",
    "MOST_LABELS",
    "MOST_LABELS_UNCOPIED",
    "Blending",
    "Explained",
    "FactorSplits",
    "Method",
    "Outcomes",
    "Output",
    "Ranges",
    "Sampling",
    "SpellFaults",
    "SplitRule",
    "as_entry",
    "repeated_id",
    "require_blendable",
    "require_entry_rule",
]
