"""How the cost of diffusion grows. Each size is a number of nodes, or of advances for the growing crack."""

from collections.abc import Callable
from itertools import product

import numpy as np


def block(nodes: int, dim: int):
    """A unit square or cube of linear cells whose diffusion mesh has about so many nodes."""
    import spanlife as sl

    count = round((nodes ** (1 / dim) - 1) / 2)
    numbers = np.arange((count + 1) ** dim).reshape((count + 1,) * dim)
    square = [(0, 0), (1, 0), (1, 1), (0, 1)]
    corners = {1: [(0,), (1,)], 2: square, 3: [(*corner, z) for z in (0, 1) for corner in square]}

    def cells(grid):
        columns = [grid[tuple(slice(i, count + i) for i in corner)].ravel() for corner in corners[grid.ndim]]
        return {("line", "quad", "hexahedron")[grid.ndim - 1]: np.column_stack(columns)}

    points = np.array(list(product(np.linspace(0, 1, count + 1), repeat=dim)))
    return sl.Mesh(points, cells(numbers), {"left": cells(numbers[0])})


def uptake(nodes: int, dim: int) -> object:
    import spanlife as sl

    return sl.HydrogenDiffusion(
        mesh=block(nodes, dim),
        diffusivity=1,
        stress=lambda points: 1e9 * points[:, 0] * points[:, 1],
        boundaries=[sl.Concentration("left", 1)],
    ).solve([0.05, 0.5])


def growing_crack(advances: int) -> object:
    import spanlife as sl

    model = sl.HydrogenCracking(threshold=28e6, diffusivity=5e-12, yield_stress=1500e6)
    return model.grow(depth=1e-3, intensity=lambda depth: 40e6, critical_depth=1e-3 + advances * 10e-6)


def cases() -> dict[str, tuple[Callable[[int], object], int]]:
    return {
        "diffusion in 2-D, nodes": (lambda nodes: uptake(nodes, 2), 10_000),
        "diffusion in 3-D, nodes": (lambda nodes: uptake(nodes, 3), 15_000),
        "growing crack, advances": (growing_crack, 100),
    }
