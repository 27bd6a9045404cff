"""Failure probabilities at a given number of samples, to show how time and memory grow."""

from collections.abc import Callable
from functools import partial

from probability_speed import ours


def _sampled(method: str, samples: int) -> float:
    return ours(method=method, cov=1e-6, max_calls=samples).pf


def cases() -> dict[str, tuple[Callable[[int], object], int]]:
    return {
        "Monte Carlo on RP8, samples": (partial(_sampled, "monte carlo"), 1_000_000),
        "Importance sampling on RP8, samples": (partial(_sampled, "importance"), 200_000),
    }
