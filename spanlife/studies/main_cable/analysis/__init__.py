"""From the life to forecasts, plans and calculation sheets."""
