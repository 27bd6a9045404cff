"""Named variables as functions of independent standard normal coordinates."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from femcore.errors import InputError
from reliability.variables.distributions import Array, from_normal, is_random, is_variable


class Compound(ABC):
    """A variable that is a row of numbers, such as a field along a member. It takes several coordinates."""

    @abstractmethod
    def _coordinates(self) -> int:
        """How many it takes."""

    @abstractmethod
    def _rows(self, u: Array) -> Array:
        """The values (n, width) at the points `u` (n, coordinates)."""


class Process(ABC):
    """A variable that changes at random with time. A function is given its value in the year asked about."""

    @abstractmethod
    def _path(self, years: int, read_in: Collection[float] = ()) -> Compound:
        """Its values in years 0 to `years`, in coordinates that suit readings of the years `read_in`."""


class Space:
    """`names` are the single random variables, which take the first coordinates. Plain numbers take none.

    They are independent, unless `root` is the symmetric root of their correlation matrix in normal space. Each of
    `compounds` takes its `columns` after them.
    """

    def __init__(self, variables: Mapping[str, Any], root: Array | None = None) -> None:
        if not isinstance(variables, Mapping) or not all(isinstance(name, str) for name in variables):
            raise InputError('variables must map names to distributions, as in {"r": lognormal(mean=2, sd=0.1)}.')
        for name, variable in variables.items():
            if isinstance(variable, Process):
                raise InputError(
                    f"The variable {name!r} changes with time, and there is no year here. Use failure_over_time, or "
                    "give its distribution in one year.",
                    "variables",
                )
            if not (isinstance(variable, Compound) or is_variable(variable)):
                raise InputError(
                    f"The variable {name!r} is {variable!r:.200}; give one valid distribution or a number.", "variables"
                )
        self.variables = dict(variables)
        self.root = root
        self.names = [name for name, variable in variables.items() if is_random(variable)]
        self.compounds = {name: variable for name, variable in variables.items() if isinstance(variable, Compound)}
        self.columns = {name: slice(number, number + 1) for number, name in enumerate(self.names)}
        self.dim = len(self.names)
        for name, compound in self.compounds.items():
            self.columns[name] = slice(self.dim, self.dim + compound._coordinates())
            self.dim = self.columns[name].stop

    def values(self, u: Array, reach: float = math.inf) -> dict[str, Array]:
        """Each variable's values (n,) at the points `u` (n, dim), none more than `reach` deviations into its tail."""
        singles = u[:, : len(self.names)].T
        normal = singles if self.root is None else self.root @ singles
        columns = dict(zip(self.names, normal.clip(-reach, reach) if reach < math.inf else normal, strict=True))
        zeros = np.zeros(len(u))
        return {
            name: item._rows(u[:, self.columns[name]].clip(-reach, reach))
            if name in self.compounds
            else from_normal(item, columns.get(name, zeros))
            for name, item in self.variables.items()
        }

    def shares(self, direction: Array) -> dict[str, float]:
        """Each variable's share α² of a `direction` (dim,) in which failure lies.

        With correlation it comes from the slope with respect to the correlated normals, so that a variable which is
        ignored gets none.
        """
        slope = np.array(direction, dtype=float)
        if self.root is not None:
            count = len(self.names)
            slope[:count] = np.linalg.lstsq(self.root, slope[:count], rcond=1e-7)[0]
        squares = slope**2 / max(slope @ slope, 1e-300)
        return {name: float(squares[columns].sum()) for name, columns in self.columns.items()}
