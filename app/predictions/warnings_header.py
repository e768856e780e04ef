"""The header `RSF-Warnings`, for answers that are not JSON."""

import json
from collections.abc import Sequence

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


def warnings_header(warnings: Sequence[Notice]) -> str:
    """A JSON list in printable ASCII. What does not fit is summed up in one entry for each code."""
    by_code: dict[str, list[Notice]] = {}
    for notice in sorted(warnings, key=lambda each: _RANKS.get(each.code, len(_RANKS))):
        by_code.setdefault(notice.code, []).append(notice)
    groups = list(by_code.values())
    if len(whole := _header(groups, list(map(len, groups)), 0)) <= _LONGEST:
        return whole
    n_whole = [0] * len(groups)
    width = next((k for k in _MESSAGE_WIDTHS if len(_header(groups, n_whole, k)) <= _LONGEST), 0)
    waiting = list(range(len(groups)))
    while waiting:  # in turns, so that one code's many warnings do not take all the room
        n_whole[k := waiting.pop(0)] += 1
        if len(_header(groups, n_whole, width)) > _LONGEST:
            n_whole[k] -= 1
        elif n_whole[k] < len(groups[k]):
            waiting.append(k)
    return _header(groups, n_whole, width)


def _header(groups: list[list[Notice]], n_whole: list[int], width: int) -> str:
    entries: list[dict[str, object]] = []
    for notices, count in zip(groups, n_whole, strict=True):
        entries += [notice.model_dump(exclude_none=True) for notice in notices[:count]]
        if rest := notices[count:]:
            entries.append(_summary(rest, width))
    return json.dumps(entries, separators=(",", ":"))


def _summary(notices: list[Notice], width: int) -> dict[str, object]:
    """Several warnings may concern the same row, so the sum of their counts is no `count`."""
    first, counts = notices[0], [each.count for each in notices if each.count is not None]
    message = first.message if len(first.message) <= width else f"{first.message[:width]}..."
    if len(notices) == 1:
        entry = {"message": message, "count": first.count}
    else:
        entry = {
            "message": f"{len(notices)} warnings like this: {message}" if width else message,
            "n_warnings": len(notices),
            "summed_count": sum(counts) if len(counts) == len(notices) else None,
        }
    return {"code": first.code} | {key: value for key, value in entry.items() if value is not None}
