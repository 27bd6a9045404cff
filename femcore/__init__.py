"""Meshes, fields, elements, materials, assembly and equation solvers. Imports nothing else of spanlife."""
