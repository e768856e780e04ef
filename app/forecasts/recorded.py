"""The events that a data set records after the day of a forecast, which make it a backtest."""

from dataclasses import dataclass

import numpy as np

from app.engine.arrays import Bools, Floats, Ints
from app.forecasts import marks
from app.forecasts.standing import Standing
from app.outcomes import design
from app.outcomes.rows import Rows


@dataclass(frozen=True)
class Recorded:
    subject: Ints  # [row of the table] or -1
    owner: Ints  # [event] its subject
    until: Floats  # [event] from the day
    known_for: float  # how far past the day the data reach

    @classmethod
    def of(cls, rows: Rows, standing: Standing, cause: str | None) -> "Recorded | None":
        """Of all rows, as a subject's event may end a later spell than the one that counts."""
        roles, until = rows.roles, standing.until_end
        if until is None or not (standing.known_for > 0 and roles.end):
            return None
        repeats, is_event = roles.layout == "recurrent", standing.has_event
        if cause:
            values = next((each.values for each in roles.causes or () if each.name == cause), None)
            if not (values and roles.event):
                return None
            is_event = marks.marked(rows, values)
        elif repeats and roles.event:
            is_event = marks.marked(
                rows, roles.causes[0].values if roles.causes else roles.event_values
            )
        subject, name = np.full(len(until), -1), roles.id_column
        subject[rows.is_kept] = (
            design.numbered(rows, name) if name else np.arange(rows.is_kept.sum())
        )
        events = np.flatnonzero(is_event & rows.is_kept & np.isfinite(until))
        if not repeats:
            events = events[until[events].argsort()]
            events = events[np.unique(subject[events], return_index=True)[1]]
        return cls(subject, subject[events], until[events], standing.known_for)

    def by(self, times: Floats, is_counted: Bools, count: Floats) -> list[int | None]:
        """Among the counted rows [row of the table], each of which stands for its `count`."""
        copies = np.bincount(self.subject[is_counted], count, self.subject.max() + 1)[self.owner]
        return [
            int(copies[self.until <= time].sum()) if time < self.known_for + 1 else None
            for time in times.tolist()
        ]
