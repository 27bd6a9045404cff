"""The forecast, the plans, the repeated inspections and the sensitivity."""
