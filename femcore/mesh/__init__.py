"""The mesh, its cells and their mapping, point location and refinement."""
