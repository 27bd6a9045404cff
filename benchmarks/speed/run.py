"""Time spanlife and each peer in turn on the same problem: python benchmarks/speed/run.py [WORD ...]"""

import importlib
import multiprocessing
import os
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
os.environ["SPANLIFE_CACHE"] = "off"

import numpy as np


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def timed(module: str, index: int, side: str) -> tuple[object, float, float]:
    """The answer, the CPU seconds, and the process's peak memory in MB."""
    start = time.process_time()
    answer = getattr(importlib.import_module(module).COMPARISONS[index], side)()
    return answer, time.process_time() - start, peak_megabytes()


def compare(module: str, index: int) -> tuple[str, bool]:
    row, spawn = importlib.import_module(module).COMPARISONS[index], multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn) as ours, ProcessPoolExecutor(1, spawn) as peer:
        # The two sides alternate, so that a busy machine slows both alike. The first round pays for start-up.
        first, *rounds = [
            [pool.submit(timed, module, index, side).result() for pool, side in ((ours, "ours"), (peer, "peer"))]
            for _ in range(row.repeats + 1)
        ]
    answers = [answer[0] if row.measure == "calls" else answer for answer, _, _ in first]
    gap = float(np.max(np.abs(np.divide(*answers) - 1)))
    seconds = np.array([[run[1] for run in pair] for pair in rounds])
    costs = np.array([[run[0][1] for run in pair] for pair in rounds]) if row.measure == "calls" else seconds
    costs = costs * (1, row.peer_scale)
    ratios, unit = costs[:, 1] / costs[:, 0], "calls" if row.measure == "calls" else "s"
    ratio = np.median(ratios)
    verdict = "aim" if ratio >= row.aim else "reached" if ratio >= row.must else "short"
    start_up = np.maximum([run[1] for run in first] - np.median(seconds, axis=0), 0)
    cells = (
        row.name,
        row.peer_name + (f" (1/{row.peer_scale:g} of the samples, scaled)" if row.peer_scale != 1 else ""),
        " / ".join(f"{cost:.3g}" for cost in np.median(costs, axis=0)) + f" {unit}",
        f"{ratio:.3g} ({ratios.min():.3g} to {ratios.max():.3g})",
        f"{row.must:g}, {row.aim:g}: {verdict}",
        " / ".join(f"{extra:.1f}" for extra in start_up),
        " / ".join(f"{run[2]:.0f}" for run in rounds[-1]),
        f"{gap:.1e}" + ("" if gap <= row.tolerance else f" DISAGREE (over {row.tolerance:g})"),
    )
    return f"| {' | '.join(cells)} |", gap <= row.tolerance


def main(words: list[str]) -> int:
    print("| Work | Peer | Ours / peer | Ratio (range) | Must, aim | Start-up (s) | Peak MB | Answers differ by |")
    print("|" + " --- |" * 8)
    agreed = True
    for path in sorted(Path(__file__).parent.glob("*_speed.py")):
        for index, row in enumerate(importlib.import_module(path.stem).COMPARISONS):
            if all(word.lower() in f"{path.stem} {row.name}".lower() for word in words):
                line, same = compare(path.stem, index)
                print(line, flush=True)
                agreed &= same
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
