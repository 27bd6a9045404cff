"""Geometrically nonlinear frames, cables and bridges."""
