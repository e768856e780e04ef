"""What a plot is asked. Importing this does not load matplotlib."""

from typing import Annotated, Literal, Self, TypeVar

from pydantic import Field

from app.common.schemas import Options
from app.common.time_units import counted
from app.engine.arrays import Floats
from app.engine.values import format_rounded

T = TypeVar("T", float, Floats)
_Text = Annotated[str, Field(max_length=100, pattern=r"^[^\x00-\x1f]*$")]


View = Literal[
    "calibration",
    "brier",
    "auc",
    "scores",
    "differences",
    "calibration_curve",
    "net_benefit",
    "ipa",
    "subgroups",
]


class Clock(Options):
    time_unit: _Text | None = None
    """A word for the times that are shown, such as `years`. By default it is the model's
    `time_unit`, unless there is a `time_scale`."""
    time_scale: Annotated[float, Field(ge=1e-9, le=1e12)] = 1
    """Times are divided by it: 365.25 shows days as years."""

    def or_unit(self, of_model: str | None) -> Self:
        """With the model's unit, unless one was asked for. Scaled times no longer count it."""
        if self.time_unit is not None or self.time_scale != 1:
            return self
        return self.model_copy(update={"time_unit": of_model})

    def scaled(self, times: T) -> T:
        return times / self.time_scale

    def axis(self, what: str = "Time") -> str:
        return f"{what} ({self.time_unit})" if self.time_unit else what

    def number(self, time: float) -> str:
        return format_rounded(self.scaled(time))

    def moment(self, time: float) -> str:
        count, unit = self.number(time), self.time_unit
        if not unit:
            return f"time {count}"
        return counted(count, unit)


class PlotOptions(Clock):
    format: Literal["svg", "png"] = "svg"
    """The picture's file format."""
    width: Annotated[int, Field(ge=280, le=2000)] = 760
    """In CSS pixels. A PNG has twice as many."""


class SubjectPlotOptions(PlotOptions):
    name: list[_Text] | None = Field(None, max_length=200)
    """What to call each row, in place of its id."""


class VimpPlotOptions(PlotOptions):
    cause: str | None = None
    """One of the model's causes. By default any event."""


class JobPlotOptions(PlotOptions):
    view: list[View] = [
        "calibration",
        "brier",
    ]
    """The panels of an `evaluate` job. If this is left out, `scores` joins them where there are
    intervals or comparisons, `differences` where there are comparisons, and `subgroups` where
    there are those."""
