"""Ready-made plane meshes of second-order triangles, with named groups. Any consistent unit of length."""

from collections.abc import Sequence
from typing import Any, Literal

from femcore.errors import InputError
from femcore.inputs import Positive, checked_call
from femcore.mesh import Mesh
from meshes.session import finish_mesh, gmsh_session

__all__ = ["crack_tip", "cracked_strip", "disc", "rectangle"]

_MAX_CELLS = 2e6


def _outline(gmsh: Any, corners: Sequence[tuple[float, float]], names: Sequence[str], arcs: str = "") -> None:
    """A surface whose sides carry `names`; those named `arcs` are arcs about the origin. The first corner is named."""
    geo = gmsh.model.geo
    points = [geo.addPoint(x, y, 0) for x, y in corners]
    centre = geo.addPoint(0, 0, 0) if arcs else None
    sides = [
        geo.addCircleArc(start, centre, end) if name == arcs else geo.addLine(start, end)
        for start, end, name in zip(points, [*points[1:], points[0]], names, strict=True)
    ]
    surface = geo.addPlaneSurface([geo.addCurveLoop(sides)])
    geo.synchronize()
    for name in dict.fromkeys(names):
        gmsh.model.addPhysicalGroup(1, [side for side, own in zip(sides, names, strict=True) if own == name], name=name)
    gmsh.model.addPhysicalGroup(2, [surface], name="body")
    gmsh.model.addPhysicalGroup(0, points[:1], name="corner")


def _uniform(size: float, area: float, scale: float) -> str:
    if 2.3 * area / size**2 > _MAX_CELLS:
        raise InputError(f"size = {size:g} would make {2.3 * area / size**2:.1e} cells. Check its unit.", "size")
    return f"{size / scale:.15f}"


@checked_call
def rectangle(*, width: Positive, height: Positive, size: Positive) -> Mesh:
    """A rectangle from the origin. Groups: bottom, right, top, left, corner (the origin), body."""
    with gmsh_session("the rectangle") as gmsh:
        top = height / width
        _outline(gmsh, [(0, 0), (1, 0), (1, top), (0, top)], ["bottom", "right", "top", "left"])
        return finish_mesh(gmsh, 2, _uniform(size, width * height, width), "the rectangle", width)


@checked_call
def disc(*, radius: Positive, size: Positive) -> Mesh:
    """A disc about the origin. Groups: rim, corner (the rim's point on +x), body."""
    with gmsh_session("the disc") as gmsh:
        _outline(gmsh, [(1, 0), (0, 1), (-1, 0), (0, -1)], ["rim"] * 4, arcs="rim")
        return finish_mesh(gmsh, 2, _uniform(size, 3.2 * radius**2, radius), "the disc", radius)


@checked_call
def cracked_strip(
    *,
    width: Positive,
    height: Positive,
    depth: Positive,
    side: Literal["left", "right"] = "left",
    refinement: Positive = 1.0,
) -> Mesh:
    """The upper half of a strip with a crack along y = 0, running `depth` in from one side.

    With the left side held it is a centre crack; in axisymmetry, a penny crack (left) or a ring crack (right).
    Groups: face, ligament, right, top, left, corner (the far end of the ligament), body.
    """
    if depth >= width:
        raise InputError(f"cracked_strip: depth = {depth:g} must be less than width = {width:g}.", "depth")
    top, tip = height / width, depth / width if side == "left" else 1 - depth / width
    if side == "left":
        corners, names = [(1, 0), (1, top), (0, top), (0, 0), (tip, 0)], ["right", "top", "left", "face", "ligament"]
    else:
        corners, names = [(0, 0), (tip, 0), (1, 0), (1, top), (0, top)], ["ligament", "face", "right", "top", "left"]
    size = f"Min(0.25, {min(tip, 1 - tip) / 40:.15f} + 0.25 * Sqrt((x - {tip:.15f})^2 + y^2)) / {refinement:.15f}"
    with gmsh_session("the cracked strip") as gmsh:
        _outline(gmsh, corners, names)
        return finish_mesh(gmsh, 2, size, "the cracked strip", width)


@checked_call
def crack_tip(*, radius: Positive, tip_size: Positive, growth: Positive = 0.2) -> Mesh:
    """The upper half of a disc around a crack tip at the origin. Cells measure `tip_size` + `growth` x distance.

    Groups: face (x < 0), ligament, rim, corner (the far end of the ligament), body.
    """
    with gmsh_session("the crack tip") as gmsh:
        _outline(gmsh, [(1, 0), (0, 1), (-1, 0), (0, 0)], ["rim", "rim", "face", "ligament"], arcs="rim")
        size = f"{tip_size / radius:.15f} + {growth:.15f} * Sqrt(x^2 + y^2)"
        return finish_mesh(gmsh, 2, size, "the crack tip", radius)
