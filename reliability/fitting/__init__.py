"""Fragility curves and kriging."""
