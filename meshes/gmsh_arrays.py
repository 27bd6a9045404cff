"""Copies gmsh's current mesh into plain arrays. Run as a script, it does so for a file: gmsh_arrays.py MESH OUTPUT.

It imports nothing of ours, so that the script starts quickly.
"""

import pickle
import sys
from pathlib import Path
from typing import Any

import numpy as np


def gmsh_arrays(gmsh: Any) -> dict[str, Any]:
    """Nodes, and blocks of (element type, element tags, node tags) for the whole mesh and for each physical group."""

    def blocks(dim: int, entity: int) -> list[tuple[int, Any, Any]]:
        return list(zip(*gmsh.model.mesh.getElements(dim, entity), strict=True))

    groups: dict[str, list[tuple[int, Any, Any]]] = {}
    for dim, tag in gmsh.model.getPhysicalGroups():
        members = groups.setdefault(gmsh.model.getPhysicalName(dim, tag) or str(tag), [])
        for entity in gmsh.model.getEntitiesForPhysicalGroup(dim, tag):
            members += blocks(dim, entity)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    cells = blocks(-1, -1)
    types = {code: gmsh.model.mesh.getElementProperties(code) for code, _, _ in cells}
    return {"tags": tags, "points": coordinates.reshape(-1, 3), "cells": cells, "groups": groups, "types": types}


def _element_data(gmsh: Any) -> dict[str, tuple[Any, Any]]:
    """Element tags and values of each array with one number to an element."""
    arrays = {}
    for view in gmsh.view.getTags():
        kind, tags, values, _, components = gmsh.view.getModelData(view, 0)
        if kind == "ElementData" and components == 1:
            arrays[gmsh.view.option.getString(view, "Name")] = tags, np.ravel(values)
    return arrays


def _main(source: str, target: str) -> None:
    import gmsh

    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    try:
        gmsh.merge(source)
        result = gmsh_arrays(gmsh) | {"data": _element_data(gmsh) if b"skfem:" in Path(source).read_bytes() else {}}
    except Exception as error:  # gmsh raises the bare class
        result = {"error": str(error).replace(source, "the file")}
    Path(target).write_bytes(pickle.dumps(result))


if __name__ == "__main__":
    _main(*sys.argv[1:])
