"""What outcomes say without a model, for the service to show."""

from .outcomes.turnbull import Turnbull

__all__ = ["Turnbull"]
