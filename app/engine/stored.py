"""A forest's own arrays, for the service to keep and to show."""

from .data.features import described
from .data.life_table import Timeline
from .fitting.training import score
from .forest.archive import Archive, read_archive
from .insight.usage import usage
from .prediction.blending import Blend
from .trees.flat import Kind, Trees

__all__ = [
    "Archive",
    "Blend",
    "Kind",
    "Timeline",
    "Trees",
    "described",
    "read_archive",
    "score",
    "usage",
]
