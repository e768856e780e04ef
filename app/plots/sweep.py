"""The out-of-bag error or skill over a grid of parameters."""

import numpy as np

from app.analyses.schemas import SweepCell, SweepResult
from app.plots.canvas import Canvas, add_legend, line_style

_MOST_LINES, _MOST_TICKS = 10, 12
_AXES = {"error": "Out-of-bag error (1 − C)", "skill": "Out-of-bag skill (higher is better)"}


def draw_sweep(result: SweepResult, canvas: Canvas) -> None:
    """The parameter with the most values runs along the axis. The others make the lines."""

    def values(name: str) -> list[object]:
        return list(dict.fromkeys(getattr(cell.params, name) for cell in result.cells))

    along = max(result.parameters, key=lambda name: len(values(name)))
    others = [name for name in result.parameters if name != along and len(values(name)) > 1]
    lines: dict[str, list[SweepCell]] = {}
    for cell in result.cells:
        lines.setdefault(", ".join(str(getattr(cell.params, k)) for k in others), []).append(cell)
    (axes,), ticks = canvas.panels(height=400), values(along)
    metric = result.metric
    is_number = all(isinstance(tick, int | float) for tick in ticks)
    best = sorted(lines, key=lambda key: min(cell.loss(metric) or 1 for cell in lines[key]))
    for k, key in enumerate(filter(best[:_MOST_LINES].__contains__, lines)):
        x = [getattr(cell.params, along) for cell in lines[key]]
        errors = [cell.skill if metric == "skill" else cell.oob_error for cell in lines[key]]
        points = np.array([x if is_number else list(map(ticks.index, x)), errors], float)
        points = points[:, np.argsort(points[0])]
        axes.plot(*points, marker="o", markersize=4, label=key, **line_style(k))
    if not is_number:
        step = -(-len(ticks) // _MOST_TICKS)
        axes.set_xticks(range(0, len(ticks), step), list(map(str, ticks[::step])))
    elif all(isinstance(tick, int) for tick in ticks):
        axes.locator_params("x", integer=True)
    axes.set(xlabel=along, ylabel=_AXES[metric])
    if len(lines) > _MOST_LINES:
        axes.set_title(f"The best {_MOST_LINES} of {len(lines)} lines")
    if others:
        add_legend(axes, ", ".join(others))
