"""gmsh geometries and mesh files."""
