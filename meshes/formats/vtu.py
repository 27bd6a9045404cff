"""VTK's unstructured grids, through meshio. The format has no sets, so arrays of labels stand for them."""

import io
import re
from collections.abc import Iterator, Mapping
from contextlib import redirect_stderr
from pathlib import Path

import numpy as np

from femcore.errors import MeshError
from femcore.inputs import Array
from femcore.mesh.cells import CELL_TYPES
from meshes.formats.raw import SCIKIT_FEM_SETS, SUPPORTED, RawMesh, leave_out

_NOT_SETS = ("gmsh:geometrical", "gmsh:dim_tags", "vtk")
_MOST_LABELS = 256


def read_vtu(content: bytes, path: Path) -> RawMesh:
    """A VTU file, in text, binary or compressed form."""
    import meshio

    try:
        with redirect_stderr(remarks := io.StringIO()):
            grid = meshio.vtu.read(path)
    except (Exception, SystemExit) as error:  # meshio lets every kind of error through
        cause = str(error) or "its XML is cut short, damaged, or not in the encoding that it declares"
        raise MeshError(f"{path.name} is not a whole VTU file ({cause}). Export it again.") from None
    tags = content.replace(b"\0", b"")  # so that they are found in UTF-16 too
    listed = sum(int(count) for count in re.findall(rb"<Piece[^>]*NumberOfCells\s*=\s*[\"']\s*(\d+)", tags))
    if (found := sum(len(block) for block in grid.cells)) != listed:
        said = " ".join(remarks.getvalue().split())
        raise MeshError(
            f"Only {found} of the {listed} cells in {path.name} can be read. {said} Save one piece. {SUPPORTED}"
        )
    if remarks.getvalue():
        leave_out(path.name, f"what meshio could not read ({' '.join(remarks.getvalue().split())})")
    for block in grid.cells:
        if block.type not in CELL_TYPES:
            raise MeshError(f"{path.name} has {block.type} cells. {SUPPORTED}")
    raw = RawMesh(np.asarray(grid.points, dtype=float), [(block.type, block.data) for block in grid.cells])
    ends = np.cumsum([len(block) for _, block in raw.cells])[:-1]
    for name, parts in grid.cell_data.items():
        if name.startswith(SCIKIT_FEM_SETS):
            for (kind, block), values in zip(raw.cells, parts, strict=True):
                raw.add_scikit_fem_set(name, CELL_TYPES[kind], block, values.ravel())
            continue
        dims = np.concatenate([np.full(len(block), CELL_TYPES[kind].dim) for kind, block in raw.cells])
        values = np.concatenate(parts)
        sets = (
            _physical(values.ravel(), dims, grid.field_data) if name == "gmsh:physical" else _sets(name, values, path)
        )
        for group, members in sets:
            chosen = zip(raw.cells, np.split(members, ends), strict=True)
            raw.groups.setdefault(group, []).extend((kind, block[rows]) for (kind, block), rows in chosen)
    for name, values in grid.point_data.items():
        for group, members in _sets(name, values, path):
            raw.groups.setdefault(group, []).append(("vertex", np.flatnonzero(members)[:, None]))
            raw.node_sets.add(group)
    return raw


def _physical(numbers: Array, dims: Array, names: Mapping[str, Array]) -> Iterator[tuple[str, Array]]:
    """gmsh's physical groups, under their names if the file kept them."""
    known = {tuple(np.ravel(pair).tolist()): name for name, pair in names.items()}
    for number, dim in sorted(set(zip(numbers.tolist(), dims.tolist(), strict=True))):
        if number:
            yield known.get((number, dim), str(number)), (numbers == number) & (dims == dim)


def _sets(name: str, values: Array, path: Path) -> Iterator[tuple[str, Array]]:
    """The sets that an array encodes: a 0/1 mask, meshio's "a-b-c" with the values 0, 1, 2, or other whole labels."""
    if name.startswith(_NOT_SETS) or values.size != len(values):
        return
    values = values.ravel()
    labels, parts = np.unique(values).tolist(), name.split("-")
    if labels == [0, 1] and len(parts) != 2:
        yield name, values == 1
    elif values.dtype.kind not in "iub":
        return
    elif set(labels) - {-1} <= set(range(len(parts))) and (len(parts) > 1 or labels == [-1, 0]):
        yield from ((part, values == label) for label, part in enumerate(parts))
    elif len(labels) <= _MOST_LABELS:
        yield from ((f"{name}={label}", values == label) for label in labels)
    elif len(labels) < len(values):
        leave_out(path.name, f"the array {name!r}, whose {len(labels)} labels are too many for groups")
