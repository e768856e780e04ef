"""Rows with their outcomes, as callers give it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Bools, Floats, Ints, opens_run, owners
from ..base.caching import cached
from ..base.errors import InvalidInputError, require
from ..outcomes.entry import Entry
from ..outcomes.outcomes import Outcomes
from ..outcomes.spells import SpellFaults, touching
from .encoding import Encoder, describe, recode
from .features import Feature
from .fingerprint import Fingerprint
from .frames import Columns, by_name, cells_of, number_groups, numbers_of

MOST_CAUSES = 10
RECURRENT_CAUSES = ("recurrence", "terminal")


@dataclass(frozen=True)
class SurvivalData:
    """The rows of a study: their features, their outcomes and their sampling design.

    Make one with `from_columns`. Every array but `x` has the shape [row]. `time` may have any unit,
    and all results share that unit.
    """

    features: tuple[Feature, ...]
    """The features, in the order of the columns of `x`."""
    x: Floats
    """[row, feature] The feature matrix. It holds a number, or the position of a label among its
    factor's labels, and NaN where the value is missing."""
    time: Floats
    """The time of the event or of censoring."""
    event: Bools
    """Whether the row ends in an event of any cause."""
    weight: Floats | None = None
    """The row's relative share of the population, in the trees and in the scores."""
    group: Ints | None = None
    """Rows that share a value are always sampled together."""
    source: Ints | None = None
    """For data that was given a `count`, the original row of which this row is a copy."""
    causes: tuple[str, ...] = ()
    """The names of the competing causes."""
    cause: Ints | None = None
    """0 if the row is censored, and k if it ends in the k-th of `causes`."""
    entry: Floats | None = None
    """The row is at risk in (entry, time], or in [0, time] if its entry is 0."""
    subject: Ints | None = None
    """With `entry`, rows that share a value are the spells of one subject."""
    time_lower: Floats | None = None
    """The event lies in (time_lower, time], or exactly at `time` if the two are equal."""
    recurrent: bool = False
    """Whether a subject goes on after an event, unless that event is of a second, terminal
    cause."""

    def __post_init__(self) -> None:
        require(self.features, "There are no features.")
        object.__setattr__(self, "x", Encoder(self.features).encode(self.x))
        shape = (len(self.x),)
        time, event = numbers_of(self.time, "time"), _events(self.event)
        require(time.shape == event.shape == shape, "time and event need one value per row.")
        require(np.isfinite(time).all() and (time >= 0).all(), "Times must be finite and >= 0.")
        require(np.isin(event, (0, 1)).all(), "Events must be 0 or 1, or False or True.")
        object.__setattr__(self, "time", time + 0.0)  # -0.0 becomes 0.0
        object.__setattr__(self, "event", event.astype(bool))
        if self.weight is not None:
            weight = numbers_of(self.weight, "weight")
            require(weight.shape == shape, "weight needs one value per row.")
            require(
                np.isfinite(weight).all() and (weight >= 0).all() and weight.any(),
                "Weights must be finite and >= 0, and not all 0.",
            )
            object.__setattr__(self, "weight", weight)
        self._number("group")
        self._check_causes()
        if self.entry is not None:
            self._check_entry()
        require(self.subject is None or self.entry is not None, "subject needs entry.")
        require(not self.recurrent or self.entry is not None, "recurrent needs entry and subject.")
        require(
            not self.recurrent or len(self.causes) in (0, 2),
            "recurrent takes a terminal cause only.",
        )
        if self.time_lower is not None:
            self._check_bounds()

    def _check_bounds(self) -> None:
        lower = numbers_of(self.time_lower, "time_lower")
        require(lower.shape == self.time.shape, "time_lower needs one value per row.")
        entry = 0.0 if self.entry is None else self.entry
        lower = np.where(self.event, np.where(np.isnan(lower), entry, lower), self.time)
        require(((lower >= 0) & (lower <= self.time)).all(), "time_lower must be 0 to its time.")
        require(
            (lower >= entry).all(),
            "time_lower must not lie before entry, as a row is event-free when it enters. "
            "NaN stands for the entry.",
        )
        require(
            not self.recurrent,
            "time_lower takes no recurrent events, as an inspection does not say how many there "
            "were since the last. Fit the time to the first.",
        )
        require(
            self.subject is None,
            "time_lower takes no spells, as an interval could reach back into one with other "
            "features. If each begins at an inspection without the event, give subject as group.",
        )
        object.__setattr__(self, "time_lower", lower if (lower < self.time).any() else None)

    def _number(self, name: str) -> None:
        """From 0, or None if no two rows share a value."""
        if (given := getattr(self, name)) is not None:
            numbers = number_groups(given)
            require(numbers.shape == self.time.shape, f"{name} needs one value per row.")
            object.__setattr__(self, name, numbers if numbers.max() + 1 < len(numbers) else None)

    def _check_causes(self) -> None:
        require((self.cause is None) != bool(self.causes), "causes and cause go together.")
        if self.cause is not None:
            count, cause = len(self.causes), np.asarray(self.cause)
            require(
                2 <= len(set(self.causes)) == count <= MOST_CAUSES,
                f"There must be 2 to {MOST_CAUSES} causes, with distinct names.",
            )
            require(
                np.isin(cause, range(count + 1)).all() and np.array_equal(cause > 0, self.event),
                f"With these causes, an event must be 1 to {count}, and a censored row 0.",
            )
            object.__setattr__(self, "cause", cause.astype(np.int8))

    def _check_entry(self) -> None:
        entry = numbers_of(self.entry, "entry")
        require(entry.shape == self.time.shape, "entry needs one value per row.")
        require(
            ((entry == 0) | ((entry > 0) & (entry < self.time))).all(),
            "Each entry must be 0, or lie between 0 and its time.",
        )
        object.__setattr__(self, "entry", entry)
        self._number("subject")
        if self.subject is not None:
            object.__setattr__(self, "entry", entry := touching(self.subject, entry, self.time))
            is_last = self.event & (not self.recurrent or self.cause == 2)
            faults = SpellFaults.of(self.subject, entry, self.time, is_last, self.group)
            require(not faults.overlaps.any(), "A subject's spells must not overlap.")
            require(not faults.follows_event.any(), "A subject's event must end its last spell.")
            require(not faults.changes_group.any(), "A subject's spells must be in one group.")
            object.__setattr__(self, "group", self.subject if self.group is None else self.group)

    @classmethod
    def from_columns(
        cls,
        columns: Columns,
        time: ArrayLike,
        event: ArrayLike,
        weight: ArrayLike | None = None,
        *,
        group: ArrayLike | None = None,
        count: ArrayLike | None = None,
        causes: Sequence[str] = (),
        entry: ArrayLike | None = None,
        subject: ArrayLike | None = None,
        factors: Collection[str] = (),
        time_lower: ArrayLike | None = None,
        recurrent: bool = False,
    ) -> "SurvivalData":
        """Make the data from a data frame, or from columns by name.

        Columns with text, categorical columns and those in `factors` become factors. Durations are
        read as days. Every other array has one value for each row.

        Args:
            columns: The features.
            time: The time of the event or of censoring.
            event: 1 or True for an event, and 0 or False for censoring. With `causes`, 1 stands for
                the first cause, 2 for the second, and so on. With `recurrent`, 2 stands for an
                event that ends its subject, such as death.
            weight: Sampling weights: each row's relative share of the population.
            group: Labels of rows that belong together, and are therefore sampled together.
            count: How many separate subjects each row stands for. The result is the expanded table,
                and its `source` gives each row's origin.
            causes: The names of competing causes.
            entry: The time at which each row came under observation (left truncation).
            subject: With `entry`, the subject of each row. A subject's rows are its spells, which
                is how time-varying covariates are given.
            factors: The names of numeric columns that hold labels.
            time_lower: For interval censoring, the last time at which the row was known to be
                event-free. NaN stands for the row's entry, or for 0.
            recurrent: Whether events can repeat. This needs `entry` and `subject`.
        """
        named, wanted = by_name(columns), {factors} if isinstance(factors, str) else set(factors)
        if named is None:
            raise InvalidInputError("columns must be a frame, or a dict of columns by name.")
        require(named, "There are no features.")
        unknown = sorted(map(str, wanted - named.keys()))
        require(not unknown, f"These factors are no columns: {', '.join(unknown)}.")
        found = [describe(name, values, name in wanted) for name, values in named.items()]
        require(len({len(column) for _, column in found}) == 1, "The columns differ in length.")
        groups, codes = None if group is None else number_groups(group), _events(event)
        if recurrent and not causes and (codes == 2).any():
            causes = RECURRENT_CAUSES
        data = cls(
            tuple(feature for feature, _ in found),
            np.column_stack([column for _, column in found]),
            numbers_of(time, "time"),
            codes != 0 if causes else codes,
            None if weight is None else numbers_of(weight, "weight"),
            groups,
            causes=tuple(causes),
            cause=codes if causes else None,
            entry=None if entry is None else numbers_of(entry, "entry"),
            subject=None if subject is None else number_groups(subject),
            time_lower=None if time_lower is None else numbers_of(time_lower, "time_lower"),
            recurrent=recurrent,
        )
        return data if count is None else data.repeated(count, groups)

    def repeated(self, count: ArrayLike, group: Ints | None = None) -> "SurvivalData":
        """Each row as `count` subjects. They are separate unless they share a `group` [row]."""
        times = numbers_of(count, "count")
        require(times.shape == self.time.shape, "count needs one value per row.")
        require(
            np.isfinite(times).all() and (times >= 0).all() and (times % 1 == 0).all(),
            "Counts must be whole numbers >= 0.",
        )
        require(times.any(), "Counts must not all be 0.")
        require(self.subject is None, "A subject with several spells cannot have a count.")
        rows = owners(times.astype(np.intp))
        names = "x", "time", "event", "weight", "cause", "entry", "time_lower"
        arrays = {name: getattr(self, name) for name in names}
        arrays["group"] = self.group if group is None else group
        copies: dict[str, Any] = {k: v[rows] for k, v in arrays.items() if v is not None}
        return replace(self, source=rows, **copies)

    @cached
    def is_original(self) -> Bools:
        """[row] false for the copies that `repeated` added."""
        return np.ones(len(self.x), bool) if self.source is None else opens_run(self.source)

    @cached
    def outcomes(self) -> Outcomes:
        weight = np.ones(len(self.x)) if self.weight is None else self.weight / self.weight.max()
        cause = None if self.cause is None else self.cause - 1
        event, entry = self.event & (weight > 0), Entry.of(self.entry)
        design = entry, self.subject, self.time_lower, self.recurrent
        return Outcomes(self.time, event, weight, self.group, cause, len(self.causes), *design)

    def without_idle_entry(self, first_event: float = np.inf) -> "SurvivalData":
        """Without entry times if all lie before the first event, here and at `first_event`."""
        outcomes = self.outcomes
        if (
            self.entry is None
            or self.recurrent
            or outcomes.is_truncated
            or len(outcomes.entry.late_rows(first_event))
        ):
            return self
        return replace(self, entry=None, subject=None)

    @cached
    def _fingerprints(self) -> dict[tuple[Feature, ...], Fingerprint]:
        return {}

    def fingerprint(self, features: tuple[Feature, ...]) -> Fingerprint:
        """Of the rows as a forest of these features reads them."""
        if (found := self._fingerprints.get(features)) is None:
            found = Fingerprint.of(self.x_for(features), self.time, self.event)
            self._fingerprints[features] = found
        return found

    def x_for(self, features: Sequence[Feature], rows: slice = slice(None)) -> Floats:
        """The matrix that a forest of these features reads. Names and labels are matched."""
        position = {feature.name: j for j, feature in enumerate(self.features)}
        absent = [feature.name for feature in features if feature.name not in position]
        require(not absent, f"These features are absent: {', '.join(absent)}.")
        order = [position[feature.name] for feature in features]
        given = self.x[rows]
        x = given if order == list(range(len(position))) else given.take(order, axis=1)
        for j, feature in enumerate(features):
            own = self.features[order[j]]
            if _is_read_otherwise(own, feature):
                x = x.copy() if x is given else x
                x[:, j] = recode(own, feature, x[:, j])
        return Encoder(features).apply_cut_points(x)


def _is_read_otherwise(own: Feature, other: Feature) -> bool:
    if other.conventions and other.conventions.missing_numbers:
        return True
    return own.kind != other.kind or (own.kind == "factor" and own.labels != other.labels)


def _events(values: ArrayLike) -> Floats:
    cells = cells_of(values, "event")
    is_text = cells.dtype == object and any(isinstance(cell, str) for cell in cells)
    require(not is_text, "Events must be 0 or 1, or False or True. Compare the text with a label.")
    codes = numbers_of(cells, "event")
    require(
        not np.isnan(codes).any(), "An event is missing. Say whether it was seen, or drop the row."
    )
    return codes
