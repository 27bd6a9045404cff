"""Forecasts over the years, the evidence that updates them, and the costs of plans."""
