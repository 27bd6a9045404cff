"""Maxima over time and along a line, and the records that they are fitted to."""
