"""Comparing new rows with a model's training rows, for the service."""

from .forest.watching import reference_of
from .inspection.drift import NewRows, drift_from
from .monitoring.bins import Bins
from .monitoring.comparing import LEAST_PSI, FeatureShifts, compare
from .monitoring.reference import Reference
from .monitoring.subjects import Subjects, is_amount

__all__ = [
    "LEAST_PSI",
    "Bins",
    "FeatureShifts",
    "NewRows",
    "Reference",
    "Subjects",
    "compare",
    "drift_from",
    "is_amount",
    "reference_of",
]
