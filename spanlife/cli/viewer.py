"""An interactive PyVista window on a results folder or a field file."""

import os
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyvista

from femcore.errors import InputError, SetupError, suggest
from femcore.fields.drawing import Picture, add_field, check_renderer
from femcore.fields.field import FORMAT

# Saved fields are in SI. The first word that a quantity's name holds gives its unit on the colour bar.
_UNITS = {
    "stress": ("MPa", 1e6),
    "strength": ("MPa", 1e6),
    "moment": ("kN m", 1e3),
    "tension": ("kN", 1e3),
    "force": ("kN", 1e3),
    "diameter": ("mm", 1e-3),
    "loss": ("%", 0.01),
    "flux": ("the deck's unit x m/s", 1.0),
    "depth": ("mm", 1e-3),
    "displacement": ("m", 1.0),
    "movement": ("m", 1.0),
    "concentration": ("the deck's unit", 1.0),
    "trapped": ("the deck's unit", 1.0),
    "year": ("years", 1.0),
}
_FIRST = ("index", "concentration", "von_mises_stress", "tension")


@dataclass
class Source:
    """One field, or a series of them at `times`."""

    name: str
    files: list[Path]
    times: list[float] = field(default_factory=list)
    time_unit: str = "s"

    def grid(self, step: int) -> Any:
        path = self.files[step]
        try:
            with pyvista.vtk_verbosity("off"):
                grid = pyvista.read(path)
        except Exception as error:  # VTK's readers raise many unrelated types
            raise InputError(f"{path} cannot be read as a field ({error}).") from None
        if not grid.n_cells or not (grid.point_data or grid.cell_data):
            raise InputError(f"{path} holds no field. It may be damaged; save it again.")
        if (version := grid.field_data.get("spanlife_format", [FORMAT])[0]) > FORMAT:
            raise InputError(f"{path} has format {version}; this spanlife reads up to {FORMAT}. Upgrade spanlife.")
        return grid


def _series(path: Path) -> Source:
    try:
        root = ElementTree.parse(path).getroot()
        steps = [(float(item.attrib["timestep"]), path.parent / item.attrib["file"]) for item in root.iter("DataSet")]
        return Source(
            path.stem,
            [steps[0][1], *(file for _, file in steps[1:])],
            [t for t, _ in steps],
            root.get("time_unit", "s"),
        )
    except (ElementTree.ParseError, KeyError, ValueError, IndexError) as error:
        raise InputError(f"{path} is no series of fields ({error}). Save it again.") from None


def find_sources(path: Path) -> list[Source]:
    """The fields in a results folder, in a folder of fields, or in one file."""
    folder = path / "fields" if (path / "fields").is_dir() else path
    files = sorted(folder.iterdir()) if folder.is_dir() else [path] * path.is_file()
    series = [_series(file) for file in files if file.suffix == ".pvd"]
    members = {file for source in series for file in source.files}
    single = [Source(file.stem, [file]) for file in files if file.suffix in (".vtu", ".vtk") and file not in members]
    if not series and not single:
        raise InputError(f"There is no field at {path}. Give a results folder, or a .vtu or .pvd file.")
    return sorted(single + series, key=lambda source: source.name)


def _quantities(grid: Any) -> list[str]:
    """Scalars and vectors, the most telling first."""
    names = [name for name in (*grid.point_data, *grid.cell_data) if grid[name].dtype.kind in "fiub"]
    shown = [name for name in names if grid[name].shape[1:] in ((), (3,))]
    return sorted(shown, key=lambda name: name not in _FIRST)


