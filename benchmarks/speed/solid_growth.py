"""Elastic solids of any number of unknowns, meshing included, to see how time and memory grow."""

from collections.abc import Callable

import spanlife as sl
from meshes.session import finish_mesh, gmsh_session

STEEL = sl.Elastic(youngs_modulus=200e9, poisson=0.3)


def plate(unknowns: int) -> object:
    """A square plate of triangles, clamped and sheared."""
    mesh = sl.geometry.rectangle(width=1, height=1, size=(9.3 / unknowns) ** 0.5)
    supports, loads = [sl.Fix("left", "x y")], [sl.Traction("right", (0, 1e6))]
    return sl.Solid(mesh=mesh, material=STEEL, kind="plane strain", supports=supports, loads=loads).solve()


def block(unknowns: int) -> object:
    """A block of tetrahedra, twice as long as wide, clamped and bent."""
    with gmsh_session("the block") as gmsh:
        gmsh.model.occ.addBox(0, 0, 0, 2, 1, 1)
        gmsh.model.occ.synchronize()
        gmsh.model.addPhysicalGroup(2, [1], name="root")
        gmsh.model.addPhysicalGroup(2, [2], name="end")
        mesh = finish_mesh(gmsh, 3, f"{1 / ((unknowns / 37) ** (1 / 3) - 1):.12f}", "the block", 1.0)
    supports, loads = [sl.Fix("root", "x y z")], [sl.Traction("end", (0, 0, 1e6))]
    return sl.Solid(mesh=mesh, material=STEEL, kind="3d", supports=supports, loads=loads).solve()


def cases() -> dict[str, tuple[Callable[[int], object], int]]:
    return {"plane solid, unknowns": (plate, 10_000), "3-D solid, unknowns": (block, 20_000)}
