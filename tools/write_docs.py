"""Write the pages that come from the code: python tools/write_docs.py api | benchmarks | interface"""

import inspect
import json
import re
import subprocess
import sys
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import spanlife as sl

ROOT = Path(__file__).parents[1]
SUBJECTS = {
    "Meshes and solids": ("meshes", "femcore.mesh", "femcore.materials", "femcore.plasticity", "solvers.solid"),
    "Fracture": ("solvers.fracture",),
    "Hydrogen": ("solvers.hydrogen",),
    "Frames and bridges": ("solvers.frame",),
    "Wires and cables": ("solvers.cable", "solvers.stays", "reliability.bundle"),
    "Piers": ("solvers.pier",),
    "Bayesian inference": ("reliability.bayes",),
    "Probability": ("reliability",),
    "Reading tables": ("spanlife.tables",),
    "Studies": ("spanlife.studies",),
    "Decks, results and errors": ("",),
}

# Members through which spanlife's own parts talk to each other. They are not offered to users, and may change.
INTERNAL = {
    **dict.fromkeys(("Plan", "AddStrands", "Dehumidify", "RestrictTraffic"), "action change traffic"),
    **dict.fromkeys(
        ("Evidence", "BreakCounts", "BrokenWires", "StageCount", "Survived", "TensileTests"),
        "best_fit last_year log_likelihood seen_shares wires",
    ),
    "BarLoss": "bars_left cover_left ductility_left hoops_left strength_left",
    "CrackedWire": "cracking diagram",
    "Elastic": "kolosov lame",
    "ElasticPlastic": "flow_stress plastic_work",
    "Fix": "prescribed",
    "Girder": "area_range wire_diameter",
    "Mesh": "boundary moved subdivided",
    "Pier": "bar_cover bar_radius",
    "PitDepths": "turns",
    "Pressure": "at",
    "Traction": "at",
    "Wire": "crack_proneness rupture_weibull stage_losses stage_shares stage_yield strength_cov",
}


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


def interface() -> list[str]:
    """A line for each public name, member and argument."""
    lines = [f"units.{name}" for name in vars(sl.units) if not name.startswith("_")]
    for name, item in public():
        for path, part in [(name, item), *((f"{name}.{inner}", member) for inner, member in members(item))]:
            lines += [path, *(f"{path}({argument.name})" for argument in arguments(part))]
    return sorted(lines)


def call(name: str, item: object) -> str:
    def shown(argument: inspect.Parameter) -> str:
        if argument.kind in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL):
            return "**"[: 1 + (argument.kind == argument.VAR_KEYWORD)] + argument.name
        if argument.default is argument.empty:
            return argument.name
        default = getattr(argument.default, "default", argument.default)
        text = f"{default:g}" if isinstance(default, float) else repr(default)
        return f"{argument.name}={text if len(text) < 30 and '<' not in text else '...'}"

    return f"{name}({', '.join(map(shown, arguments(item)))})" if callable(item) else name


def api_page() -> str:
    def subject(pair: tuple[str, object]) -> int:
        return next(i for i, homes in enumerate(SUBJECTS.values()) if pair[1].__module__.startswith(homes))

    lines = [
        "# API reference",
        "",
        "Every name is `spanlife.NAME`. Members that are not listed are internal.",
        "`python tools/write_docs.py api` writes this page.",
    ]
    for number, pairs in groupby(sorted(public(), key=subject), key=subject):
        lines += ["", f"## {list(SUBJECTS)[number]}"]
        for name, item in pairs:
            lines += ["", f"### {name}", "", f"`{call(name, item)}`", "", inspect.getdoc(item) or ""]
            parts = [(call(inner, member), (member.__doc__ or "").split("\n")[0]) for inner, member in members(item)]
            lines += [""] * bool(parts) + [f"- `{text}`{': ' * bool(summary)}{summary}" for text, summary in parts]
    return "\n".join(lines) + "\n"


def benchmark_page() -> str:
    command = [sys.executable, "-m", "spanlife", "benchmark", "--json", "--workers", "2"]
    cases = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    verdicts = [case["verdict"] for case in cases]
    lines = [
        "# Benchmarks",
        "",
        f"`spanlife benchmark` runs these {len(cases)} cases: {verdicts.count('match')} match and "
        f"{verdicts.count('differs')} differ. Name a deck or a case to run only that, as in",
        "`spanlife benchmark daniels-bundle`. `python tools/write_docs.py benchmarks` writes this page.",
        "",
        "Errors and tolerances are relative, unless the reference is zero. A reference is *published*, *exact*, or",
        "from an *other program*. A case *differs* when the reference cannot follow from what its source prints, or",
        "rests on another model; it gives the reason, and never counts as a match. Cases that need third-party files",
        "run only when `SPANLIFE_TEST_DATA` names a folder with them.",
    ]
    for deck, group in groupby(cases, key=lambda case: case["name"].split("/")[0]):
        rows, notes = [], {}
        for case in group:
            note = f"{case['source']} ({case['kind']})" + (f". Differs: {case['reason']}" if "reason" in case else "")
            numbers = (
                f"{case['reference']:.6g} | {case['computed']:.6g} | {case['error']:+.1e} | {case['tolerance']:.2g}"
            )
            number = notes.setdefault(note, len(notes) + 1)
            rows.append(f"| {case['name'].split('/', 1)[1]} | {numbers} | {case['verdict']} | {number} |")
        lines += ["", f"## {deck}", "", "| Case | Reference | Computed | Error | Tolerance | Verdict | Note |"]
        lines += [
            "|" + " --- |" * 7,
            *rows,
            "",
            *(f"{n}. {re.sub(r'[.]?$', '.', note, count=1)}" for note, n in notes.items()),
        ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    target, write = {
        "api": ("docs/api.md", api_page),
        "benchmarks": ("docs/benchmarks.md", benchmark_page),
        "interface": ("tests/stored/interface.txt", lambda: "\n".join(interface()) + "\n"),
    }[sys.argv[1]]
    (ROOT / target).write_text(write(), encoding="utf-8")
