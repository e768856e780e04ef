"""What the paired differences from another model show."""

from app.analyses.shared.evaluation_schemas import Comparison
from app.common.schemas import Interval
from app.reports.wording import listed, name_of

_SCORES = {"skill": "skill", "harrell_c": "Harrell’s C", "uno_c": "Uno’s C"}  # higher is better


def verdict(other: Comparison) -> str:
    """It names every score that has an interval, so that none contradicts it from the table."""
    name = name_of(other) if other.model else "the Cox baseline"
    by_finding: dict[str, list[str]] = {}
    for key, score in _SCORES.items():
        if other.differences and (finding := _finding(getattr(other.differences, key))):
            by_finding.setdefault(finding, []).append(score)
    if not by_finding:
        return f"The differences from {name} have no intervals, so they may be chance."
    findings = [f"{finding} {listed(scores)}" for finding, scores in by_finding.items()]
    text = f"Against {name}, this model {', but '.join(findings)}."
    if len(findings) > 1:
        text += " Skill judges the predicted values, and concordance (C) only their order."
    return text


def _finding(difference: Interval) -> str | None:
    if difference.lower is None or difference.upper is None:
        return None
    if difference.lower > 0:
        return "is better by"
    return "is worse by" if difference.upper < 0 else "shows no clear difference in"
