"""gmsh's MSH files, read by gmsh itself in a child process, since a damaged file can crash it."""

import codecs
import pickle
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from femcore.errors import MeshError
from meshes import gmsh_arrays
from meshes.formats.raw import RawMesh, decoded, leave_out
from meshes.session import load_gmsh, raw_mesh


def read_msh(content: bytes, path: Path) -> RawMesh:
    """MSH 2.2 or 4.1, text or binary."""
    content = _checked(content, path.name)
    # A private copy: gmsh picks its reader by the extension, and runs any options script beside the file.
    with tempfile.TemporaryDirectory() as folder:
        copy, output = Path(folder, "mesh.msh"), Path(folder, "arrays")
        copy.write_bytes(content)
        command = [sys.executable, "-P", gmsh_arrays.__file__, str(copy), str(output)]
        try:
            child = subprocess.run(
                command, stdin=subprocess.DEVNULL, capture_output=True, timeout=60 + len(content) / 1e6
            )
        except subprocess.TimeoutExpired:
            raise MeshError(f"gmsh does not finish reading {path.name}, which is damaged. Export it again.") from None
        if child.returncode:
            load_gmsh()  # names a missing system library, if that is the cause
            raise MeshError(f"gmsh crashed on {path.name}, which is probably damaged. Export it again.")
        arrays = pickle.loads(output.read_bytes())
    if "error" in arrays:
        raise MeshError(f"gmsh cannot read {path.name}: {arrays['error']}. Export it again as MSH 2.2 or 4.1.")
    if names := re.search(rb"\$PhysicalNames(.*?)\$EndPhysicalNames", content, re.DOTALL):
        for name in re.findall(r'"(.+)"', names[1].decode(errors="replace")):
            if name not in arrays["groups"]:
                leave_out(path.name, f"the group {name!r}, which is empty")
    return raw_mesh(arrays, path.name)


def _checked(content: bytes, name: str) -> bytes:
    """The file as gmsh expects it. Without the header gmsh would run it as a script."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = decoded(content).encode()
    content = content.removeprefix(codecs.BOM_UTF8).lstrip()
    header = re.match(rb"\$MeshFormat\s+\S+\s+([01])\s", content)
    if not header:
        raise MeshError(f"{name} is not a gmsh mesh: it does not start with $MeshFormat. Export it as MSH 2.2 or 4.1.")
    if b"$EndElements" not in content:
        raise MeshError(f"{name} ends before its elements do. It is truncated or was never meshed; export it again.")
    if header[1] == b"1":
        return content
    text = "".join(line.strip() + "\n" for line in re.split(r"[\r\n]+", decoded(content)) if line.strip())
    # gmsh reads as many elements as the count says, and skips the rest in silence.
    listed = re.search(r"\$Elements\n(\d+)\n(.*?)\$EndElements", text, re.DOTALL)
    if listed and (rows := listed[2].count("\n")) != int(listed[1]):
        raise MeshError(f"{name} announces {listed[1]} elements but lists {rows}. Export it again.")
    return text.encode()
