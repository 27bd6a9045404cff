"""Continuum materials, and the stiffness and assembly of their cells."""
