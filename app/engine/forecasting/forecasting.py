"""Forecasting the events of a population, and the value that goes with them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats, slices
from ..base.errors import require
from ..base.runner import Runner, Task
from ..base.warnings import Caution
from ..data.encoding import Encoder
from ..data.frames import Columns, number_labels, numbers_of
from ..forest.calibrator import Calibrator
from ..forest.forest import Forest
from ..prediction.elapsed import checked_elapsed
from ..prediction.extrapolation import Ranges
from ..prediction.outputs import checked_times
from .interval import limits, model_error
from .population import Population
from .tally import Counter, Tally

_LEAST_TASKS = 8  # of a batch, so that a pool has some to share


@dataclass(frozen=True)
class Forecast:
    """The result of `forecast`. Arrays have the shape [time]."""

    n_rows: int
    """The number of subjects."""
    times: Floats
    """The times, counted from now."""
    expected: Floats
    """The expected number of events by each time."""
    lower: Floats
    """The lower limit of a prediction interval for the real number of events."""
    upper: Floats
    """The upper limit of that interval."""
    value_lost: Floats | None
    """The sum over the subjects of `value` times the probability of the event."""
    value_retained: Floats | None
    """The sum over the subjects of `value` times the restricted mean survival time."""
    subgroups: dict[object, "Forecast"] = field(default_factory=dict)
    """The forecast for each label of `by`."""
    warnings: tuple[Caution, ...] = ()
    """Reasons to doubt the forecast. Their `rows` are positions among the subjects."""


def forecast(
    forest: Forest,
    rows: Columns | ArrayLike,
    times: ArrayLike,
    runner: Runner | None = None,
    *,
    elapsed: ArrayLike | None = None,
    value: ArrayLike | None = None,
    by: ArrayLike | None = None,
    cause: str | None = None,
    extrapolate: bool = False,
    discount_rate: float = 0.0,
    level: float = 0.95,
) -> Forecast:
    """Forecast how many of these subjects will have the event by each time.

    Args:
        forest: The model.
        rows: One row for each subject that has not had the event yet. Every row counts.
        times: The times of the forecast, counted from now.
        runner: Where the work runs.
        elapsed: [row] How long each subject has been event-free. The default is 0.
        value: [row] An amount for each subject, such as its revenue.
        by: [row] A label for each subject. Each label gets a forecast of its own.
        cause: The name of the competing cause to count. The default is any event.
        extrapolate: As in `Forest.predict`.
        discount_rate: As in `Forest.predict`.
        level: The level of the prediction interval.
    """
    x, of_cells = Encoder(forest.features).read(rows)
    amounts = None if value is None else numbers_of(value, "value")
    require(
        amounts is None or (amounts.shape == (len(x),) and np.isfinite(amounts).all()),
        "value needs a finite number for each row.",
    )
    subgroup, labels = np.zeros(len(x), np.intp), list[object]()
    if by is not None:
        require(np.shape(by) == (len(x),), "by needs a label for each row.")
        subgroup, labels = number_labels(by)
    lasted = None if elapsed is None else checked_elapsed(elapsed, len(x))
    asked = Asked(checked_times(times), cause, extrapolate, discount_rate, level)
    forecaster = Forecaster(forest, asked, len(x), labels, amounts is not None)
    everyone = Population(x, lasted, np.ones(len(x)), amounts, subgroup)
    warnings = list(forecaster.count([everyone], runner or Runner()))
    return replace(forecaster.result(), warnings=(*of_cells, *_merged(warnings)))


@dataclass(frozen=True)
class Asked:
    times: Floats
    cause: str | None
    extrapolate: bool
    discount_rate: float
    level: float


class Forecaster:
    """It takes a population in batches, and keeps only sums."""

    def __init__(
        self, forest: Forest, asked: Asked, n_rows: int, labels: Sequence[object], has_values: bool
    ) -> None:
        """`labels` are those of the subgroups, if any."""
        require(
            len(asked.times) and np.isfinite(asked.times).all(), "A forecast needs finite times."
        )
        require(0 < asked.level < 1, "level must lie between 0 and 1.")
        require(0 <= asked.discount_rate < np.inf, "discount_rate must be a finite number >= 0.")
        require(forest.scaled, "Unscaled weights give no probabilities to add up.")
        self._forest, self._asked, self._n_rows = forest, asked, n_rows
        self._labels, self._has_values = labels, has_values
        target, tail = forest.target(asked.cause), forest.tail_if(asked.extrapolate)
        options = has_values, target, tail, asked.discount_rate, len(labels) or 1
        self._counter = Counter.of(forest, n_rows, asked.times, *options)
        self._tally = self._counter.empty()

    def count(self, batches: Iterable[Population], runner: Runner) -> Iterator[Caution]:
        """Adds the batches up, and yields warnings whose `rows` count through all of them."""
        forest, done = self._forest, 0
        encoder, ranges = Encoder(forest.features), Ranges(forest.features)
        with runner.share(self._counter) as counter:
            for batch in batches:
                coded = replace(batch, x=encoder.apply_cut_points(batch.x))
                step = min(forest.model.rows_at_once, max(len(batch) // _LEAST_TASKS, 500))
                parts = slices(len(batch), step)
                tasks = [Task((counter, coded[part])) for part in parts]
                found = runner.within("forecasting", done, self._n_rows).map(
                    "", Counter.tally, tasks
                )
                for part, (tally, warnings) in zip(parts, found, strict=True):
                    self._tally += tally
                    warnings = ranges.warnings(batch.x[part]) + warnings
                    yield from (_shifted(each, done + part.start) for each in warnings)
                done += len(batch)

    def result(self) -> Forecast:
        (whole,) = self._forecasts(self._tally.whole())
        parts = self._forecasts(self._tally) if self._labels else []
        return replace(whole, subgroups=dict(zip(self._labels, parts, strict=True)))

    def _forecasts(self, tally: Tally) -> list[Forecast]:
        forest, times = self._forest, self._asked.times
        sizes, last = tally.subjects[:, 0].sum(axis=1), tally.expected[:, times.argmax()] + 1e-9
        external = [k for k in forest.layers if isinstance(k, Calibrator) and k.is_external]
        added = external[-1].variances if external else (0.0,)
        cause = self._counter.target.cause
        error = model_error(
            tally,
            self._counter.spans,
            forest.process.clustering,
            last / last.sum(),
            forest.is_calibrated,
            sum(fmean(own.level for own in each.multipliers) for each in external),
            added[cause] if external and cause is not None else min(added),
        )
        (lower, upper), order = (
            limits(self._counter.law, tally, error, self._asked.level),
            times.argsort(),
        )
        # A count cannot fall.
        upper[:, order] = np.maximum.accumulate(upper[:, order], axis=1)
        lower[:, order] = np.maximum.accumulate(lower[:, order], axis=1)
        values = tally.value.transpose(0, 2, 1) if self._has_values else [(None, None)] * len(sizes)
        every = zip(sizes.tolist(), tally.expected, lower, upper, values, strict=True)
        return [
            Forecast(int(n), times, mean, low, high, v[0], v[1]) for n, mean, low, high, v in every
        ]


def _shifted(warning: Caution, first: int) -> Caution:
    return replace(warning, rows=tuple(row + first for row in warning.rows))


def _merged(warnings: Sequence[Caution]) -> list[Caution]:
    rows: dict[Caution, list[int]] = {}
    for each in warnings:
        rows.setdefault(replace(each, rows=()), []).extend(each.rows)
    return [replace(each, rows=tuple(own)) for each, own in rows.items()]
