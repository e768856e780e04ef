"""What all plots share: style, safe text, and rendering."""

import io
import re
import threading
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
import numpy as np
from cycler import cycler
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from app.common.errors import InvalidError
from app.engine.values import format_rounded
from app.plots.options import Clock, PlotOptions
from app.runtime import memory

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, GREY = COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7"),
    *("#E69F00", "#56B4E9", "#666666"),
)
DASHES = ("-", "--", ":", "-.")

_PIXELS_PER_INCH, _PNG_SHARPNESS = 96, 2
_NARROWEST_PANEL, _BYTES_PER_PIXEL = 320, 10
_WIDE_SCRIPTS = ("Noto Sans CJK SC", "Noto Sans CJK JP", "PingFang SC", "Arial Unicode MS")
_NOT_FOR_XML = re.compile("[\x00-\x1f\x7f-\x9f\ufffe\uffff]")
_lock = threading.Lock()  # matplotlib's fonts and settings are shared by all threads

_installed = {font.name for font in font_manager.fontManager.ttflist}
_STYLE: Any = {
    "font.family": ["DejaVu Sans", *filter(_installed.__contains__, _WIDE_SCRIPTS), "sans-serif"],
    "font.size": 9.5,
    "text.parse_math": False,  # a `$` in a name is a `$`
    "svg.fonttype": "none",  # the reader's own fonts then draw any script
    "svg.hashsalt": "rsf",
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.formatter.useoffset": False,  # an axis from 0.999 to 1 says so
    "axes.formatter.limits": (-7, 12),  # and millions are not marked by a small 1e6
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.framealpha": 0.85,
    "legend.edgecolor": "none",
}


class Canvas:
    def __init__(self, width: int, clock: Clock) -> None:
        self.figure, self._width = Figure(layout="constrained"), width
        unit = _NOT_FOR_XML.sub(" ", clock.time_unit or "")
        self.clock = Clock(time_unit=unit, time_scale=clock.time_scale)

    def panels(self, count: int = 1, height: int = 360) -> list[Axes]:
        """In as many columns as the width allows. Sizes are in pixels."""
        rows = -(-count // max(1, self._width // _NARROWEST_PANEL))
        columns = -(-count // rows)
        self.figure.set_size_inches(
            self._width / _PIXELS_PER_INCH, rows * height / _PIXELS_PER_INCH
        )
        return [self.figure.add_subplot(rows, columns, k + 1) for k in range(count)]

    def text(self, value: object) -> str:
        """A user's name or label, short enough to leave room for the plot."""
        text = format_rounded(value) if isinstance(value, float) else str(value)
        text = _NOT_FOR_XML.sub(" ", text)
        most = min(36, self._width // 22)
        return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def render(draw: Callable[[Canvas], None], options: PlotOptions) -> bytes:
    format = options.format
    with _lock, matplotlib.rc_context(_STYLE):
        memory.reserve()  # the client may have left during the wait for the lock
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        canvas, file = Canvas(options.width, options), io.BytesIO()
        with np.errstate(all="ignore"):
            draw(canvas)
        if any(_is_too_large(axes) for axes in canvas.figure.axes):
            raise InvalidError(
                "too_large_to_plot", "Values beyond 1e300 cannot be drawn. Rescale them."
            )
        pixels = canvas.figure.get_size_inches().prod() * (_PIXELS_PER_INCH * _PNG_SHARPNESS) ** 2
        memory.reserve(_BYTES_PER_PIXEL * pixels * (format == "png"), "Ask for a smaller `width`.")
        metadata = {"Date": None} if format == "svg" else None
        canvas.figure.savefig(
            file, format=format, dpi=_PIXELS_PER_INCH * _PNG_SHARPNESS, metadata=metadata
        )
    return file.getvalue()


def _is_too_large(axes: Axes) -> bool:
    sizes = np.abs(axes.dataLim.get_points())
    return bool((sizes[np.isfinite(sizes)] > 1e300).any())


def line_style(number: int) -> dict[str, Any]:
    """Neighbours differ in both colour and dashes."""
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": DASHES[number % len(DASHES)]}


def add_legend(axes: Axes, title: str | None = None) -> None:
    # Given outright, as matplotlib would hide a name that starts with `_`.
    lines = [line for line in axes.lines if not str(line.get_label()).startswith("_child")]
    axes.legend(lines, [str(line.get_label()) for line in lines], title=title, fontsize=8.5)
