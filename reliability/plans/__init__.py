"""From forecasts to decisions: what plans cost, when to start them, and what a reading is worth."""
