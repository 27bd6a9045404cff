"""Elastic solids on a mesh."""
