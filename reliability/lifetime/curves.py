"""The curves of a user's own life, as `failure_over_time` returns them."""

import math
from dataclasses import dataclass, field
from typing import Any

from reliability.lifetime.estimator import LARGEST_SHOWN, Curve, first_below
from reliability.updating.summary import Summary
from reliability.variables.distributions import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class FailureOverTime:
    """Three curves over `years`, each with `probability`, `index`, and the index's 95 % `interval`.

    `annual` is failing in the year, given survival until then. `cumulative` is having failed by the year's end.
    `instantaneous` is g <= 0 in that year, whatever happened before. All are given the evidence, and are 0 in the years
    that it shows to have been survived. `confirmed` says that a second method agreed, and `evidence` gives the reason
    in words. `prior` and `updated` summarise each lasting variable before and after the evidence.
    """

    years: Array
    annual: Curve
    cumulative: Curve
    instantaneous: Curve
    calls: int
    confirmed: bool
    evidence: str
    log_evidence: float
    prior: dict[str, Summary] = field(repr=False)
    updated: dict[str, Summary] = field(repr=False)

    @property
    def evidence_probability(self) -> float:
        """The evidence's own probability, survival included. With readings it is a density."""
        return math.exp(min(self.log_evidence, 700))

    def first_year_below(self, target: float) -> int | None:
        """The first year whose annual index, given survival, is under `target`."""
        return first_below(self.years, self.annual.index, target)

    def plot(self) -> Any:
        """A Matplotlib figure of the three indices."""
        from matplotlib.figure import Figure

        figure = Figure(figsize=(6.5, 4), layout="constrained")
        axes = figure.add_subplot(xlabel="year", ylabel="reliability index β")
        labels = ("annual, given survival", "instantaneous", "cumulative")
        for label, curve in zip(labels, (self.annual, self.instantaneous, self.cumulative), strict=True):
            axes.plot(self.years, curve.index.clip(max=LARGEST_SHOWN), label=label)
            low, high = (end.clip(max=LARGEST_SHOWN) for end in curve.interval)
            axes.fill_between(self.years, low, high, alpha=0.2)
        axes.legend()
        return figure

    def __repr__(self) -> str:
        indices = f"annual index {self.annual.index[-1]:.2f}, cumulative index {self.cumulative.index[-1]:.2f}"
        return f"FailureOverTime(year {self.years[-1]}: {indices}{'' if self.confirmed else ', unconfirmed'})"
