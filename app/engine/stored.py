"""A forest's own arrays, for the service to keep and to show."""

from .data.features import described
from .fitting.calibration import uncalibrated
from .fitting.training import finished, score
from .forest.archive import Archive, read_archive
from .forest.calibrator import Calibrator
from .forest.codec import forest_of, state_of
from .forest.state_file import VERSION, read_state, write_state
from .inspection.usage import usage
from .model.state import State
from .trees.flat import Kind, Trees

__all__ = [
    "VERSION",
    "Archive",
    "Calibrator",
    "Kind",
    "State",
    "Trees",
    "described",
    "finished",
    "forest_of",
    "read_archive",
    "read_state",
    "score",
    "state_of",
    "uncalibrated",
    "usage",
    "write_state",
]
