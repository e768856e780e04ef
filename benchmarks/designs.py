"""Forests against the truth of simulated studies: python -m benchmarks.designs"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from app.engine import Fit, Params, fit
from app.engine.arrays import Floats
from benchmarks import studies
from benchmarks.workloads import print_table

ROWS = {
    **{"cured": 2000, "fleet": 6000, "sites": 2000, "visits": 1200, "case_control": 20_000},
    **{"new_product": 3000, "case_cohort": 10_000, "sturdy_fleet": 20_000, "months": 2000},
    **{"rare_label": 2000, "centres": 3000},
}
SEEDS, N_TREES, _NEWCOMERS = range(5), 300, 1000
# The study, the time, the parameters, and the features that the newcomers share.
_RISKS: list[tuple[str, float, dict[str, Any], list[dict[str, Any]]]] = [
    ("cured", 5, {}, [{"safe": 1}, {"safe": 0}]),
    ("cured", 5, {"eventless_leaves": False}, [{"safe": 1}]),
    ("fleet", 4, {}, [{"safe": 1}, {"safe": 0}]),
    ("sturdy_fleet", 4, {}, [{}]),
    ("case_control", 5, {}, [{}]),
    ("case_control", 5, {"sampling": "subsample"}, [{}]),
    ("case_cohort", 5, {}, [{}]),
    ("months", 6, {}, [{}]),
    ("rare_label", 5, {}, [{"kind": "scarce"}, {"kind": "rare"}]),
    ("new_product", 10, {}, [{"new": 1}]),
    ("centres", 8, {}, [{"centre": "c0"}, {"centre": "c9"}]),
]


def fitted(study: str, seed: int, group: str | None = None, **params: Any) -> Fit:
    data = studies.data(study, ROWS[study], seed, group)
    return fit(data, Params(**{"n_trees": N_TREES, "vimp": False, "seed": seed} | params))


def newcomers(**shared: Any) -> dict[str, Any]:
    normals = np.random.default_rng(5).normal(size=(4, _NEWCOMERS)).clip(-3, 3)
    columns = {f"x{j}": column for j, column in enumerate(normals)}
    return columns | {name: [value] * _NEWCOMERS for name, value in shared.items()}


def risk_by(found: Fit, time: float, **shared: Any) -> Floats:
    return 1 - found.forest.predict(newcomers(**shared), [time]).survival[:, 0]


def true_risk_by(study: str, time: float, **shared: Any) -> Floats:
    columns = newcomers(**shared)
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return np.array([1 - studies.survival(study, row, time) for row in rows])


def rows() -> Iterator[list[object]]:
    for study, time, params, kinds in _RISKS:
        fits = [fitted(study, seed, **params) for seed in SEEDS]
        for shared in kinds:
            found = np.mean([risk_by(each, time, **shared) for each in fits])
            warnings = (each.forest.predict(newcomers(**shared), [time]).warnings for each in fits)
            n_thin = sum(len(w.rows) for some in warnings for w in some if w.feature is None)
            truth, share = (
                true_risk_by(study, time, **shared).mean(),
                n_thin / len(fits) / _NEWCOMERS,
            )
            yield [study, f"risk by {time} {shared | params}", truth, found, f"{share:.0%}"]
    fits = [fitted("sites", seed) for seed in SEEDS]
    pooled = np.mean([1 - each.forest.timeline.survival([7]) for each in fits])
    found = np.mean([risk_by(each, 7, site="new") for each in fits])
    yield ["sites", "risk by 7 at an unseen site", pooled, found, None]
    for group in ("id", None):
        errors = [fitted("visits", seed, group).out_of_bag.error for seed in SEEDS]
        yield ["visits", f"out-of-bag error, group {group}", 0.5, np.mean(errors), None]


def main() -> None:
    print_table(("Study", "What", "Truth", "Forest", "With thin_follow_up"), rows())


if __name__ == "__main__":
    main()
