"""How the wires' loss of diameter grows: by a power of time, or by the user's own law."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY
from typing import Annotated, Any

import numpy as np

from femcore.errors import InputError, suggest
from femcore.inputs import Array, Unit, checked
from reliability.variables.distributions import median_of
from spanlife.studies.main_cable.inputs.parts import Factor
from spanlife.study.base import Random

_TRIAL_YEARS = np.arange(1.0, 101)[None]
_ROUNDING = 1e-9  # a relative fall of the loss that is no fault of the law


@checked
class Corrosion:
    """loss(t) = loss_factor x mapped loss x g(t - delay) / g(T - delay), where T is the bridge's age at the map.

    Parameters
    ----------
    exponent : number or distribution, 0.05 to 3
        n in g(t) = tⁿ. 1 is a steady rate; Tian et al. (2021, eq 11) take 0.5. Give this or `law`.
    loss_factor : number or distribution, 0.3 to 3
        The true loss over the mapped loss; a map samples few wires.
    delay : number or distribution, years
        The bridge's age when corrosion starts.
    law : function, optional
        g itself. It takes `year`, counted from the start of corrosion, and the `variables` by name, all as arrays.
        It must never fall with time.
    variables : dict, optional
        The law's numbers and distributions. They are sampled, updated and ranked like any other input.
    """

    _: KW_ONLY
    exponent: Annotated[Random | None, Unit("", 0.05, 3)] = None
    loss_factor: Factor
    delay: Annotated[Random, Unit("years of age", 0, 300)] = 0.0
    law: Callable[..., Any] | None = None
    variables: Mapping[str, Random] | None = None

    def __post_init__(self) -> None:
        if (self.exponent is None) == (self.law is None):
            raise InputError("Corrosion: give either exponent, or a law of your own.", "exponent")
        if self.law is None:
            if self.variables:
                raise InputError("Corrosion: variables belong to a law. Give law=, or leave them out.", "variables")
            return
        self._check_arguments(self.law)
        medians = {name: np.full(2, median_of(item)) for name, item in (self.variables or {}).items()}
        if not self.own_growth(_TRIAL_YEARS, medians).any():
            raise InputError("Corrosion: the law gives no loss in 100 years. Check it.", "law")

    def _check_arguments(self, law: Callable[..., Any]) -> None:
        names = list(self.variables or {})
        if "year" in names:
            raise InputError("Corrosion: 'year' is the time that the law is given. Rename the variable.", "variables")
        try:
            arguments = inspect.signature(law).parameters
        except ValueError:
            raise InputError("Corrosion: write the law as a function, as in lambda year: year**0.5.", "law") from None
        if any(argument.kind is argument.VAR_KEYWORD for argument in arguments.values()):
            return
        for name, argument in arguments.items():
            if name not in ("year", *names) and argument.default is argument.empty:
                raise InputError(
                    f"Corrosion: the law takes {name!r}, which is no variable. {suggest(name, ['year', *names])}", "law"
                )
        for name in ("year", *names):
            if name not in arguments:
                raise InputError(f"Corrosion: the law does not take {name!r}, which would have no effect.", "law")

    def own_growth(self, years: Array, values: Mapping[str, Array]) -> Array:
        """The user's g (lives, t) in `years` (lives or 1, t), which rise along each row. `values` are (lives,)."""
        assert self.law is not None
        year, *columns = np.broadcast_arrays(years, *(column[:, None] for column in values.values()))
        given = dict(zip(values, columns, strict=True))
        try:
            with np.errstate(all="ignore"):
                returned = self.law(year=year.copy(), **{name: column.copy() for name, column in given.items()})
            growth = np.where(year > 0, np.asarray(returned, dtype=float), 0.0)
        except Exception as error:
            raise InputError(
                f"Corrosion: the law fails on arrays ({type(error).__name__}: {error}). Write it with NumPy's "
                "functions, such as np.exp and np.where.",
                "law",
            ) from None
        is_invalid = ~np.isfinite(growth) | (growth < 0)
        has_fallen = growth < (1 - _ROUNDING) * np.maximum.accumulate(growth, axis=1)
        for flawed, rule in ((is_invalid, "be a finite number, 0 or more"), (has_fallen, "never fall with time")):
            if flawed.any():
                place = np.unravel_index(flawed.argmax(), flawed.shape)
                where = ", ".join(f"{name} = {column[place]:.4g}" for name, column in ({"year": year} | given).items())
                raise InputError(
                    f"Corrosion: the law gives {growth[place]:.4g} at {where}. The loss must {rule}: change the law, "
                    "or bound its variables.",
                    "law",
                )
        return growth
