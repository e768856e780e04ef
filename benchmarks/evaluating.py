"""What an evaluation costs beside the release's: python -m benchmarks.evaluating"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from app.engine import SurvivalData
from benchmarks import follow_up
from benchmarks.baseline import engines
from benchmarks.workloads import WORKLOADS, print_machine, print_table

N_TREES, SUBJECTS, ROUNDS = 500, 3000, 4
_DESIGNS = (follow_up.independent, follow_up.dropout, follow_up.window, follow_up.age_scale)


def _studies() -> Iterator[tuple[str, SurvivalData]]:
    for name in ("pbc", "flchain", "numeric-10k"):
        yield name, WORKLOADS[name].data()
    sized: list[tuple[Callable[..., follow_up.Study], int]] = [(d, SUBJECTS) for d in _DESIGNS]
    for design, count in (*sized, (follow_up.monthly_spells, SUBJECTS // 3)):
        yield design.__name__, design(count, np.random.default_rng(0)).data()


def rows() -> Iterator[list[object]]:
    """Out of bag, with default leaves and a warm pool. The least time of some rounds counts."""
    params = {"n_trees": N_TREES, "seed": 1, "vimp": False}
    options: list[dict[str, Any]] = [{}, {}, {"bootstrap": 200}]
    with engines() as both:
        for name, data in _studies():
            rounds = [
                [each.evaluate(data, params, options) for each in both] for _ in range(ROUNDS)
            ]
            ours, released = np.min(rounds, axis=0)[:, 1:]  # the first also builds the tables
            yield [name, len(data.x), float(ours[0]), *(ours / released).tolist()]


def main() -> None:
    print_machine()
    print_table(["Study", "Rows", "Seconds", "Over the release's", "With 200 resamples"], rows())


if __name__ == "__main__":
    main()
