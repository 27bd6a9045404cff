"""The mesh in an Abaqus input file: parts, instances, nodes, elements, sets and surfaces."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import numpy as np
from scipy.spatial.transform import Rotation

from femcore.errors import MeshError
from femcore.inputs import Array
from femcore.mesh.cells import CELL_TYPES
from femcore.mesh.mesh import label_rows
from meshes.formats.abaqus_syntax import Keyword, keywords
from meshes.formats.raw import SUPPORTED, Blocks, RawMesh, leave_out

T = TypeVar("T")
Member = tuple[str, int, str]  # the instance ("" for the set's own scope), a node or element number, and its side

_FAMILIES = {
    r"[DA]?C3D|Q3D": {4: "tetra", 10: "tetra10", 8: "hexahedron", 20: "hexahedron20", 27: "hexahedron27"},
    r"CPS|CPEG?|CG?AX|DC2D|DCAX|AC2D|ACAX|M3D|SFM3D|R3D|STRI|D?S": {
        3: "triangle",
        6: "triangle6",
        4: "quad",
        8: "quad8",
        9: "quad9",
    },
    r"[TR]2D|T3D|DC1D": {2: "line", 3: "line3"},
    r"B[23]": {1: "line", 2: "line3", 3: "line"},
}
_HEXAHEDRON_SIDES = (4, 5, 2, 1, 3, 0)  # our facets in the order S1 to S6; other shapes agree
_GENERATORS = {"ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy", "import", "parameter"}
_CONSTRAINTS = {"tie", "equation", "mpc", "coupling", "kinematiccoupling", "contact", "contactpair", "embeddedelement"}


@dataclass
class _Scope:
    """A part, an instance, or the model around them. Sets are found by their role and their name in lower case."""

    name: str = ""
    nodes: dict[int, list[float]] = field(default_factory=dict)
    elements: dict[int, tuple[str, list[int]]] = field(default_factory=dict)
    sets: dict[tuple[str, str], tuple[str, list[Member]]] = field(default_factory=dict)
    placement: list[list[float]] = field(default_factory=list)

    def members(self, role: str, name: str) -> list[Member]:
        return self.sets.setdefault((role, name.lower()), (name, []))[1]


def read_abaqus(content: bytes, path: Path) -> RawMesh:
    """A flat file, or one with parts and instances. Materials, loads and steps are not read."""
    model = scope = _Scope()
    parts: dict[str, _Scope] = {}
    scopes, unused, unclosed = {"": model}, {}, []
    found = keywords(content, path)
    for keyword in found:
        if keyword.name in ("part", "instance", "assembly"):
            unclosed.append(keyword)
        if keyword.name == "part":
            key = keyword.option("name").lower()
            scope = parts[key] = unused[key] = _Scope(keyword.option("name"))
        elif keyword.name == "instance":
            name, part = keyword.option("name"), keyword.option("part").lower()
            if part not in parts or name.lower() in scopes:
                raise MeshError(f"{keyword.place}: the instance {name!r} is repeated, or its part is not defined.")
            scope = scopes[name.lower()] = deepcopy(parts[part])
            scope.name, scope.placement = name, [_numbers(_real, place, row) for place, row, _ in keyword.rows]
            unused.pop(part, None)
        elif keyword.name in ("endpart", "endinstance", "endassembly"):
            scope, unclosed = model, unclosed[:-1]
        elif keyword.name in _READERS:
            _READERS[keyword.name](keyword, scope, scopes)
        elif keyword.name in _GENERATORS or (keyword.name == "system" and keyword.rows):
            raise MeshError(f"{keyword.place}: *{keyword.name} is not read. Export with every node and element listed.")
    if unclosed:
        raise MeshError(f"{unclosed[-1].place}: this *{unclosed[-1].name} never ends. The file is truncated.")
    if len(scopes) == 1 and not model.elements:
        scopes |= unused  # parts that were exported without an assembly
    elif spare := [part.name for part in unused.values() if part.elements]:
        leave_out(path.name, f"the parts {', '.join(spare)}, which have no instance")
    if ties := sorted({keyword.name for keyword in found} & _CONSTRAINTS):
        leave_out(path.name, f"the constraints *{', *'.join(ties)}; cells are joined by shared nodes only")
    return _flattened(scopes, path.name)


def _real(text: str) -> float:
    return float(text.lower().replace("d", "e") or 0)


def _numbers(convert: Callable[[str], T], place: str, row: list[str]) -> list[T]:
    try:
        return [convert(text) for text in row]
    except ValueError:
        raise MeshError(f"{place}: {', '.join(row)[:60]!r} should be numbers between commas. Correct it.") from None


def _read_nodes(keyword: Keyword, scope: _Scope, scopes: dict[str, _Scope]) -> None:
    if keyword.options.get("system", "r").lower() != "r":
        raise MeshError(f"{keyword.place}: only Cartesian nodes are read. Export without system=.")
    for place, row, _ in keyword.rows:
        if len(row) < 2 or len(row) in (5, 6) or len(row) > 7:
            raise MeshError(f"{place}: a node is a number and 1 to 3 coordinates, with decimal points. Correct it.")
        (number,) = _numbers(int, place, row[:1])
        position = [*_numbers(_real, place, row[1:4]), 0.0, 0.0][:3]
        if scope.nodes.setdefault(number, position) is not position and scope.nodes[number] != position:
            raise MeshError(f"{place}: node {number} is defined twice, at different places. Renumber it.")
        if keyword.options.get("nset"):
            scope.members("nset", keyword.option("nset")).append(("", number, ""))


def _read_elements(keyword: Keyword, scope: _Scope, scopes: dict[str, _Scope]) -> None:
    label = keyword.option("type").upper()
    matches = ((re.fullmatch(rf"(?:{prefix})(\d+)(?:[A-Z]+5?)?", label), kinds) for prefix, kinds in _FAMILIES.items())
    kind = next((kinds.get(int(match[1])) for match, kinds in matches if match), None)
    if kind is None:
        raise MeshError(f"{keyword.place}: elements of type {label} are not read. {SUPPORTED}")
    numbers: list[int] = []
    for index, (place, row, continued) in enumerate(keyword.rows, start=1):
        numbers += _numbers(int, place, row)
        if len(numbers) <= CELL_TYPES[kind].size and continued and index < len(keyword.rows):
            continue
        number, *nodes = numbers or [0]
        if len(nodes) != CELL_TYPES[kind].size or number in scope.elements:
            problem = "is defined twice" if number in scope.elements else f"has {len(nodes)} nodes, wrong for {label}"
            raise MeshError(f"{place}: element {number} {problem}. The file is damaged or truncated.")
        scope.elements[number], numbers = (kind, [nodes[0], nodes[2], nodes[1]] if kind == "line3" else nodes), []
        if keyword.options.get("elset"):
            scope.members("elset", keyword.option("elset")).append(("", number, ""))


def _resolve(role: str, text: str, owner: str, scope: _Scope, scopes: dict[str, _Scope], place: str) -> list[Member]:
    """The members that a number or a set's name stands for, which may follow an instance's name and a dot."""
    text, prefix = text.lower(), text.lower().rpartition(".")[0]
    if prefix and prefix in scopes and (role, text) not in scope.sets:
        owner, text = prefix, text.removeprefix(prefix + ".")
    home = scopes.get(owner) if owner else scope
    if home is not None and text.isdecimal():
        return [(owner, int(text), "")]
    if home is None or (role, text) not in home.sets:
        raise MeshError(f"{place}: there is no {role} {text!r} in {owner or 'this scope'}. Define it before its use.")
    return [(inner or owner, number, side) for inner, number, side in home.sets[role, text][1]]


def _read_set(keyword: Keyword, scope: _Scope, scopes: dict[str, _Scope]) -> None:
    role, owner = keyword.name, keyword.options.get("instance", "").lower()
    members = scope.members(role, keyword.option(role))
    if role == "nset" and keyword.options.get("elset"):
        for inner, number, _ in _resolve("elset", keyword.option("elset"), owner, scope, scopes, keyword.place):
            members += [
                (inner, node, "") for node in _element(scopes[inner] if inner else scope, number, keyword.place)[1]
            ]
    for place, row, _ in keyword.rows:
        if "generate" in keyword.options:
            first, last, step = (*_numbers(int, place, row), 1, 1, 1)[:3]
            if len(row) < 2 or step < 1 or not 0 <= (last - first) // step <= 1e8 or owner not in scopes:
                raise MeshError(f"{place}: generate needs a first number, a last one and a step, in a known instance.")
            home = scopes[owner] if owner else scope
            numbers, wanted = home.nodes if role == "nset" else home.elements, range(first, last + 1, step)
            members += [(owner, n, "") for n in min(wanted, numbers, key=len) if n in wanted and n in numbers]
        else:
            members += [item for text in row if text for item in _resolve(role, text, owner, scope, scopes, place)]


def _read_surface(keyword: Keyword, scope: _Scope, scopes: dict[str, _Scope]) -> None:
    form = keyword.options.get("type", "element").lower()
    if form not in ("element", "node") or "combine" in keyword.options:
        leave_out(keyword.place, f"the surface {keyword.option('name')!r}, which is not a list of faces or nodes")
        return
    members = scope.members("surface" if form == "element" else "nset", keyword.option("name"))
    for place, row, _ in keyword.rows:
        target, side, *_ = (*row, "", "")
        chosen = _resolve("elset" if form == "element" else "nset", target, "", scope, scopes, place)
        members += [(owner, number, side.upper() or "FREE") for owner, number, _ in chosen]


_READERS = {
    "node": _read_nodes,
    "element": _read_elements,
    "nset": _read_set,
    "elset": _read_set,
    "surface": _read_surface,
}


def _element(scope: _Scope, number: int, source: str) -> tuple[str, list[int]]:
    if number not in scope.elements:
        raise MeshError(f"{source}: a set names element {number}, which is not defined. Export the file again.")
    return scope.elements[number]


def _placed(scope: _Scope) -> Array:
    """An instance's nodes, moved and then turned about an axis through two points."""
    points = np.array(list(scope.nodes.values())).reshape(-1, 3)
    for row in scope.placement:
        if len(row) <= 3:
            points = points + [*row, 0, 0, 0][:3]
        elif len(row) == 7 and np.isfinite(row).all() and (axis := np.subtract(row[3:6], row[:3])).any():
            turn = Rotation.from_rotvec(np.radians(row[6]) * axis / np.linalg.norm(axis))
            points = (points - row[:3]) @ turn.as_matrix().T + row[:3]
        else:
            raise MeshError(
                f"The instance {scope.name!r} is placed by {row}; give a shift, or two points and an angle."
            )
    return points


