"""What outcomes say without a model, for the service to show."""

from .model.counting import as_counts
from .outcomes.turnbull import Turnbull
from .scores.kaplan_meier import limits, log_rank

__all__ = ["Turnbull", "as_counts", "limits", "log_rank"]
