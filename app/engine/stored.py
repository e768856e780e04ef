"""A forest's own arrays, for the service to keep and to show."""

from .data.life_table import Timeline
from .forest.archive import Archive, read_archive
from .forest.leaf_curves import leaf_chf, leaf_survival
from .forest.trees import Kind, Trees
from .insight.usage import usage

__all__ = [
    "Archive",
    "Kind",
    "Timeline",
    "Trees",
    "leaf_chf",
    "leaf_survival",
    "read_archive",
    "usage",
]
