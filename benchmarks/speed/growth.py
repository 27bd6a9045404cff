"""Time and memory at the usual size and at ten times it: python benchmarks/speed/growth.py [WORD ...]

A file named `*_growth.py` returns {label: (function of the size, usual size)} from `cases()`.
"""

import importlib
import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from run import peak_megabytes


def measure(module: str, label: str) -> list[tuple[float, float]]:
    """CPU seconds and peak MB at both sizes, after a run that pays for imports and compilation."""
    solve, usual = importlib.import_module(module).cases()[label]
    solve(usual)
    found = []
    for size in (usual, 10 * usual):
        start = time.process_time()
        solve(size)
        found.append((time.process_time() - start, peak_megabytes()))
    return found


def main(words: list[str]) -> None:
    print("| Work | Usual size | CPU s | At 10 x | Ratio | Peak MB | At 10 x |")
    print("|" + " --- |" * 7)
    for path in sorted(Path(__file__).parent.glob("*_growth.py")):
        for label, (_, usual) in importlib.import_module(path.stem).cases().items():
            if all(word.lower() in f"{path.stem} {label}".lower() for word in words):
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                    (short, small), (long, large) = process.submit(measure, path.stem, label).result()
                cells = f"{usual:,} | {short:.3g} | {long:.3g} | {long / short:.1f} | {small:.0f} | {large:.0f}"
                print(f"| {label} | {cells} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
