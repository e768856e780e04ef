"""Array types and helpers, for the service."""

from .base.arrays import (
    Array,
    Bools,
    Floats,
    Ints,
    batches,
    narrow,
    quantiles,
    slices,
    starts,
    totals,
)

__all__ = [
    "Array",
    "Bools",
    "Floats",
    "Ints",
    "batches",
    "narrow",
    "quantiles",
    "slices",
    "starts",
    "totals",
]
