"""What a surface knows beside its runs, and the JSON file that holds both."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from femcore.errors import InputError, writing
from reliability.surfaces.fits import check_kind, least_runs
from reliability.surfaces.misses import Misses
from reliability.surfaces.scales import Axes, Axis, Scale
from reliability.variables.distributions import Array, whole_number

FORMAT = 2


@dataclass(frozen=True, eq=False, kw_only=True)
class Record:
    """For each column of `table` (runs, outputs): its scale, its misses, and its largest relative miss.

    `is_scattered` says that the runs were made elsewhere, and need not fill their box.
    """

    table: Array
    scales: tuple[Scale, ...]
    misses: Misses
    shares: Array
    is_scattered: bool = False

    def of(self, table: Array) -> "Record | None":
        """The record of a surface that has kept only some of the outputs. None if it has other runs."""
        numbers = {column.tobytes(): number for number, column in enumerate(self.table.T)}
        kept = [numbers.get(column.tobytes(), -1) for column in table.T]
        if -1 in kept:
            return None
        misses = replace(self.misses, values=self.misses.values[:, kept])
        scales = tuple(self.scales[number] for number in kept)
        return replace(self, table=table, scales=scales, misses=misses, shares=self.shares[kept])


def as_table(runs: Any) -> Array:
    """`runs`, an array (runs, ...) or a dictionary of them, as one array (runs, outputs)."""
    blocks = runs.values() if isinstance(runs, Mapping) else [runs]
    return np.hstack([np.asarray(block, dtype=float).reshape(len(block), -1) for block in blocks])


def shaped_like(runs: Any, table: Array, shape: tuple[int, ...]) -> Any:
    """The inverse of `as_table`, with the rows laid out in `shape`."""
    if not isinstance(runs, Mapping):
        return table.reshape(shape + runs.shape[1:])
    blocks = np.hsplit(table, np.cumsum([block[0].size for block in runs.values()])[:-1])
    return {name: shaped_like(runs[name], block, shape) for name, block in zip(runs, blocks, strict=True)}


def write_file(path: str | Path, public: Mapping[str, Any], record: Record) -> None:
    """`public` holds the surface's public fields."""
    content = {
        "format": FORMAT,
        **public,
        # The columns' order is listed, since a tool that tidies JSON may sort the keys.
        "order": {key: list(public[key]) for key in ("ranges", "runs") if isinstance(public[key], Mapping)},
        "scales": [asdict(scale) for scale in record.scales],
        "misses": asdict(record.misses),
        "shares": record.shares,
        "scattered": record.is_scattered,
    }
    path = Path(path)
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_text(json.dumps(content, default=lambda item: item.tolist()), encoding="utf-8")
        partial.replace(path)


def read_file(path: str | Path) -> tuple[dict[str, Any], Record | None]:
    """A surface's public fields and its record. Format 1 has no record: it fitted all in the model's own units."""
    try:
        content = json.loads(Path(path).read_bytes())
        version = content["format"]
        if version not in (1, FORMAT):
            raise InputError(f"its format is {version!r}; this version reads 1 and {FORMAT}, so upgrade spanlife")
        for key, names in content.get("order", {}).items():
            content[key] = {name: content[key][name] for name in names}
        public = _public_fields(content | {"fixed": {}} if version == 1 else content)
        return public, None if version == 1 else _record(content, public)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{path} is not a saved response surface: {reason}. Save it again.") from None


def _public_fields(content: Mapping[str, Any]) -> dict[str, Any]:
    kind = content["kind"]
    ranges = {name: (float(low), float(high)) for name, (low, high) in content["ranges"].items()}
    check_kind(kind, len(ranges))
    if not all(-math.inf < low < high < math.inf for low, high in ranges.values()):
        raise InputError("one of its ranges is empty")
    points = _numbers(content["points"])
    if isinstance(content["runs"], Mapping):
        runs: Any = {name: _numbers(block) for name, block in content["runs"].items()}
        errors: Any = {key: {n: float(_numbers(content[key][n])) for n in runs} for key in ("error", "relative_error")}
    else:
        runs = _numbers(content["runs"])
        errors = {key: float(_numbers(content[key])) for key in ("error", "relative_error")}
    if points.shape != (len(as_table(runs)), len(ranges)) or len(points) < least_runs(kind, len(ranges)):
        raise InputError("its runs are incomplete")
    if kind == "spline" and (np.diff(points[:, 0]) <= 0).any():
        raise InputError("its points are out of order")
    if not all(math.isfinite(value) for value in content["fixed"].values()):
        raise InputError("one of its fixed inputs is not a finite number")
    held_out = whole_number("held_out", content["held_out"], 1)
    return dict(kind=kind, ranges=ranges, fixed=content["fixed"], points=points, runs=runs, held_out=held_out, **errors)


def _record(content: Mapping[str, Any], public: Mapping[str, Any]) -> Record:
    table = as_table(public["runs"])
    dim = len(public["ranges"])
    scales = tuple(Scale(_axes(scale["axes"], dim), scale["sign"]) for scale in content["scales"])
    stored = content["misses"]
    misses = Misses(_axes(stored["layout"], dim), _numbers(stored["points"]), _numbers(stored["values"]))
    shares = _numbers(content["shares"])
    has_every_output = shares.shape == misses.values.shape[1:] == table.shape[1:] == (len(scales),)
    if not has_every_output or misses.points.shape != (len(misses.values), dim):
        raise InputError("its misses are incomplete")
    if any(scale.sign and (np.sign(runs) != scale.sign).any() for scale, runs in zip(scales, table.T, strict=True)):
        raise InputError("an output that is fitted in logarithms changes its sign")
    return Record(table=table, scales=scales, misses=misses, shares=shares, is_scattered=bool(content["scattered"]))


def _axes(stored: list[dict[str, float]], dim: int) -> Axes:
    axes = tuple(Axis(**{key: float(_numbers(value)) for key, value in axis.items()}) for axis in stored)
    has_pole = any(axis.straight != 1 and axis.low <= axis.origin <= axis.high for axis in axes)
    if has_pole or len(axes) != dim or not all(axis.low < axis.high and 0 <= axis.straight <= 1 for axis in axes):
        raise InputError("its scales do not fit its ranges")
    return axes


def _numbers(stored: Any) -> Array:
    numbers = np.array(stored, dtype=float)
    if not numbers.size or not np.isfinite(numbers).all():
        raise InputError("some of its numbers are missing")
    return numbers
