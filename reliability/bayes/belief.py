"""The state of a belief network: draws of each node's own noise, and the actions taken so far.

Evidence conditions the noises, exactly, since they stay jointly normal. Actions change the equations that turn noises
into values. So evidence followed by an action is about this same structure, not about one drawn afresh.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from femcore.errors import InputError
from reliability.bayes import copula
from reliability.variables.distributions import Array, Distribution, from_normal, is_random

DRAWS = 2**14
_TINY = 1e-7  # of a normal score


@dataclass(frozen=True, eq=False, kw_only=True)
class Belief:
    """`noise` is (draws, nodes). `actions` lists, for a node's column, what was done to it, in order."""

    names: list[Hashable]
    marginals: list[Distribution]
    equations: Mapping[int, copula.Equation]
    noise: Array
    entropy: int
    actions: Mapping[int, tuple[Any, ...]] = field(default_factory=dict)
    changes: int = 0

    @classmethod
    def of(
        cls,
        marginals: Mapping[Hashable, Distribution],
        arcs: Mapping[Hashable, Mapping[Hashable, float]],
        rng: np.random.Generator,
    ) -> "Belief":
        return cls(
            names=list(marginals),
            marginals=list(marginals.values()),
            equations=copula.equations(arcs),
            noise=copula.independent_normals(DRAWS, len(marginals), rng),
            entropy=int(rng.integers(2**62)),
        )

    @property
    def scores(self) -> Array:
        """Each node's normal score, in its original distribution, as its children see it."""
        return self._state[0]

    @property
    def curved(self) -> set[int]:
        """The nodes whose scores an action has left non-normal."""
        return self._state[2]

    @cached_property
    def values(self) -> Array:
        scores, acted, _ = self._state
        columns = [acted[i] if i in acted else from_normal(item, scores[:, i]) for i, item in enumerate(self.marginals)]
        values = np.column_stack(columns)
        for name, column in zip(self.names, columns, strict=True):
            if not np.isfinite(column).all():
                raise InputError(f"{name!r} is driven beyond its distribution. Keep evidence and actions in range.")
        return values

    def has_children(self, column: int) -> bool:
        return any(column in equation.parents for equation in self.equations.values())

    def observing(self, column: int, value: float) -> tuple["Belief", float]:
        """The belief given a node's value, and how many standard deviations that lay from what was expected."""
        name, scores = self.names[column], self.scores[:, column]
        if column in self.curved:
            raise InputError(f"An action has made {name!r} non-normal in its scores. Observe first, then intervene.")
        seen = float(copula.score_of(self.marginals[column], np.array(value)))
        if not np.isfinite(seen):
            raise InputError(f"{name!r} = {value:g} lies outside that node's distribution. Check it, and its unit.")
        deviations = scores - scores.mean()
        if (sd := float(scores.std())) < _TINY:
            if abs(seen - scores.mean()) > 100 * _TINY:
                raise InputError(f"{name!r} is already fixed at {self.values[0, column]:g}; it cannot be {value:g}.")
            return self, 0.0
        gain = deviations @ self.noise / (deviations @ deviations)
        return replace(self, noise=self.noise + np.outer(seen - scores, gain)), abs(seen - scores.mean()) / sd

    def acting(self, column: int, action: Any) -> "Belief":
        noise, earlier = self.noise, self.actions.get(column, ()) if callable(action) else ()
        if is_random(action):
            # The new value owes nothing to the past, so it gets a noise that is uncorrelated with all the others.
            rng = np.random.default_rng([self.entropy, self.changes])
            fresh = rng.permutation(copula.independent_normals(DRAWS, 1, rng)[:, 0])
            fresh -= (centred := noise - noise.mean(axis=0)) @ np.linalg.lstsq(centred, fresh, rcond=1e-9)[0]
            noise = noise.copy()
            noise[:, column] = fresh / fresh.std()
        actions = {**self.actions, column: (*earlier, action)}
        return replace(self, noise=noise, actions=actions, changes=self.changes + 1)

    @cached_property
    def _state(self) -> tuple[Array, dict[int, Array], set[int]]:
        scores, acted, curved = np.empty(self.noise.shape, order="F"), {}, set[int]()
        for column, equation in self.equations.items():
            score = scores[:, equation.parents] @ equation.weights + equation.scatter * self.noise[:, column]
            actions = self.actions.get(column, ())
            if curved.intersection(equation.parents) and (not actions or callable(actions[0])):
                curved.add(column)
            if actions:
                source = self.noise[:, column] if is_random(actions[0]) else score
                acted[column] = self._act(column, source)
                score = copula.score_of(self.marginals[column], acted[column])
                if not np.isfinite(score).all():
                    if self.has_children(column):
                        raise InputError(
                            f"The action takes {self.names[column]!r} outside its distribution, so the network cannot "
                            "say what follows. Give the node a distribution that covers the new values."
                        )
                    score = np.zeros(DRAWS)
                    curved.add(column)
                elif not _is_straight(source, score):
                    curved.add(column)
            scores[:, column] = score if np.ptp(score) > _TINY else score.mean()
        return scores, acted, curved

    def _act(self, column: int, source: Array) -> Array:
        values = from_normal(self.marginals[column], source)
        for action in self.actions[column]:
            values = np.asarray(action(values), dtype=float) if callable(action) else from_normal(action, source)
            if values.shape != source.shape or not np.isfinite(values).all():
                raise InputError(f"The action on {self.names[column]!r} must give one finite number for each value.")
        return values


def _is_straight(x: Array, y: Array) -> bool:
    design = np.column_stack([np.ones(len(x)), x])
    return bool(np.abs(design @ np.linalg.lstsq(design, y)[0] - y).max() < 100 * _TINY)
