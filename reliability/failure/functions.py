"""A user's function of named variables, with its calls counted and its values checked."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from itertools import pairwise
from typing import Any

import numpy as np

from femcore.errors import InputError, suggest
from reliability.jobs.batch import Batch
from reliability.surfaces.trial import is_on_trial, watched
from reliability.variables.distributions import Array

HUGE = 1e300  # stands for an infinite margin, so that differences stay numbers
_LARGE_PIECE = 16_384  # points: enough to hide the cost of a call, and few enough to stay in the processor's cache
_ALIKE = 0.8  # names this similar are taken for one name, misspelt


def names_taken(
    function: Callable[..., Any], names: Iterable[str], label: str = "g", *, is_alone: bool = True
) -> list[str]:
    """Those of `names` that the function takes. It may leave some unused, unless that looks like a misspelling.

    If it `is_alone` in using the variables, any unused one may be what an argument with a default stands for.
    """
    names = list(names)
    if not callable(function):
        raise InputError(
            f"{label} = {function!r:.60}; it must be a function of the variables, as in lambda r, s: r - s."
        )
    wanted = f"{label} must take the variables {', '.join(names)} by name"
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError) as error:
        raise InputError(f"{wanted}: {error}.") from None
    arguments = signature.parameters
    takes_any = any(item.kind is item.VAR_KEYWORD for item in arguments.values())
    taken = names if takes_any or not arguments else [name for name in arguments if name in names]
    unused = [name.lower() for name in names if name not in (*taken, "year")]
    for name, item in arguments.items():
        if name in names or item.kind not in (item.POSITIONAL_OR_KEYWORD, item.KEYWORD_ONLY):
            continue
        rivals = unused if is_alone else get_close_matches(name.lower(), unused, cutoff=_ALIKE)
        if item.default is item.empty or rivals:
            raise InputError(f"{wanted}: it takes {name!r}, which is none of them. {suggest(name, names)}")
    taken = taken or names
    try:
        signature.bind(**dict.fromkeys(taken))
    except TypeError as error:
        raise InputError(f"{wanted}: {error}.") from None
    return taken


class UserFunction:
    """Called with arrays (n, ...) by name, it gives n numbers, none of them NaN.

    The first call finds out whether the function works on arrays; if it does not, it is given one point at a time.
    One that `is_cheap` is given arrays in large pieces, and goes to local workers only if there are several.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        names: Iterable[str],
        batch: Batch | None = None,
        *,
        label: str = "g",
        is_cheap: bool = False,
        is_alone: bool = True,
    ) -> None:
        self.names = names_taken(function, names, label, is_alone=is_alone)
        # A closure keeps the samples out of the store of finished runs, even if the function is one of our surfaces.
        self.function = lambda **inputs: function(**inputs)
        self.batch = batch or Batch()
        self.label = label
        self.is_cheap = is_cheap
        self.calls = 0
        self.calls_a_surface = False
        self.takes = ""  # "arrays", "single arrays" or "numbers"

    def __call__(self, values: Mapping[str, Array]) -> Array:
        inputs = {name: values[name] for name in self.names}
        count = len(inputs[self.names[0]])
        if self.takes or not count:
            return self._run(inputs)
        first = self._first({name: column[[0, min(1, count - 1)]] for name, column in inputs.items()})
        return np.concatenate([first[:count], self._run({name: column[2:] for name, column in inputs.items()})])

    def _first(self, inputs: Mapping[str, Array]) -> Array:
        """The function may refuse arrays, or take them and mix the points, as np.max([a, b]) does."""
        (together,) = self._map(_on_arrays, [{"inputs": inputs}])
        takes = "numbers" if together is None else "single arrays"
        self.calls += 2 if together is None else 4
        jobs = [{"inputs": {name: column[[row]] for name, column in inputs.items()}, "takes": takes} for row in (0, 1)]
        parts, surface_calls = zip(*self._map(_watched, jobs), strict=True)
        self.calls_a_surface = any(surface_calls)
        alone = self._checked(np.concatenate(parts), inputs)
        if together is not None and together.shape == alone.shape:
            agree = np.allclose(together.clip(-HUGE, HUGE), alone.clip(-HUGE, HUGE), rtol=1e-6, atol=0)
            takes = "arrays" if agree else takes
        self.takes = takes
        return alone

    def _run(self, inputs: Mapping[str, Array]) -> Array:
        count = len(inputs[self.names[0]])
        if not count:
            return np.empty(0)
        self.calls += count
        # The pieces do not depend on the workers, so neither does the rounding inside the function.
        if self.takes != "arrays":
            pieces = min(count, 64)
        elif self.is_cheap:
            pieces = math.ceil(count / _LARGE_PIECE)
        else:
            pieces = min(count, max(8, min(count // 4096, 64)))
        edges = [count * piece // pieces for piece in range(pieces + 1)]
        parts = [{name: column[a:b] for name, column in inputs.items()} for a, b in pairwise(edges)]
        jobs = [{"inputs": part, "takes": self.takes} for part in parts]
        return self._checked(np.concatenate(self._map(_evaluate, jobs)), inputs)

    def _map(self, run: Callable[..., Any], jobs: list[dict[str, Any]]) -> list[Any]:
        jobs = [{"function": self.function, "label": self.label, **job} for job in jobs]
        is_not_worth_sending = self.is_cheap and self.batch.is_local and (self.batch.workers == 1 or len(jobs) == 1)
        if is_on_trial() or is_not_worth_sending:
            return [run(**job) for job in jobs]
        return self.batch.map(run, jobs, "Limit state")

    def _checked(self, values: Array, inputs: Mapping[str, Array]) -> Array:
        count = len(inputs[self.names[0]])
        is_g = self.label == "g"
        if len(values) != count:
            advice = " Join several ways of failing with np.minimum." if is_g else ""
            raise InputError(
                f"{self.label} returned {len(values)} values for {count} points; it must return one for each.{advice}"
            )
        if np.isnan(values).any():
            where = _described({name: column[np.isnan(values).argmax()] for name, column in inputs.items()})
            advice = ": at most 0 if that is failure" if is_g else ", or an infinity"
            raise InputError(f"{self.label} returned NaN at {where}. Make it return a number there{advice}.")
        return values


def _on_arrays(function: Callable[..., Any], label: str, inputs: Mapping[str, Array]) -> Array | None:
    try:
        return _evaluate(function, label, inputs, "arrays")
    except Exception:  # a real fault shows again when the function is given plain numbers
        return None


def _watched(function: Callable[..., Any], label: str, inputs: Mapping[str, Array], takes: str) -> tuple[Array, bool]:
    return watched(lambda: _evaluate(function, label, inputs, takes))


def _evaluate(function: Callable[..., Any], label: str, inputs: Mapping[str, Array], takes: str) -> Array:
    with np.errstate(all="ignore"):
        if takes == "arrays":
            return _numbers(function(**{name: column.copy() for name, column in inputs.items()}), label)
        if takes == "numbers":
            columns = [column.tolist() if column.ndim == 1 else column.copy() for column in inputs.values()]
        else:
            columns = [column[:, None].copy() for column in inputs.values()]
        values = []
        for number, row in enumerate(zip(*columns, strict=True)):
            try:
                values.append(function(**dict(zip(inputs, row, strict=True))))
            except Exception as error:
                point = {name: column[number] for name, column in inputs.items()}
                error.add_note(f"{label} was called with {_described(point)}.")
                raise
    if all(isinstance(value, float) for value in values):
        return np.array(values)
    return np.concatenate([_numbers(value, label) for value in values])


def _numbers(returned: Any, label: str) -> Array:
    values = np.asarray(returned)
    if values.dtype.kind not in "fiu":
        other = "a number, as r - 90 in place of r > 90" if values.dtype.kind == "b" else "a real number"
        wanted = "a real margin, at most 0 for failure, as r - s" if label == "g" else other
        raise InputError(f"{label} returned {returned!r:.50}; it must return {wanted}.")
    if np.ma.is_masked(returned):
        return returned.astype(float).filled(np.nan).ravel()
    return values.astype(float, copy=False).ravel()


def _described(point: Mapping[str, Array]) -> str:
    return ", ".join(
        f"{name} from {value.min():g} to {value.max():g}" if np.ndim(value) else f"{name} = {value:g}"
        for name, value in point.items()
    )
