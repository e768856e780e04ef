"""Forecasting a population that the service reads in batches."""

from .forecasting.forecasting import Asked, Forecaster
from .forecasting.population import Population

__all__ = ["Asked", "Forecaster", "Population"]
