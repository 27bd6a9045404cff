"""Corrosion, wire strength and the strength of a cable."""
