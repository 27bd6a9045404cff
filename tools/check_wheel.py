"""Build the wheel, unpack it outside the checkout, and use it from there."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
USE = """
import sys
import spanlife as sl

assert sl.__file__.startswith(sys.argv[1]), sl.__file__
[getattr(sl, name) for name in sl.__all__]
for kind in sys.argv[2:]:
    assert sl.load_deck(kind).kind == {"forth": "main-cable", "cracked-plate": "assessment"}.get(kind, kind)
"""

with tempfile.TemporaryDirectory(prefix="pont d'été ") as name:
    folder = Path(name).resolve()
    site = folder / "site"

    def python(*arguments: object) -> None:
        line, environment = [sys.executable, *map(str, arguments)], os.environ | {"PYTHONPATH": str(site)}
        subprocess.run(line, cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)

    pip = "-m", "pip", "--quiet", "--disable-pip-version-check"
    python(*pip, "wheel", "--no-deps", ROOT)
    python(*pip, "install", "--no-deps", "--target", site, *folder.glob("*.whl"))
    kinds = sorted(deck.parent.name for deck in ROOT.glob("examples/*/deck.py"))
    for kind in kinds:
        python("-m", "spanlife", "new", kind, kind)
    python("-c", USE, site, *kinds)
    python("-m", "spanlife", "benchmark", "panel-strength")
    assert (site / "spanlife/report/report.html").exists()
    print(f"The wheel installs and loads {', '.join(kinds)}.")
