"""The runs of one state of the pier, and the curves that are fitted to them."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femcore.errors import AccuracyWarning, Error
from femcore.inputs import Array
from reliability.fitting.fragility import Fragility, cloud_fragility, fit_fragility
from solvers.pier.response import DAMAGE_STATES
from spanlife.studies.pier.runs import COLLAPSED, STOOD, UNSOLVED

NEW, UNIFORM, PITTING, UPDATED = "new", "uniform corrosion", "pitting", "pitting, updated"
METHODS = ("logistic", "cloud")


@dataclass(frozen=True, eq=False)
class Case:
    """Runs that collapsed, or that the solver could not finish, count as past every damage state."""

    name: str
    year: float
    intensity: Array
    runs: Array
    collapse_drift: float

    @property
    def collapses(self) -> int:
        return int((self.runs["outcome"] == COLLAPSED).sum())

    @property
    def solver_failures(self) -> int:
        return int((self.runs["outcome"] == UNSOLVED).sum())

    @property
    def demand(self) -> Array:
        """The peak drift, or the drift of collapse as its lower bound."""
        return np.where(self.runs["outcome"] == STOOD, self.runs["drift"], self.collapse_drift)

    def capacities(self, state: str) -> Array:
        """The drifts at which the sampled piers that stand reach a state."""
        drifts = self.runs["capacity"][:, DAMAGE_STATES.index(state)]
        return drifts[drifts > 0]

    def reached(self, state: str) -> Array:
        return self.demand >= self.runs["capacity"][:, DAMAGE_STATES.index(state)]

    def fit(self, state: str, method: str) -> Fragility:
        if method == "logistic":
            return fit_fragility(self.intensity, self.reached(state))
        fell = self.runs["outcome"] != STOOD
        return cloud_fragility(self.intensity, self.demand, capacity=self.capacities(state), collapsed=fell)

    @cached_property
    def curves(self) -> Mapping[tuple[str, str], Fragility]:
        """By state and method. A curve that the runs do not determine is absent, with a warning."""
        curves = {}
        for state in DAMAGE_STATES:
            for method in METHODS:
                try:
                    curves[state, method] = self.fit(state, method)
                except Error as error:
                    way_out = "The trials are set by samples and intensities."
                    message = f"Some {method} curves of {state} damage are missing. {error} {way_out}"
                    warnings.warn(message, AccuracyWarning, stacklevel=2)
        return curves