def _flattened(scopes: dict[str, _Scope], source: str) -> RawMesh:
    """All instances in one numbering. A set's name is prefixed with its instance's only where it would clash."""
    points = np.concatenate([_placed(scope) for scope in scopes.values()])
    index = {key: row for row, key in enumerate((owner, n) for owner, scope in scopes.items() for n in scope.nodes)}

    def rows(owner: str, nodes: list[int]) -> list[int]:
        try:
            return [index[owner, node] for node in nodes]
        except KeyError as error:
            raise MeshError(
                f"{source} uses node {error.args[0][1]}, which it does not define. Export it again."
            ) from None

    def blocks(members: list[Member], role: str) -> Blocks:
        if role == "nset":
            return [("vertex", np.array([rows(owner, [number]) for owner, number, _ in members]))]
        cells: dict[tuple[str, str], list[list[int]]] = {}
        for owner, number, side in members:
            kind, nodes = _element(scopes[owner], number, source)
            cells.setdefault((kind, side), []).append(rows(owner, nodes))
        return [
            item
            for (kind, side), found in cells.items()
            for item in _sides(kind, _ordered(points, kind, found), side, raw, source)
        ]

    raw = RawMesh(points, [])
    raw.cells = blocks([(owner, number, "") for owner, scope in scopes.items() for number in scope.elements], "elset")
    homes = Counter(key for scope in scopes.values() for key in {key for _, key in scope.sets})
    for owner, scope in scopes.items():
        spellings = {key: name for (_, key), (name, _) in reversed(scope.sets.items())}
        for (role, key), (_, members) in scope.sets.items():
            name = f"{scope.name}.{spellings[key]}" if owner and homes[key] > 1 else spellings[key]
            raw.groups.setdefault(name, []).extend(
                blocks([(inner or owner, n, side) for inner, n, side in members], role)
            )
            raw.node_sets |= {name} if role == "nset" else set()
    return raw


