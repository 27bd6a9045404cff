"""What the package offers: its public names, their arguments, and the members of the objects that they return."""

import ast
import inspect
import pkgutil
import re
import textwrap
from collections.abc import Iterator
from functools import cache
from importlib import import_module

import spanlife as sl

PACKAGES = ("femcore", "meshes", "reliability", "solvers", "spanlife")

# Members through which spanlife's own parts talk to each other. They are not offered to users, and may change.
INTERNAL = {
    **dict.fromkeys(("Plan", "AddStrands", "Dehumidify", "RestrictTraffic", "ShedDeadLoad", "SpliceWires"), "action"),
    **dict.fromkeys(("Evidence", "BreakCounts"), "last_year periods"),
    "CableDeck": "cable_names concerns_all_panels development records today",
    "Corrosion": "own_growth",
    "BarLoss": "bars_left cover_left ductility_left hoops_left strength_left",
    "CrackedWire": "cracking diagram",
    "Elastic": "kolosov lame",
    "ElasticPlastic": "flow_stress plastic_work",
    "Fix": "prescribed",
    "Girder": "area_range wire_diameter",
    "InspectionMap": "cells filled ring_edges seen_depth",
    "Mesh": "boundary moved subdivided",
    "Pier": "bar_cover bar_radius",
    "PitDepths": "turns",
    "Pressure": "at",
    "Traction": "at",
    "Wire": "crack_proneness losses rupture_weibull stage_losses stage_shares stage_yield strength_cov strengths",
}
# Classes that only spanlife's own parts hand to each other.
PLUMBING = ("Unit",)


def public() -> Iterator[tuple[str, object]]:
    """Every public class and function, with the functions of the public modules."""
    for name in sl.__all__:
        item = getattr(sl, name)
        if inspect.ismodule(item):
            yield from ((f"{name}.{inner}", getattr(item, inner)) for inner in getattr(item, "__all__", ()))
        else:
            yield name, item


def members(item: object) -> Iterator[tuple[str, object]]:
    """A class's public methods and properties, without those of Python's own classes."""
    for owner in getattr(item, "__mro__", ()):
        if owner.__module__ != "builtins":
            for name, member in vars(owner).items():
                is_shown = callable(member) or hasattr(member, "__get__")
                is_hidden = name.startswith("_") or name in {
                    *getattr(item, "__dataclass_fields__", ()),
                    *INTERNAL.get(owner.__name__, "").split(),
                }
                if is_shown and not is_hidden and inspect.getattr_static(item, name) is member:
                    yield name, member


def arguments(item: object) -> list[inspect.Parameter]:
    try:
        return [part for part in inspect.signature(item).parameters.values() if part.name not in ("self", "cls")]
    except (TypeError, ValueError):
        return []


@cache
def _classes() -> dict[str, list[type]]:
    """All of our own classes, by name."""
    found: dict[str, list[type]] = {}
    for package in map(import_module, PACKAGES):
        for listed in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if listed.name.endswith("__main__"):
                continue
            for name, item in vars(import_module(listed.name)).items():
                if inspect.isclass(item) and item.__module__ == listed.name and not name.startswith("_"):
                    found.setdefault(name, []).append(item)
    return found


def _named_in(annotation: object, module: str) -> Iterator[type]:
    """Our classes in an annotation. Its text is read, since it may name what is imported only for type checking."""
    text = annotation if isinstance(annotation, str) else repr(annotation)
    for name in re.findall(r"\w+", text):
        candidates = _classes().get(name, [])
        in_scope = getattr(import_module(module), name, None)
        yield from ([in_scope] if in_scope in candidates else candidates if len(candidates) == 1 else [])


def attributes(kind: type) -> dict[str, object]:
    """The public data of a class's objects, with their annotations: its fields, and what `__init__` sets."""
    found: dict[str, object] = {name: part.type for name, part in getattr(kind, "__dataclass_fields__", {}).items()}
    found |= dict.fromkeys(getattr(kind, "_fields", ()))
    if not found and inspect.isfunction(kind.__init__):
        for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(kind.__init__)))):
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                found[node.attr] = None
    hidden = INTERNAL.get(kind.__name__, "").split()
    return {name: hint for name, hint in found.items() if not name.startswith("_") and name not in hidden}


def _returned_by(item: object) -> Iterator[type]:
    if inspect.isclass(item):
        for annotation in attributes(item).values():
            yield from _named_in(annotation, item.__module__)
        for _, member in members(item):
            yield from _returned_by(member)
        return
    function = next((getattr(item, name) for name in ("fget", "func", "__func__") if hasattr(item, name)), item)
    if annotation := getattr(function, "__annotations__", {}).get("return"):
        yield from _named_in(annotation, function.__module__)


def returned() -> list[type]:
    """The classes without a public name whose objects a user can be handed."""
    named = [item for _, item in public()]
    found: list[type] = []
    waiting = list(named)
    while waiting:
        for kind in _returned_by(waiting.pop()):
            if kind not in named and kind not in found and kind.__name__ not in PLUMBING:
                found.append(kind)
                waiting.append(kind)
    return found


def interface() -> list[str]:
    """A line for each public name, member and argument. `->` marks a class that is returned but has no public name."""
    lines = [f"units.{name}" for name in vars(sl.units) if not name.startswith("_")]
    for name, item in public():
        lines += [name, *(f"{name}({argument.name})" for argument in arguments(item))]
    for name, item in [*public(), *((f"->{kind.__name__}", kind) for kind in returned())]:
        if inspect.isclass(item):
            lines += [f"{name}.{attribute}" for attribute in attributes(item)]
        for inner, member in members(item):
            lines += [f"{name}.{inner}", *(f"{name}.{inner}({argument.name})" for argument in arguments(member))]
    return sorted(set(lines))
