"""The two steps of `sweep`, so that the service can check the cost of a grid before it runs."""

from .fitting.sweeping import Trials, combinations

__all__ = ["Trials", "combinations"]
