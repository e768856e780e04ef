"""Comparing new rows with a model's training rows, for the service."""

from .drift.bins import Bins, label_bins
from .drift.comparing import LEAST_PSI, FeatureShifts, compare
from .drift.reference import Reference
from .drift.subjects import Subjects
from .forest.watching import reference_of, risk_shift

__all__ = [
    "LEAST_PSI",
    "Bins",
    "FeatureShifts",
    "Reference",
    "Subjects",
    "compare",
    "label_bins",
    "reference_of",
    "risk_shift",
]
