"""Array types and helpers, for the service."""

from .base.arrays import (
    Array,
    Bools,
    Floats,
    Ints,
    batches,
    keep_freed_memory,
    narrow,
    opens_run,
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
    "keep_freed_memory",
    "narrow",
    "opens_run",
    "quantiles",
    "slices",
    "starts",
    "totals",
]
