"""One row of the speed table. A file named `*_speed.py` lists its rows in `COMPARISONS`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """`ours` and `peer` solve the same problem from nothing and return the same list of numbers.

    Each runs in a process of its own, and imports what it needs when it is called. With the measure "calls" each
    returns (numbers, calls of the model). `must` and `aim` are the peer's cost over ours. Where the peer runs only a
    part of many like samples, `peer_scale` times its cost is the cost of all; both sides return that part's numbers.
    """

    name: str
    peer_name: str
    ours: Callable[[], Any]
    peer: Callable[[], Any]
    tolerance: float
    must: float
    aim: float
    repeats: int = 5
    peer_scale: float = 1.0
    measure: Literal["time", "calls"] = "time"
