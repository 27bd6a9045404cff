"""Mesh files."""

import codecs
import re
import tempfile
from pathlib import Path

from femcore.errors import InputError, MeshError, suggest
from femcore.mesh import Mesh
from meshes.session import extract_mesh, gmsh_session

_LENGTH_UNITS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": 0.0254, "inch": 0.0254, "ft": 0.3048}


def read_mesh(path: str | Path, *, unit: str = "m") -> Mesh:
    """Read a gmsh file (MSH 2.2 or 4.1, text or binary) with its physical groups.

    `unit` is the file's unit of length; the mesh comes back in metres.
    """
    if unit not in _LENGTH_UNITS:
        raise InputError(f"read_mesh knows no unit {unit!r}. {suggest(unit, _LENGTH_UNITS)}", "unit")
    path = Path(path)
    try:
        content = path.read_bytes()
    except OSError as error:
        raise MeshError(f"Cannot read the mesh {path}: {error.strerror}. Check the path.") from None
    content = _checked_msh(content, path.name)
    # A private copy: gmsh picks its reader by the extension, and runs any options script beside the file.
    with tempfile.TemporaryDirectory() as folder, gmsh_session(path.name) as gmsh:
        copy = Path(folder, "mesh.msh")
        copy.write_bytes(content)
        gmsh.merge(str(copy))
        return extract_mesh(gmsh, path.name, _LENGTH_UNITS[unit])


def _checked_msh(content: bytes, name: str) -> bytes:
    """The file as gmsh expects it. Without the header gmsh would run it as a script."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16", errors="replace").encode()
    content = content.removeprefix(codecs.BOM_UTF8).lstrip()
    header = re.match(rb"\$MeshFormat\s+\S+\s+([01])\s", content)
    if not header:
        raise MeshError(f"{name} is not a gmsh mesh: it does not start with $MeshFormat. Export it as MSH 2.2 or 4.1.")
    if b"$EndElements" not in content:
        raise MeshError(f"{name} ends before its elements do. It is truncated or was never meshed; export it again.")
    if header[1] == b"0":
        content = b"\n".join(line.strip() for line in content.splitlines() if line.strip()) + b"\n"
    return content
