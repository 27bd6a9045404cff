"""Mesh files."""

from pathlib import Path

from femcore.errors import InputError, MeshError, suggest
from femcore.inputs import checked_call
from femcore.mesh.mesh import Mesh
from meshes.formats.abaqus import read_abaqus
from meshes.formats.msh import read_msh
from meshes.formats.vtu import read_vtu

_LENGTH_UNITS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": 0.0254, "inch": 0.0254, "ft": 0.3048}
_READERS = {".msh": read_msh, ".inp": read_abaqus, ".vtu": read_vtu}


@checked_call
def read_mesh(path: str | Path, *, unit: str = "m") -> Mesh:
    """Read a gmsh file (MSH 2.2 or 4.1), an Abaqus input file or a VTU file, with its named sets as groups.

    `unit` is the file's unit of length; the mesh comes back in metres.
    """
    if unit not in _LENGTH_UNITS:
        raise InputError(f"read_mesh knows no unit {unit!r}. {suggest(unit, _LENGTH_UNITS)}", "unit")
    path = Path(path)
    try:
        content = path.read_bytes()
    except OSError as error:
        raise MeshError(f"Cannot read the mesh {path}: {error.strerror}. Check the path.") from None
    reader = read_msh if content.startswith(b"$MeshFormat") else _READERS.get(path.suffix.lower())
    if reader is None:
        raise MeshError(f"{path.name} is not in a known format. Export it as gmsh .msh, Abaqus .inp or VTK .vtu.")
    return reader(content, path).mesh(path.name, _LENGTH_UNITS[unit])
