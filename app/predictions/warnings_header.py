"""The header `RSF-Warnings`, for answers that are not JSON."""

import json
from collections.abc import Mapping, Sequence
from functools import partial

from app.common.schemas import Notice

_LONGEST = 3000  # proxies commonly allow 4 KiB for all headers
_MESSAGE_WIDTHS = (160, 80, 40, 0)
_GRAVEST_FIRST = (
    *("training_rows_reused", "distribution_shift", "understated_risk", "no_survivors"),
    *("beyond_follow_up", "looks_like_fraction", "unseen_label", "spreadsheet_error"),
    *("missing_not_in_training", "outside_training_range", "before_first_entry"),
    *("rows_never_out_of_bag", "extrapolated", "thin_follow_up"),
)
_RANKS = {code: rank for rank, code in enumerate(_GRAVEST_FIRST)}


def warnings_header(warnings: Sequence[Notice], n_rows: Mapping[str, int] | None = None) -> str:
    """A JSON list in printable ASCII. What does not fit is summed up in one entry for each code.

    `n_rows` counts the rows with each code, where the warnings do not list all their rows.
    """
    by_code: dict[str, list[Notice]] = {}
    for notice in sorted(warnings, key=lambda each: _RANKS.get(each.code, len(_RANKS))):
        by_code.setdefault(notice.code, []).append(notice)
    groups = list(by_code.values())
    counts = [_count(group) if n_rows is None else n_rows.get(group[0].code) for group in groups]
    header = partial(_header, groups, counts)
    if len(whole := header(list(map(len, groups)), 0)) <= _LONGEST:
        return whole
    n_whole = [0] * len(groups)
    width = next((k for k in _MESSAGE_WIDTHS if len(header(n_whole, k)) <= _LONGEST), 0)
    waiting = list(range(len(groups)))
    while waiting:  # in turns, so that one code's many warnings do not take all the room
        n_whole[k := waiting.pop(0)] += 1
        if len(header(n_whole, width)) > _LONGEST:
            n_whole[k] -= 1
        elif n_whole[k] < len(groups[k]):
            waiting.append(k)
    return header(n_whole, width)


def _count(notices: list[Notice]) -> int | None:
    return len({row for each in notices for row in each.rows or ()}) or None


def _header(
    groups: list[list[Notice]], counts: list[int | None], n_whole: list[int], width: int
) -> str:
    entries: list[dict[str, object]] = []
    for notices, count, kept in zip(groups, counts, n_whole, strict=True):
        entries += [notice.model_dump(exclude_none=True) for notice in notices[:kept]]
        if rest := notices[kept:]:
            entries.append(_summary(rest, count, width))
    return json.dumps(entries, separators=(",", ":"))


def _summary(notices: list[Notice], count: int | None, width: int) -> dict[str, object]:
    """`count` is that of all rows with the code. Several warnings may concern the same row."""
    first = notices[0]
    message = first.message if len(first.message) <= width else f"{first.message[:width]}..."
    if len(notices) == 1:
        entry = {"message": message, "count": first.count}
    else:
        entry = {
            "message": f"{len(notices)} warnings like this: {message}" if width else message,
            "n_warnings": len(notices),
            "count": count,
        }
    return {"code": first.code} | {key: value for key, value in entry.items() if value is not None}