def _ordered(points: Array, kind: str, cells: list[list[int]]) -> Array:
    """Node order is VTK's, but for the last seven of 27, on which writers differ: those are matched by position."""
    block = np.array(cells)
    if kind == "hexahedron27":
        expected = CELL_TYPES["hexahedron20"].basis(CELL_TYPES[kind].nodes[20:])[0] @ points[block[:, :20]]
        gaps = np.linalg.norm(expected[:, :, None] - points[block[:, None, 20:]], axis=-1)
        block[:, 20:] = np.take_along_axis(block[:, 20:], gaps.argmin(axis=2), axis=1)
    return block


def _sides(kind: str, block: Array, side: str, raw: RawMesh, source: str) -> Iterator[tuple[str, Array]]:
    """Elements, or their side S1, S2, ..., or with "FREE" all their sides that no other element shares."""
    if side in ("", "SPOS", "SNEG"):
        yield kind, block
        return
    facet, local = CELL_TYPES[kind].facets
    if side == "FREE":
        facets = block[:, local].reshape(-1, facet.size)
        all_sides = [
            cells[:, list(corners)]
            for name, cells in raw.cells
            for corners in CELL_TYPES[name].shape.facets
            if len(corners) == facet.corners and CELL_TYPES[name].dim == CELL_TYPES[kind].dim
        ]
        labels = label_rows(np.concatenate([facets[:, : facet.corners], *all_sides]))
        yield facet.name, facets[np.bincount(labels[len(facets) :])[labels[: len(facets)]] == 1]
    elif re.fullmatch(r"[SE][1-6]", side) and (number := int(side[1]) - 1) < len(local):
        yield facet.name, block[:, local[_HEXAHEDRON_SIDES[number] if len(local) == 6 else number]]
    else:
        raise MeshError(f"{source}: a surface names the side {side!r}, which a {kind} cell does not have. Correct it.")
