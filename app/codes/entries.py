"""The shapes of the catalogue's entries."""

from dataclasses import dataclass
from enum import Enum
from typing import Generic, TypeVar


class Outlet(Enum):
    """Where an error appears, other than in an answer with an HTTP status."""

    JOB = "a failed job"
    COMMAND = "the command line"


class Place(Enum):
    """Where a warning appears."""

    UPLOADS = "uploads"
    OUTCOMES = "readings of an outcome"
    TRAINING = "training"
    IMPORTS = "imported models"
    REWEIGHTING = "reweighting"
    RECALIBRATION = "recalibration"
    PREDICTIONS = "predictions"
    PREDICTED_FILES = "predictions of files"
    LARGE_PREDICTIONS = "predictions of 200 rows or more"
    HISTORIES = "predictions of histories"
    OUT_OF_BAG = "out-of-bag results"
    OTHER_DATA = "analyses of a data set"
    EVALUATIONS = "evaluations"
    REPORTS = "reports of an evaluation"
    DEPENDENCE = "partial dependence"
    IMPORTANCE = "variable importance by `skill`"
    SWEEPS = "sweeps"
    SELECTION = "variable selection"
    FORECASTS = "forecasts"
    DRIFT = "drift checks"
    ALIASES = "moves of an alias"


@dataclass(frozen=True)
class ErrorCode:
    code: str
    outlets: list[int | Outlet]  # a number is an HTTP status
    meaning: str
    cure: str


@dataclass(frozen=True)
class WarningCode:
    code: str
    places: list[Place]
    meaning: str
    cure: str


Entry = TypeVar("Entry", ErrorCode, WarningCode)


@dataclass(frozen=True)
class Topic(Generic[Entry]):
    """A section of a reference page."""

    title: str
    introduction: str
    entries: list[Entry]
