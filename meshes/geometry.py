"""Ready-made plane meshes of second-order triangles, with named groups. Any consistent unit of length."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from femcore.errors import InputError
from femcore.inputs import NonNegative, Positive, checked_call
from femcore.mesh.mesh import Mesh
from meshes.session import current_mesh, finish_mesh, generate, gmsh_session

__all__ = ["crack_tip", "cracked_plate", "cracked_strip", "disc", "rectangle"]

Point = tuple[float, float]

_MAX_CELLS = 2e6


def _outline(
    gmsh: Any, corners: Sequence[Point], names: Sequence[str], arcs: Mapping[int, Point] | None = None
) -> None:
    """A surface whose sides carry `names`; `arcs` gives the centres of the round ones. The first corner is named."""
    geo = gmsh.model.geo
    points = [geo.addPoint(x, y, 0) for x, y in corners]
    centres = {side: geo.addPoint(x, y, 0) for side, (x, y) in (arcs or {}).items()}
    sides = [
        geo.addCircleArc(start, centres[side], end) if side in centres else geo.addLine(start, end)
        for side, (start, end) in enumerate(zip(points, [*points[1:], points[0]], strict=True))
    ]
    surface = geo.addPlaneSurface([geo.addCurveLoop(sides)])
    geo.synchronize()
    for name in dict.fromkeys(names):
        gmsh.model.addPhysicalGroup(1, [side for side, own in zip(sides, names, strict=True) if own == name], name=name)
    gmsh.model.addPhysicalGroup(2, [surface], name="body")
    gmsh.model.addPhysicalGroup(0, points[:1], name="corner")


def _check_count(cells: float, name: str, value: float) -> None:
    if cells > _MAX_CELLS:
        raise InputError(
            f"{name} = {value:g} would make about {cells:.1e} cells, and the limit is {_MAX_CELLS:.0e}. "
            "Check its unit, or ask for a coarser mesh.",
            name,
        )


def _uniform(size: float, area: float, scale: float) -> str:
    _check_count(2.3 * area / size / size, "size", size)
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
        _outline(gmsh, [(1, 0), (0, 1), (-1, 0), (0, -1)], ["rim"] * 4, dict.fromkeys(range(4), (0, 0)))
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
    if min(depth, width - depth, height) < 1e-5 * width:
        raise InputError(
            f"cracked_strip: depth = {depth:g}, the ligament and height = {height:g} must each be at least 1e-5 of "
            f"width = {width:g}. Check their units."
        )
    _check_count((37 * height / width + 400) * refinement * refinement, "refinement", refinement)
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
def cracked_plate(
    *, width: Positive, height: Positive, length: Positive, degrees: float = 0.0, refinement: Positive = 1.0
) -> Mesh:
    """A whole plate about the origin, with a centre crack of full `length` turned `degrees` from the x axis.

    Groups: face (both of them), bottom, right, top, left, corner (bottom left), roller (bottom right), body.
    """
    top, reach = height / width / 2, length / width / 2
    x, y = reach * math.cos(math.radians(degrees)), reach * math.sin(math.radians(degrees))
    room = min(0.5 - abs(x), top - abs(y), reach)
    if room < 1e-5:
        raise InputError(
            f"cracked_plate: a crack of length = {length:g} must lie inside the plate, {width:g} by {height:g}, "
            "and be at least 2e-5 of its width.",
            "length",
        )
    _check_count((300 * top + 1500) * refinement * refinement, "refinement", refinement)
    nearest = ", ".join(f"Sqrt((x - ({side * x:.15f}))^2 + (y - ({side * y:.15f}))^2)" for side in (1, -1))
    with gmsh_session("the cracked plate") as gmsh:
        _outline(gmsh, [(-0.5, -top), (0.5, -top), (0.5, top), (-0.5, top)], ["bottom", "right", "top", "left"])
        model = gmsh.model
        model.addPhysicalGroup(0, [model.getEntities(0)[1][1]], name="roller")
        line = model.geo.addLine(model.geo.addPoint(-x, -y, 0), model.geo.addPoint(x, y, 0))
        model.geo.synchronize()
        model.mesh.embed(1, [line], 2, model.getEntities(2)[0][1])
        face = model.addPhysicalGroup(1, [line], name="face")
        generate(gmsh, 2, f"Min(0.125, {room / 40:.15f} + 0.25 * Min({nearest})) / {refinement:.15f}")
        for name, value in {"Dimension": 1, "PhysicalGroup": face, "OpenBoundaryPhysicalGroup": 0}.items():
            gmsh.plugin.setNumber("Crack", name, value)
        gmsh.plugin.run("Crack")
        return current_mesh(gmsh, "the cracked plate", width).quadratic


@checked_call
def crack_tip(*, radius: Positive, tip_size: Positive, growth: Positive = 0.2, root_radius: NonNegative = 0.0) -> Mesh:
    """The upper half of a disc around a crack tip at the origin. Cells measure `tip_size` + `growth` x distance.

    With a `root_radius` the crack is a notch with parallel faces and a round root, which touches the origin.
    Groups: face (x < 0), ligament, rim, corner (the far end of the ligament), body.
    """
    if not 1e-8 <= tip_size / radius <= 1 or root_radius > radius / 10 or 0 < root_radius < 1e-7 * radius:
        raise InputError(
            f"crack_tip: tip_size = {tip_size:g} must be 1e-8 to 1 of radius = {radius:g}, and "
            f"root_radius = {root_radius:g} zero or 1e-7 to 0.1 of it. Check their units."
        )
    ratio = growth * radius / tip_size
    _check_count(7.3 * (math.log1p(ratio) - ratio / (1 + ratio)) / growth**2, "growth", growth)
    root, size = root_radius / radius, f"{tip_size / radius:.15f} + {growth:.15f} * Sqrt(x^2 + y^2)"
    with gmsh_session("the crack tip") as gmsh:
        if root:
            corners = [(1, 0), (0, 1), (-math.sqrt(1 - root**2), root), (-root, root), (0, 0)]
            _outline(gmsh, corners, ["rim", "rim", "face", "face", "ligament"], {0: (0, 0), 1: (0, 0), 3: (-root, 0)})
            size = f"Min({size}, {root / 2:.15f} + 0.6 * Sqrt(x^2 + y^2))"
        else:
            corners = [(1, 0), (0, 1), (-1, 0), (0, 0)]
            _outline(gmsh, corners, ["rim", "rim", "face", "ligament"], {0: (0, 0), 1: (0, 0)})
        return finish_mesh(gmsh, 2, size, "the crack tip", radius)
