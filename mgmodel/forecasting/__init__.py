"""Forecasts of demand, weather and power, with a record of how such forecasts fared."""
