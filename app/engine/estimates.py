"""What outcomes say without a model, for the service to show."""

from .scores.kaplan_meier import limits, log_rank

__all__ = ["limits", "log_rank"]
