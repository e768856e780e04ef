"""The plot of a drift job."""

from app.analyses.schemas import DriftResult
from app.engine.shifts import LEAST_PSI
from app.plots.canvas import GREY, VERMILION, Canvas, add_legend

_MOST_FEATURES = 30


def draw_drift(result: DriftResult, canvas: Canvas) -> None:
    shown = [(canvas.text(f.name), f.psi, f.drifted) for f in result.features[:_MOST_FEATURES]]
    if result.risk:
        shown.insert(0, ("Predicted risk", result.risk.psi, result.risk.drifted))
    (axes,) = canvas.panels(height=140 + 18 * len(shown))
    for drifted, marker, colour, label in (
        (True, "o", VERMILION, "Drifted"),
        (False, "s", GREY, "No drift shown"),
    ):
        if rows := [k for k, each in enumerate(shown) if each[2] == drifted]:
            axes.plot([shown[k][1] for k in rows], rows, marker, color=colour, label=label)
    axes.axvline(LEAST_PSI, color=GREY, linestyle="--", label=f"PSI of {LEAST_PSI}")
    axes.set_yticks(range(len(shown)), [name for name, _, _ in shown])
    axes.set_ylim(len(shown) - 0.5, -0.5)
    axes.set_xlabel("Population stability index (PSI)")
    add_legend(axes)
