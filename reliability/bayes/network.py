"""A non-parametric belief network (Cho et al. 2017, section 3.3), which can be observed and intervened on."""

import copy
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Literal

import numpy as np
from scipy import stats

from femcore.errors import AccuracyWarning, InputError
from reliability.bayes import copula
from reliability.bayes.arcs import Arcs, check_names, fitted, unroll
from reliability.bayes.belief import Belief
from reliability.bayes.checks import central_interval, numbers
from reliability.variables.distributions import Array, Distribution, is_random, random_stream
from reliability.variables.nataf import normal_correlation

_FAR = 4.5  # standard deviations


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BeliefNetwork:
    """`nodes` of any continuous distributions, joined by a normal copula.

    `parents` is {child: {parent: rank correlation}}, each conditional on the parents listed before it. With `steps`
    the network repeats at each one: `previous` adds arcs from the step before, listed after those of `parents`; a
    distribution or a correlation may be a list over the steps; and one node is named as (name, step).

    `network[name]` gives draws, and `mean` and `sd` are dictionaries by name, with the steps along the last axis.
    """

    nodes: Mapping[str, Distribution | Sequence[Distribution]]
    parents: Arcs = field(default_factory=dict)
    steps: Sequence[Hashable] | None = None
    previous: Arcs = field(default_factory=dict)
    seed: int | None = 0
    _belief: Belief = field(init=False)

    def __post_init__(self) -> None:
        marginals, arcs = unroll(self.nodes, self.parents, self.previous, self.steps)
        object.__setattr__(self, "_belief", Belief.of(marginals, arcs, random_stream(self.seed)))

    @classmethod
    def from_correlations(
        cls,
        nodes: Mapping[str, Distribution],
        correlations: Any,
        *,
        kind: Literal["rank", "normal"] = "rank",
        parents: Mapping[str, Sequence[str]] | None = None,
    ) -> "BeliefNetwork":
        """From a matrix of plain "rank" correlations, or of "normal" scores, which is Pearson's for normal nodes.

        `parents` lists each node's parents. By default they are all the nodes before it, so put causes first.
        """
        matrix, size = numbers("correlations", correlations), len(unroll(nodes, {}, {}, None)[0])
        if kind not in ("rank", "normal"):
            raise InputError(f'kind = {kind!r}; it must be "rank" or "normal".', "kind")
        square = matrix.shape == (size, size) and np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1)
        if not square or np.abs(matrix).max() > 1 + 1e-9:
            raise InputError(
                f"correlations must be a symmetric {size} x {size} matrix of values from -1 to 1, with diagonal 1.",
                "correlations",
            )
        normal = normal_correlation(matrix) if kind == "rank" else matrix
        return cls(nodes=nodes, parents=fitted(list(nodes), normal, parents))

    @classmethod
    def from_samples(cls, samples: Any, *, parents: Mapping[str, Sequence[str]] | None = None) -> "BeliefNetwork":
        """From equally long columns by name, with their own distributions. Tied values take their average rank."""
        if not hasattr(samples, "items"):
            raise InputError("samples must map names to columns, as a dictionary or a pandas table does.", "samples")
        names = [name for name, _ in samples.items()]
        columns = numbers("samples", [samples[name] for name in names])
        if columns.ndim != 2 or columns.shape[1] < len(names) + 2:
            raise InputError(f"samples needs columns of {len(names) + 2} or more values each.", "samples")
        for name, column in zip(names, columns, strict=True):
            if np.ptp(column) == 0:
                raise InputError(f"Every sample of {name!r} is {column[0]:g}. Leave it out.", "samples")
        normal = np.atleast_2d(np.corrcoef(stats.norm.ppf(stats.rankdata(columns, axis=1) / (columns.shape[1] + 1))))
        nodes = {name: copula.Empirical.of(column) for name, column in zip(names, columns, strict=True)}
        return cls(nodes=nodes, parents=fitted(names, normal, parents))

    def __repr__(self) -> str:
        steps = "" if self.steps is None else f"; {len(self.steps)} steps"
        return f"BeliefNetwork({', '.join(map(str, self.nodes))}{steps})"

    def __getitem__(self, node: Hashable) -> Array:
        return self._belief.values[:, self._columns(node)].copy()

    @property
    def mean(self) -> dict[str, Any]:
        return {name: self[name].mean(axis=0) for name in self.nodes}

    @property
    def sd(self) -> dict[str, Any]:
        return {name: self[name].std(axis=0) for name in self.nodes}

    def interval(self, node: Hashable, level: float = 0.95) -> Array:
        """The central interval (low, high)."""
        return central_interval(self[node], level)

    def correlation(self, first: Hashable, second: Hashable, *, rank: bool = False) -> Any:
        """Pearson's or the `rank` correlation, at each step if a node is given without one. 0 for a fixed node."""
        exact = rank and not self._belief.curved
        source = self._belief.scores if exact else self._belief.values
        pair = [source[:, np.atleast_1d(self._columns(node))] for node in (first, second)]
        a, b = (stats.rankdata(item, axis=0) for item in pair) if rank and not exact else pair
        varies = (np.ptp(a, axis=0) > 0) & (np.ptp(b, axis=0) > 0)
        covariance = ((a - a.mean(axis=0)) * (b - b.mean(axis=0))).mean(axis=0)
        found = varies * covariance / np.where(varies, a.std(axis=0) * b.std(axis=0), 1)
        found = copula.rank_correlation(found) if exact else found
        return found if np.ndim(self._columns(first)) or np.ndim(self._columns(second)) else float(found[0])

    def observe(self, evidence: Mapping[Hashable, float]) -> "BeliefNetwork":
        """The network after seeing these values. Belief changes in every direction, from effects to causes too."""
        belief = self._belief
        for node, value in _items("evidence", evidence):
            if not isinstance(value, Real) or not np.isfinite(float(value)):
                raise InputError(f"The evidence for {node!r} is {value!r}; it must be a finite number.", "evidence")
            belief, surprise = belief.observing(self._column(node), float(value))
            if surprise > _FAR:
                warnings.warn(
                    f"{node!r} = {value:g} is a {surprise:.0f}-sigma event in this network. If you set that value, "
                    "as by a repair, use intervene(); if you measured it, the network does not describe the structure.",
                    AccuracyWarning,
                    stacklevel=2,
                )
        return self._with(belief)

    def intervene(self, actions: Mapping[Hashable, float | Distribution | Callable[[Array], Any]]) -> "BeliefNetwork":
        """The network after acting on nodes. Only they and their descendants change; what was observed stays learnt.

        A number or a distribution replaces the node and cuts it from its parents. A function, such as
        `lambda stress: 0.75 * stress`, changes the value that the node would have had, so it still follows them.
        """
        belief, listed = self._belief, _items("actions", actions)
        for node, action in listed:
            if not (is_random(action) or callable(action) or isinstance(action, Real)):
                raise InputError(f"The action on {node!r} is {action!r}; give a number, a distribution or a function.")
            belief = belief.acting(self._column(node), action)
        for node, _ in listed:
            column = self._column(node)
            distance = abs(float(np.median(belief.scores[:, column])))
            if belief.has_children(column) and distance > _FAR:
                warnings.warn(
                    f"The action puts {node!r} {distance:.0f} standard deviations from its own distribution. Its "
                    "effect on the others is an extrapolation; give the node a distribution that covers the new value.",
                    AccuracyWarning,
                    stacklevel=2,
                )
        return self._with(belief)

    def plot(self) -> Any:
        """A Matplotlib figure of the first eight nodes: histograms, or means and 95 % bands over the steps."""
        from matplotlib.figure import Figure

        names = list(self.nodes)[:8]
        figure = Figure(figsize=(8, 0.4 + 1.5 * len(names)), layout="constrained")
        for name, (axes,) in zip(names, figure.subplots(len(names), squeeze=False), strict=True):
            if self.steps is None and np.ptp(self[name]) == 0:
                axes.set(yticks=[], xticks=[])
                axes.text(0.5, 0.5, f"fixed at {self[name][0]:g}", ha="center", va="center")
            elif self.steps is None:
                axes.hist(self[name], 60, density=True)
            else:
                axes.plot(list(self.steps), self.mean[name])
                axes.fill_between(list(self.steps), *self.interval(name), alpha=0.15)
            axes.set_title(str(name).replace("$", r"\$"), loc="left", fontsize="medium")
        return figure

    def _with(self, belief: Belief) -> "BeliefNetwork":
        changed = copy.copy(self)
        object.__setattr__(changed, "_belief", belief)
        return changed

    def _columns(self, node: Hashable) -> Any:
        if self.steps is not None and node in list(self.nodes):
            return [self._column((node, step)) for step in self.steps]
        return self._column(node)

    def _column(self, node: Hashable) -> int:
        if self.steps is not None and node in list(self.nodes):
            raise InputError(f"Say at which step, as in {(node, list(self.steps)[-1])!r}.")
        check_names([node], self._belief.names, "node")
        return self._belief.names.index(node)


def _items(argument: str, given: Any) -> list[tuple[Hashable, Any]]:
    if not isinstance(given, Mapping):
        raise InputError(f'{argument} must map nodes to values, as in {{"cable": 3.0}}.', argument)
    return list(given.items())
