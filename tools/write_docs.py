"""Write the pages that come from the code: python tools/write_docs.py api | benchmarks | interface"""

import inspect
import json
import re
import subprocess
import sys
from itertools import groupby
from pathlib import Path

from interface import arguments, interface, members, public

ROOT = Path(__file__).parents[1]
SUBJECTS = {
    "Meshes and solids": ("meshes", "femcore.mesh", "femcore.continuum", "solvers.solid"),
    "Fracture": ("solvers.fracture",),
    "Hydrogen": ("solvers.hydrogen",),
    "Frames and bridges": ("solvers.frame",),
    "Wires and cables": ("solvers.cable", "solvers.stays", "reliability.variables.bundle"),
    "Piers": ("solvers.pier", "solvers.corrosion"),
    "Bayesian inference": ("reliability.bayes",),
    "Probability": ("reliability",),
    "Reading tables": ("spanlife.tables",),
    "Studies": ("spanlife.studies", "spanlife.study.base"),
    "Decks, results and errors": ("",),
}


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
