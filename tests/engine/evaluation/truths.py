"""Models whose predictions are chosen, and scores from uncensored lifetimes."""

import numpy as np

from app.engine import Feature, Leaf, Split, build_forest

rng = np.random.default_rng


def exponential_forest(name, hazard, times, size=2000):
    """One tree that gives a standard normal feature the survival exp(−hazard(x) t) at the times."""

    def node(edges):
        if len(edges) > 2:
            middle = len(edges) // 2
            return Split(name, edges[middle], node(edges[: middle + 1]), node(edges[middle:]))
        dead = np.rint(-size * np.expm1(-hazard(np.mean(edges)) * np.array(times))).astype(int)
        counts = np.diff([0, *dead, size])
        return Leaf(np.repeat([*times, 1e6], counts), np.arange(size) < dead[-1])

    return build_forest([Feature(name)], [node(np.linspace(-4, 4, 129).tolist())])


def true_brier(forest, study, times):
    """[2, time] of the forest and of its pooled curve, among those who have entered."""
    entry = study.roles.get("entry", np.zeros(len(study.life)))
    x, found = study.data().x_for(forest.features), []
    said = forest.predict_history(x, entry, np.arange(len(x)), times).survival
    pooled = forest.timeline.survival(np.array(times)) / forest.timeline.survival(entry)[:, None]
    for each in (said, pooled):
        errors = ((study.life[:, None] > times) - each) ** 2
        found.append(np.mean(errors, axis=0, where=entry[:, None] < times))
    return np.array(found)


def true_skill(forest, study, times):
    own, pooled = np.trapezoid(true_brier(forest, study, times), times)
    return 1 - own / pooled
