"""python -m benchmarks.paper"""

from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from app.plots.canvas import BLUE, GREY, VERMILION, Canvas, add_legend, line_style, render
from app.plots.options import PlotOptions
from benchmarks.paper import figures, theorems
from benchmarks.paper.figures import Figures, Variables
from benchmarks.serving import scratch, serve
from benchmarks.workloads import ROOT, print_machine, print_table

SIZES, SEEDS, STEPS = (200, 2000, 20_000, 200_000), range(3), (1, 2, 4, 8, 16, 32, 64)
GRANULARITIES, SHOWN, N_TREES = range(2, 31), (2, 5, 10, 20, 30), 1000
IMAGES = ROOT / "docs/images"
PNG = PlotOptions(format="png", width=760)


def draw_errors(found: Figures, canvas: Canvas) -> None:
    (axes,) = canvas.panels(height=400)
    for k, (name, errors) in enumerate(found.errors.items()):
        style = {"color": "black"} if "guided" in name else line_style(k)
        axes.plot(found.granularities, errors, marker="o", markersize=3, label=name, **style)
    axes.set(xlabel="Granularity", ylabel="Out-of-bag error (1 − C)")
    add_legend(axes)


def draw_regions(regions: list[Variables], columns: int, canvas: Canvas) -> None:
    by_name: dict[str, list[tuple[float, float]]] = {}
    for variable in (each for some in regions for each in some):
        by_name.setdefault(variable["name"], []).append((variable["lower"], variable["upper"]))
    names = sorted(
        by_name, key=lambda name: (name[:7] if "noise" in name else "", -np.mean(by_name[name]))
    )
    parts = np.array_split(names, columns)
    panels = canvas.panels(columns, 80 + 36 // columns * len(parts[0]) + 100 * (columns - 1))
    for axes, part in zip(panels, parts, strict=True):
        for k, name in enumerate(part):
            colour = GREY if name.startswith("noise_d") else VERMILION if "noise" in name else BLUE
            places = k + np.linspace(-0.4, 0.4, len(regions))
            axes.hlines(places, *np.transpose(by_name[name]), color=colour, linewidth=0.6)
        axes.set_yticks(range(len(part)), part)
        axes.axvline(0, color="black", linewidth=0.7)
        axes.locator_params("x", nbins=6)
        axes.set(ylim=(len(part) - 0.4, -0.6), xlabel="68% regions of VIMP")


def draw_theorems(
    largest: np.ndarray, ensemble: list[float], single: float, canvas: Canvas
) -> None:
    def line(axes: Axes, x: object, y: object, label: str, k: int) -> None:
        axes.loglog(x, y, marker="o", markersize=4, label=label, **line_style(k))
        axes.minorticks_off()

    first, second = canvas.panels(2)
    for k, name in enumerate(("One tree", "A forest")):
        line(first, SIZES, largest[:, k], name, k)
    first.set(title="Theorems 1 and 2", xlabel="Rows", ylabel="Largest error of S(t|x)")
    n_trees = len(theorems.CELLS) * (np.array(STEPS) + 1)
    line(second, n_trees, ensemble, "The proof's forest", 0)
    second.axhline(single, label="The best single tree", **line_style(1))
    second.set(title="Theorem 3", xlabel="Trees", ylabel="Integrated squared error")
    for axes in (first, second):
        add_legend(axes)
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.yaxis.set_major_formatter("{x:g}")
    second.set_xticks(n_trees)
    first.set(xticks=SIZES, yticks=(0.01, 0.03, 0.1, 0.3))


def redraw(folder: Path) -> None:
    with serve(folder, "--demo") as server:
        runs = [[theorems.largest_errors(server, folder, n, seed) for seed in SEEDS] for n in SIZES]
        found = figures.compute(server, GRANULARITIES, N_TREES)
    largest = np.mean(runs, axis=1)
    ensemble = [theorems.squared_error(theorems.proof_forest(steps)) for steps in STEPS]
    single = theorems.squared_error(theorems.best_single_tree())

    shown = [found.granularities.index(each) for each in SHOWN]
    rows = ([name, *(errors[k] for k in shown)] for name, errors in found.errors.items())
    print_table(["Granularity", *(str(found.granularities[k]) for k in shown)], rows)
    kinds = {"Continuous": "noise_c", "Binary": "noise_d"}
    rows = ([name, *found.noise_holding_zero(k), found.noise_width(k)] for name, k in kinds.items())
    print_table(("Noise", "Regions that contain 0", "Of", "Mean width"), rows)
    print_table(
        ("Rows", "One tree", "A forest"), ([n, *e] for n, e in zip(SIZES, largest, strict=True))
    )
    print_table(
        ("Steps per cell", "Error"), [*zip(STEPS, ensemble, strict=True), ("Best tree", single)]
    )
    for name, drawing in {
        "figure-1-error": partial(draw_errors, found),
        "figure-1-vimp": partial(draw_regions, found.regions, 1),
        "figure-2": partial(draw_regions, found.noisy_regions, 2),
        "theorems": partial(draw_theorems, largest, ensemble, single),
    }.items():
        (IMAGES / f"{name}.png").write_bytes(render(drawing, PNG))


def main() -> None:
    print_machine()
    with scratch() as temporary:
        redraw(temporary)


if __name__ == "__main__":
    main()
