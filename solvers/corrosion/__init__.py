"""When steel starts to corrode, how fast, and what is left of it."""
