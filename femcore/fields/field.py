"""Named values on a mesh, saved as VTU and drawn in PyVista."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from femcore.errors import InputError, suggest, writing
from femcore.inputs import Array
from femcore.mesh.cells import CELL_TYPES
from femcore.mesh.mesh import Mesh

FORMAT = 1


@dataclass(frozen=True, eq=False)
class Field:
    """Values at the nodes (`point_data`) and in the cells (`cell_data`) of a mesh."""

    mesh: Mesh
    point_data: Mapping[str, Array]
    cell_data: Mapping[str, Array] = field(default_factory=dict)

    def grid(self) -> Any:
        """The field as a `pyvista.UnstructuredGrid`. Needs no display."""
        import pyvista

        blocks = self.mesh.cells
        cells = [np.column_stack([np.full(len(block), block.shape[1]), block]).ravel() for block in blocks.values()]
        kinds = [np.full(len(block), CELL_TYPES[name].vtk, dtype=np.uint8) for name, block in blocks.items()]
        grid = pyvista.UnstructuredGrid(np.concatenate(cells), np.concatenate(kinds), _spatial(self.mesh.points))
        grid.point_data.update({name: _spatial(values) for name, values in self.point_data.items()})
        grid.cell_data.update(dict(self.cell_data))
        grid.field_data["spanlife_format"] = [FORMAT]
        return grid

    def save(self, path: str | Path) -> None:
        """Write a VTU file that PyVista and ParaView open."""
        path = Path(path)
        if path.suffix != ".vtu":
            raise InputError(f"Fields are saved as VTU; end the name {path.name!r} with .vtu.")
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            self.grid().save(path)

    def plot(self, name: str, *, warp: float = 0.0) -> Any:
        """A `pyvista.Plotter` showing one quantity, with the displacements magnified `warp` times. Call `.show()`."""
        from femcore.fields.drawing import Picture, draw

        names = [*self.point_data, *self.cell_data]
        if name not in names:
            raise InputError(f"The field has no quantity named {name!r}. {suggest(name, names)}")
        return draw(self.grid(), Picture(quantity=name, title=name, warp=warp))


def _spatial(values: Array) -> Array:
    """VTK's points and vectors have three components."""
    return np.pad(values, ((0, 0), (0, 1))) if values.ndim == 2 and values.shape[1] == 2 else values


@dataclass(frozen=True, eq=False)
class FieldSeries:
    """Fields at rising `times`, each on its own mesh."""

    times: Sequence[float]
    fields: Sequence[Field]
    time_unit: str = "s"

    def save(self, path: str | Path) -> None:
        """Write a PVD file that PyVista and ParaView play, and a numbered VTU file beside it for each time."""
        path = Path(path)
        if path.suffix != ".pvd":
            raise InputError(f"A series of fields is saved as PVD; end the name {path.name!r} with .pvd.")
        root = ElementTree.Element("VTKFile", type="Collection", version="0.1", time_unit=self.time_unit)
        collection = ElementTree.SubElement(root, "Collection")
        for index, (time, item) in enumerate(zip(self.times, self.fields, strict=True)):
            name = f"{path.stem}_{index:03d}.vtu"
            item.save(path.with_name(name))
            ElementTree.SubElement(collection, "DataSet", timestep=repr(float(time)), part="0", file=name)
        with writing(path):
            ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
