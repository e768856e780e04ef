"""Which warnings hold for an evaluation, and which of them void its scores."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from app.common.schemas import Notice
from app.datasets.schemas import DatasetSummary
from app.tables import odd_rows
from app.tables.names import Names

# With any of these, a score may be far from what the model would earn on new subjects.
_GRAVE = {
    *("outcome_leak", "training_rows_reused", "weights_fitted_here", "repeated_subjects"),
    *("looks_like_periods", "looks_recurrent", "looks_like_entry", "looks_interval_censored"),
    *("unlike_time_scale", "unlike_outcome", "inverted_event"),
}
# Reading the rows by their roles settles each of these, refuses the rows, or warns anew.
_SETTLED_BY_ROLES = {
    *("looks_like_id", "date_column", "not_a_number", "leading_zeros", "looks_numeric"),
    *("unnamed_column", "row_numbers", "repeated_name", *odd_rows.CODES),
}


@dataclass(frozen=True)
class Source:
    """The warnings about one thing, the grave ones first."""

    title: str
    notices: list[Notice]

    @classmethod
    def of(cls, title: str, notices: Iterable[Notice], told: Sequence[Notice] = ()) -> "Source":
        """Without those that are `told` elsewhere."""
        known = {each.message for each in told}
        new = [each for each in notices if each.message not in known]
        return cls(title, sorted(new, key=lambda each: not is_grave(each)))

    @property
    def grave(self) -> list[Notice]:
        return list(filter(is_grave, self.notices))

    @property
    def codes(self) -> list[str]:
        return list(dict.fromkeys(each.code for each in self.notices))


def is_grave(notice: Notice) -> bool:
    return notice.code in _GRAVE


def of_upload(dataset: DatasetSummary | None, used: Iterable[str]) -> list[Notice]:
    """Those that still hold, once it is known which columns are `used`."""
    if dataset is None:
        return []
    columns = set(map(Names(each.name for each in dataset.columns).find, used))
    return [
        each
        for each in dataset.warnings
        if each.code not in _SETTLED_BY_ROLES and (each.column is None or each.column in columns)
    ]
