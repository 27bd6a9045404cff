"""Safe use of gmsh, whose state is global, and the copy of its mesh into ours."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from femcore.errors import MeshError, SetupError
from femcore.inputs import Array
from femcore.mesh.cells import CELL_TYPES
from femcore.mesh.mesh import Mesh
from meshes.formats.raw import SCIKIT_FEM_SETS, SUPPORTED, RawMesh
from meshes.gmsh_arrays import gmsh_arrays

SYSTEM_LIBRARIES = (
    "libglu1-mesa libgl1 libxrender1 libxcursor1 libxfixes3 libxext6 libxft2 libfontconfig1 libxinerama1 libgomp1"
)
_GMSH_TYPES = {
    15: "vertex",
    1: "line",
    8: "line3",
    2: "triangle",
    9: "triangle6",
    3: "quad",
    16: "quad8",
    10: "quad9",
    4: "tetra",
    11: "tetra10",
    5: "hexahedron",
    17: "hexahedron20",
    12: "hexahedron27",
}
_LOCK = threading.Lock()


def load_gmsh() -> Any:
    """The gmsh module, or an error that says what to install."""
    try:
        import gmsh
    except OSError as error:
        raise SetupError(
            f"gmsh cannot load a system library ({error}). On Debian or Ubuntu, run: "
            f"sudo apt-get install -y {SYSTEM_LIBRARIES}"
        ) from None
    return gmsh


@contextmanager
def gmsh_session(subject: str) -> Iterator[Any]:
    """A silent, single-threaded gmsh. A session that the user has open gets its model and options back."""
    gmsh = load_gmsh()
    options = {
        "General.Terminal": 0,
        "General.NumThreads": 1,
        "Mesh.MeshSizeExtendFromBoundary": 0,
        "Mesh.MeshSizeFromPoints": 0,
        "Mesh.MeshSizeFromCurvature": 0,
        "Mesh.MeshSizeMin": 0,
        "Mesh.MeshSizeMax": 1e22,
        "Mesh.MeshSizeFactor": 1,
        "Mesh.RecombineAll": 0,
        "Mesh.ElementOrder": 1,
    }
    with _LOCK:
        borrowed = gmsh.isInitialized()
        if borrowed:
            model, before = gmsh.model.getCurrent(), {name: gmsh.option.getNumber(name) for name in options}
        else:
            pipe = signal.getsignal(signal.SIGPIPE) if hasattr(signal, "SIGPIPE") else None
            gmsh.initialize(readConfigFiles=False, interruptible=False)
            if pipe is not None and threading.current_thread() is threading.main_thread():
                signal.signal(signal.SIGPIPE, pipe)
        try:
            for name, value in options.items():
                gmsh.option.setNumber(name, value)
            gmsh.model.add("spanlife")
            yield gmsh
        except Exception as error:
            if type(error) is not Exception:  # gmsh raises the bare class
                raise
            raise MeshError(f"gmsh failed on {subject}: {error}") from None
        finally:
            if borrowed:
                gmsh.model.remove()
                gmsh.model.setCurrent(model)
                for name, value in before.items():
                    gmsh.option.setNumber(name, value)
            else:
                gmsh.finalize()


def raw_mesh(arrays: dict[str, Any], source: str) -> RawMesh:
    """The output of `gmsh_arrays` in our node order. A physical group without a name is known by its number."""
    order = np.argsort(arrays["tags"])
    tags = arrays["tags"][order]

    def converted(code: int, nodes: Array) -> tuple[str, Array]:
        label, _, _, size, local, _ = arrays["types"][code]
        if code not in _GMSH_TYPES:
            raise MeshError(f"{source} has {label} cells. {SUPPORTED}")
        kind, block = CELL_TYPES[_GMSH_TYPES[code]], np.searchsorted(tags, nodes).reshape(-1, size)
        if not kind.dim:
            return kind.name, block
        local = local.reshape(size, -1)
        return kind.name, block[:, kind.match((local - local.min()) / np.ptp(local))]

    cells = [converted(code, nodes) for code, _, nodes in arrays["cells"]]
    groups = {name: [converted(code, nodes) for code, _, nodes in found] for name, found in arrays["groups"].items()}
    raw = RawMesh(arrays["points"][order], cells, groups)
    for name, (elements, values) in arrays.get("data", {}).items():
        if name.startswith(SCIKIT_FEM_SETS):
            value_of = dict(zip(elements.tolist(), values.tolist(), strict=True))
            for (kind, block), (_, numbers, _) in zip(cells, arrays["cells"], strict=True):
                marks = np.array([value_of.get(number, 0) for number in numbers.tolist()])
                raw.add_scikit_fem_set(name, CELL_TYPES[kind], block, marks)
    return raw


def generate(gmsh: Any, dim: int, size: str) -> None:
    """Mesh the current model at first order. `size` is a gmsh expression in x, y and z."""
    field = gmsh.model.mesh.field.add("MathEval")
    gmsh.model.mesh.field.setString(field, "F", size)
    gmsh.model.mesh.field.setAsBackgroundMesh(field)
    gmsh.model.mesh.generate(dim)


def current_mesh(gmsh: Any, source: str, scale: float = 1.0) -> Mesh:
    """gmsh's current mesh as ours."""
    return raw_mesh(gmsh_arrays(gmsh), source).mesh(source, scale)


def finish_mesh(gmsh: Any, dim: int, size: str, source: str, scale: float) -> Mesh:
    """Mesh the current model at second order."""
    generate(gmsh, dim, size)
    gmsh.model.mesh.setOrder(2)
    return current_mesh(gmsh, source, scale)