class Viewer:
    """Sliders choose the field, the time and the deformation's scale. The key c turns a cut plane on and off."""

    def __init__(self, path: str | Path, *, choice: str | None = None, off_screen: bool = False) -> None:
        self.choices = {
            f"{source.name}/{quantity}": (source, quantity)
            for source in find_sources(Path(path))
            for quantity in _quantities(source.grid(-1))
        }
        matches = [name for name in self.choices if choice is None or choice in (name, *name.split("/"))]
        if not matches:
            raise InputError(f"There is no field named {choice!r}. {suggest(choice, self.choices)}")
        self.choice, self.progress, self.swing = matches[0], 1.0, 0.0
        self.cut: tuple[Any, Any] | None = None
        self._shown: Source | None = None
        self.plotter = pyvista.Plotter(off_screen=off_screen, window_size=[1280, 800], title="spanlife")
        self.plotter.set_background("white")
        self.plotter.enable_parallel_projection()
        self.update()

    def update(self, **changes: Any) -> None:
        """Set `choice`, `progress` (0 to 1 through time), `swing` (largest deformation over the size) or `cut`."""
        vars(self).update(changes)
        source, quantity = self.choices[self.choice]
        step = round(self.progress * (len(source.files) - 1))
        grid = self.grid = source.grid(step)
        if source is not self._shown and self.cut is not None:
            self.toggle_cut()
        unit, size = next((item for word, item in _UNITS.items() if word in quantity), ("no unit", 1.0))
        if unit.startswith("kN") and np.abs(grid[quantity]).max() > 1e7:
            unit, size = unit.replace("kN", "MN"), 1e6
        reach = np.linalg.norm(grid["displacement"], axis=1).max() if "displacement" in grid.point_data else 0
        warp = self.swing * grid.length / reach if reach else 0.0
        ends = [source.grid(end)[quantity] / size for end in (0, -1)] if source.times else []
        title = f"{quantity.replace('_', ' ')} ({unit})"
        add_field(
            self.plotter,
            grid,
            Picture(quantity, title, size, warp=warp, edges=quantity != "section_loss", size=(1280, 800)),
            self.cut,
            spanning=ends,
        )
        when = f", at {source.times[step]:.4g} {source.time_unit}" if source.times else ""
        self.caption = self.choice + when + (f", deformed x {warp:.3g}" if warp else "")
        self.plotter.add_text(self.caption, position="upper_left", font_size=10, color="black", name="caption")
        if source is not self._shown:
            self._shown = source
            if np.ptp(grid.points[:, 2]) == 0:
                self.plotter.view_xy()
            elif grid.get_cell(0).dimension == 3 and "stress" in grid.point_data:
                self.plotter.view_vector((-0.6, 0.5, -1))  # a wire's crack is on its lower face
            else:
                self.plotter.view_vector((-0.4, -1, 0.35))
                width, _, height = np.ptp(grid.points, axis=0)
                self.plotter.camera.zoom(1.5 if width > 2 * height else 0.85)

    def turn(self, by: int) -> None:
        names = list(self.choices)
        self.update(choice=names[(names.index(self.choice) + by) % len(names)])

    def toggle_cut(self) -> None:
        if self.cut is not None:
            self.cut = None
            self.plotter.clear_plane_widgets()
            return
        self.plotter.add_plane_widget(
            lambda normal, origin: self.update(cut=(normal, origin)), bounds=self.grid.bounds, color="grey"
        )

    def _on_cut_key(self) -> None:
        self.toggle_cut()
        self.update()

    def add_controls(self) -> None:
        plotter, names = self.plotter, list(self.choices)
        sliders = {
            "field": (lambda value: self.update(choice=names[round(value)]), names.index(self.choice), len(names) - 1),
            "time": (lambda value: self.update(progress=value), self.progress, 1),
            "deformation": (lambda value: self.update(swing=value), self.swing, 0.2),
        }
        for place, (title, (callback, value, top)) in enumerate(sliders.items()):
            level = 0.95 - 0.1 * place
            ends = {"pointa": (0.8, level), "pointb": (0.98, level)}
            looks = {"color": "black", "title_height": 0.02, "slider_width": 0.02, "tube_width": 0.004}
            slider = plotter.add_slider_widget(callback, (0, top or 0.1), value=value, title=title, **ends, **looks)
            slider.GetRepresentation().ShowSliderLabelOff()
        plotter.add_key_event("Right", lambda: self.turn(1))
        plotter.add_key_event("Left", lambda: self.turn(-1))
        plotter.add_key_event("c", self._on_cut_key)
        plotter.add_text("left, right: field\nc: cut plane\nq: quit", position="lower_left", font_size=8, color="grey")


def view(path: Path, *, choice: str | None, screenshot: Path | None, html: Path | None) -> None:
    """Open the window, or write a picture or an HTML scene instead."""
    find_sources(path)
    for target, suffixes in ((screenshot, (".png", ".jpg", ".jpeg")), (html, (".html", ".htm"))):
        if target and (target.suffix.lower() not in suffixes or not os.access(target.absolute().parent, os.W_OK)):
            raise InputError(
                f"Cannot write {target}. Give a name that ends with {suffixes[0]}, in a folder that exists."
            )
    in_window = not (screenshot or html)
    if in_window and sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise SetupError("There is no display for a window. Save a picture instead: --screenshot view.png")
    if screenshot or in_window:
        check_renderer()
    with pyvista.vtk_verbosity("error"):
        viewer = Viewer(path, choice=choice, off_screen=not in_window)
        if html:
            _export(viewer.plotter, html)
        if screenshot:
            viewer.plotter.screenshot(screenshot)
        if in_window:
            viewer.add_controls()
            viewer.plotter.show()


def _export(plotter: Any, path: Path) -> None:
    try:
        import nest_asyncio2  # noqa: F401
        import trame_pyvista  # noqa: F401
    except ImportError:
        raise SetupError(
            "An HTML scene needs two more packages. Run: pip install trame-pyvista nest_asyncio2"
        ) from None
    plotter.trame.export_html(path)
