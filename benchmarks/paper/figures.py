"""Figures 1 and 2, through the HTTP API of a server with the demo data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from app.database.orm import DEMO_DATASET_ID
from benchmarks.serving import Server

Variables = list[dict[str, Any]]
_PARAMS = {"min_events": 3, "min_rows": 1, "factor_splits": "random", "vimp": False, "seed": 1}
_PARAMS |= {"search": "exact"}
_PARAMS |= {"eventless_leaves": False}


@dataclass(frozen=True)
class Figures:
    """Lists follow the granularities."""

    granularities: Sequence[int]
    errors: dict[str, list[float]]  # by line
    regions: list[Variables]
    noisy_regions: list[Variables]

    def noise_holding_zero(self, prefix: str) -> tuple[int, int]:
        """How many regions of such noise variables contain zero, and how many there are."""
        noise = [v for some in self.noisy_regions for v in some if v["name"].startswith(prefix)]
        return sum(v["lower"] <= 0 <= v["upper"] for v in noise), len(noise)

    def noise_width(self, prefix: str) -> float:
        noise = [v for some in self.noisy_regions for v in some if v["name"].startswith(prefix)]
        return sum(v["upper"] - v["lower"] for v in noise) / len(noise)


def train(server: Server, granularity: int, n_trees: int = 1000) -> Any:
    params = _PARAMS | {"n_trees": n_trees, "nsplit": 1024, "granularity": granularity}
    roles = {"dataset_id": DEMO_DATASET_ID, "time": "time", "event": "death"}
    return server.finish("/v1/models", {"name": "figure", "params": params} | roles)


def regions_of(server: Server, model: Any) -> Variables:
    job = server.finish(f"/v1/models/{model['id']}/vimp", {"bootstrap": 1000})
    return job["result"]["variables"]


def compute(server: Server, granularities: Sequence[int], n_trees: int = 1000) -> Figures:
    def analyse(model: Any, route: str, **body: object) -> Any:
        return server.finish(f"/v1/models/{model['id']}/{route}", body)["result"]

    def sweep(nsplit: int, pairs: str) -> list[float]:
        grid = {"nsplit": [nsplit], "factor_splits": [pairs], "granularity": list(granularities)}
        return [cell["oob_error"] for cell in analyse(models[0], "sweep", grid=grid)["cells"]]

    models = [train(server, granularity, n_trees) for granularity in granularities]
    errors = {f"nsplit {nsplit}": sweep(nsplit, "random") for nsplit in (5, 10, 20, 50)}
    errors["nsplit 1024"] = [model["oob_error"] for model in models]
    errors["nsplit 10, guided"] = sweep(10, "guided")
    regions = [regions_of(server, model) for model in models]
    noisy = [analyse(model, "selection")["variables"] for model in models]
    return Figures(granularities, errors, regions, noisy)
