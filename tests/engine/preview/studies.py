"""Simulated studies with labels, whose truth is known."""

import numpy as np

import rsf


def fleet(rng, sizes, rates=0.3, deaths=0.0, dispersion=1.0, is_sampled=False):
    """Spells, and each one's label. Each label has one of the `sizes`, `rates` and `deaths`.

    Subjects differ in their rates. If it `is_sampled`, they have weights, and some enter late.
    """
    label = np.repeat(np.arange(len(sizes)), sizes)
    rate, death = (np.broadcast_to(each, len(sizes))[label] for each in (rates, deaths))
    n = len(label)
    entry, planned = is_sampled * rng.uniform(-4, 4, n).clip(0), rng.uniform(6, 14, n)
    end = np.minimum(planned, entry + rng.exponential(1 / (death + 1e-12)))
    count = rng.poisson(rng.gamma(1 / dispersion, dispersion, n) * rate * (end - entry))
    who = np.repeat(np.arange(n), count)
    time = np.append(rng.uniform(entry[who], end[who]), end)
    event, who = np.append(np.ones(len(who)), 2 * (end < planned)), np.append(who, np.arange(n))
    order = np.lexsort((time, who))
    time, event, who = time[order], event[order], who[order]
    start = np.where(np.diff(who, prepend=-1), entry[who], np.roll(time, 1))
    weight = rng.uniform(0.2, 1, n)[who] if is_sampled else None
    design = {"entry": start, "subject": who, "recurrent": True}
    return rsf.SurvivalData.from_columns({"x": who}, time, event, weight, **design), label[who]


def inspected(rng, sizes, visits, ratio=1.0, is_sampled=False):
    """Rows with intervals, and their labels. The first label's hazard is `ratio` times the others'.

    The hazard has two bursts, so that no Weibull curve fits it. Each label has one of the `visits`:
    the times of its inspections, or the mean gap between three or more random ones. If it
    `is_sampled`, rows have weights, come in groups that are alike, and the first label enters late.
    """
    label = np.repeat(np.arange(len(sizes)), sizes)
    n, group = len(label), np.arange(len(label)) // 4
    hazard = rng.exponential(size=(2, n))
    hazard = np.where(is_sampled & (rng.random(n) < 0.7), hazard[0, group], hazard[1])
    hazard /= np.where(label == 0, ratio, 1)
    time = np.interp(hazard, [0, 0.05, 0.7, 0.75, 1.5, 40], [0, 3, 4, 11, 13, 200])
    entry = is_sampled * (rng.uniform(-4, 3, n) + 4 * (label == 0)).clip(0)
    lower, upper = entry.copy(), np.empty(n)
    for k, own in enumerate(visits):
        rows = label == k
        if np.isscalar(own):
            own = entry[rows, None] + rng.uniform(0, 2 * own, (rows.sum(), 18 // own)).cumsum(1)
        is_before = np.array(own) < time[rows, None]
        lower[rows] = np.where(is_before, own, 0).max(axis=1).clip(entry[rows])
        upper[rows] = np.where(is_before, np.inf, own).min(axis=1)
    event, kept = np.isfinite(upper), time > entry
    design = {"time": np.where(event, upper, lower), "event": event, "time_lower": lower}
    if is_sampled:
        weight = rng.uniform(0.2, 1, n) / (1 + label)
        design |= {"entry": entry, "group": group, "weight": weight}
    design = {name: each[kept] for name, each in design.items()}
    return rsf.SurvivalData.from_columns({"x": label[kept]}, **design), label[kept]
