"""The members of a frame, its equilibrium and its mechanisms."""
