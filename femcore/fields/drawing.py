"""PyVista pictures of fields. Run as a module, it renders saved fields to PNG files."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from femcore.errors import SetupError

RENDERER_LIBRARIES = "libegl1 libgl1 libgl1-mesa-dri"
RENDERER_ADVICE = f"On Debian or Ubuntu, run: sudo apt-get install -y {RENDERER_LIBRARIES}"


@dataclass(frozen=True)
class Picture:
    """How to draw a field. Values are divided by `unit`; `focus` and `height` frame a close-up."""

    quantity: str
    title: str
    unit: float = 1.0
    limits: tuple[float, float] | None = None
    warp: float = 0.0
    edges: bool = True
    view: tuple[float, float, float] | None = None
    up: tuple[float, float, float] = (0, 0, 1)
    focus: tuple[float, float, float] | None = None
    height: float | None = None
    size: tuple[int, int] = (1200, 700)


def draw(grid: Any, picture: Picture, *, off_screen: bool | None = None) -> Any:
    """A plotter that shows the grid with its true element edges, over a colour bar."""
    import pyvista

    plotter = pyvista.Plotter(off_screen=off_screen, window_size=list(picture.size))
    plotter.set_background("white")
    add_field(plotter, grid, picture)
    plotter.enable_parallel_projection()
    if picture.view is not None:
        plotter.view_vector(picture.view, viewup=picture.up)
    elif np.ptp(grid.points[:, 2]) == 0:
        plotter.view_xy()
    if picture.focus is not None:
        camera = plotter.camera
        camera.position = tuple(np.add(camera.position, np.subtract(picture.focus, camera.focal_point)))
        camera.focal_point = picture.focus
        plotter.reset_camera_clipping_range()
    if picture.height is not None:
        plotter.camera.parallel_scale = picture.height / 2
    return plotter


def add_field(
    plotter: Any, grid: Any, picture: Picture, cut: tuple[Any, Any] | None = None, spanning: Sequence[Any] = ()
) -> None:
    """Add the field, or replace the one added before. `cut` is the (normal, origin) of a plane that clips it.

    The colours also cover the values in `spanning`, so that they keep their meaning through a series.
    """
    is_frame = grid.get_cell(0).dimension == 1
    shown, values = grid.copy(deep=False), np.asarray(grid[picture.quantity]) / picture.unit
    values = np.linalg.norm(values, axis=1) if values.ndim > 1 else values
    (shown.point_data if picture.quantity in grid.point_data else shown.cell_data)["shown"] = values
    if picture.warp:
        shown = shown.warp_by_vector("displacement", factor=picture.warp)
    for name in ("field", "rest", "edges"):
        plotter.remove_actor(name, render=False)
    for title in list(plotter.scalar_bars.keys()):
        plotter.remove_scalar_bar(title, render=False)
    limits, labels = _scale(*(picture.limits or _range([values, *spanning])))
    bar = {"title": picture.title + "\n ", "color": "black", "fmt": "%.5g", "n_labels": labels, "fill": True}
    bar |= {"background_color": "white", "width": 0.6, "position_x": 0.2, "position_y": 0.01}
    bar |= {
        "height": 88 / picture.size[1],
        "title_font_size": 20,
        "label_font_size": 18,
        "unconstrained_font_size": True,
    }
    style = {"scalars": "shown", "clim": limits, "cmap": "viridis", "scalar_bar_args": bar, "name": "field"}
    body = shown if is_frame else _surface(shown)
    if cut is not None:
        body = shown.clip(cut[0], origin=cut[1], invert=False)
    if not body.n_points:
        return
    if is_frame:
        if picture.warp:
            plotter.add_mesh(grid, color="#d0d0d0", line_width=1, name="rest", reset_camera=False)
        plotter.add_mesh(body, line_width=2.5, lighting=False, **style)
        return
    faces = plotter.add_mesh(body, ambient=0.5, diffuse=0.6, **style)
    faces.mapper.SetResolveCoincidentTopologyToPolygonOffset()  # so that edges are drawn over their faces
    faces.mapper.SetRelativeCoincidentTopologyPolygonOffsetParameters(3, 200)
    if picture.edges:
        outline = _surface(_outer_faces(shown).separate_cells()).extract_feature_edges(
            boundary_edges=True, feature_edges=False, manifold_edges=False, non_manifold_edges=False
        )
        outline = outline if cut is None else outline.clip(cut[0], origin=cut[1], invert=False)
        if outline.n_points:
            plotter.add_mesh(outline, color="#c8c8c8", line_width=1, opacity=0.3, lighting=False, name="edges")


def _range(arrays: Sequence[Any]) -> tuple[float, float]:
    values = np.concatenate([np.linalg.norm(array, axis=1) if array.ndim > 1 else array for array in arrays])
    finite = values[np.isfinite(values)]
    return (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)


def _scale(low: float, high: float) -> tuple[tuple[float, float], int]:
    """The ends of the colour bar, moved out to round numbers, and its number of labels."""
    from matplotlib.ticker import MaxNLocator

    slack = 1e-3 * (high - low)
    ticks = MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]).tick_values(low + slack, high - slack)
    return (float(ticks[0]), float(ticks[-1])), len(ticks)


def _outer_faces(grid: Any) -> Any:
    """The faces on the boundary, still as second-order cells."""
    import pyvista
    from vtkmodules.vtkFiltersGeometry import vtkUnstructuredGridGeometryFilter

    faces = vtkUnstructuredGridGeometryFilter()
    faces.SetInputData(grid)
    faces.Update()
    return pyvista.wrap(faces.GetOutput())


def _surface(grid: Any) -> Any:
    return grid.extract_surface(nonlinear_subdivision=2, algorithm="dataset_surface")


def render(jobs: Sequence[tuple[Path, Picture, Path]]) -> None:
    """Draw each (VTU file, picture, PNG file) in a child process, because VTK crashes where it finds no OpenGL."""
    request = json.dumps([(str(source), asdict(picture), str(target)) for source, picture, target in jobs])
    environment = dict(os.environ)
    if sys.platform == "linux":
        environment.setdefault("EGL_LOG_LEVEL", "fatal")
    command = [sys.executable, "-P", "-m", __name__]
    try:
        child = subprocess.run(command, input=request, capture_output=True, text=True, env=environment, timeout=300)
    except subprocess.TimeoutExpired:
        raise SetupError(f"The renderer gave no picture within five minutes. {RENDERER_ADVICE}") from None
    if child.returncode == 0:
        return
    if "Traceback" in child.stderr:
        raise SetupError(f"Drawing failed: {child.stderr.strip().splitlines()[-1]}")
    raise SetupError(f"This machine has no working OpenGL renderer (no display, EGL or OSMesa). {RENDERER_ADVICE}")


def check_renderer() -> None:
    """Raise a SetupError unless this machine can draw."""
    render([])


def _main() -> None:
    import pyvista

    jobs = json.load(sys.stdin)
    if not jobs:
        plotter = pyvista.Plotter(off_screen=True, window_size=[32, 32])
        plotter.add_mesh(pyvista.Cube())
        plotter.screenshot()
    for source, options, target in jobs:
        plotter = draw(pyvista.read(source), Picture(**options), off_screen=True)
        plotter.screenshot(target)
        plotter.close()


if __name__ == "__main__":
    _main()
