"""A belief network's nodes and arcs: checked, unrolled over the steps (Cho et al. 2017, eq 10), or fitted."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from femcore.errors import InputError, suggest
from reliability.bayes.checks import numbers
from reliability.bayes.copula import conditional_ranks
from reliability.variables.distributions import Array, Distribution, is_discrete, is_random, is_variable
from reliability.variables.foreign import frozen

Arcs = Mapping[str, Mapping[str, Any]]  # child: {parent: conditional rank correlation}
MOST_NODES = 500


def unroll(
    nodes: Mapping[str, Any], parents: Arcs, previous: Arcs, steps: Any
) -> tuple[dict[Hashable, Distribution], dict[Hashable, dict[Hashable, float]]]:
    """The distribution and the arcs of every node, keyed by name, or by (name, step) if there are steps."""
    if not isinstance(nodes, Mapping) or not nodes:
        raise InputError('nodes must map names to distributions, as in {"cable": normal(mean=3, sd=0.3)}.', "nodes")
    if steps is None and previous:
        raise InputError("previous needs steps, as in steps=[0, 20, 40].", "previous")
    if steps is not None and (np.ndim(steps) != 1 or not 0 < len(steps) == len(set(steps))):
        raise InputError(f"steps = {steps!r}; give a list of distinct steps, as in [0, 20, 40].", "steps")
    labels = [None] if steps is None else list(steps)
    if len(nodes) * len(labels) > MOST_NODES:
        raise InputError(
            f"The network has {len(nodes) * len(labels):,} nodes over its steps; the limit is {MOST_NODES}."
        )
    keys = {name: [name if steps is None else (name, step) for step in labels] for name in nodes}
    marginals: dict[Hashable, Distribution] = {}
    for name, given in nodes.items():
        each = map(frozen, _each(given, len(labels), f"The node {name!r}"))
        for key, variable in zip(keys[name], each, strict=True):
            if not (is_random(variable) and hasattr(variable, "logcdf")) or is_discrete(variable):
                raise InputError(f"The node {name!r} is {variable!r}; give a continuous distribution.", "nodes")
            if not is_variable(variable):
                raise InputError(f"The node {name!r} is no valid distribution. Check its arguments.", "nodes")
            marginals[key] = variable
    arcs: dict[Hashable, dict[Hashable, float]] = {key: {} for key in marginals}
    for argument, listed, lag in (("parents", parents, 0), ("previous", previous, 1)):
        if not isinstance(listed, Mapping) or not all(isinstance(item, Mapping) for item in listed.values()):
            raise InputError(f'{argument} must look like {{"child": {{"parent": 0.8}}}}.', argument)
        for child, sources in listed.items():
            check_names([child, *sources], nodes, argument)
            for parent, given in sources.items():
                owner = f"The arc from {parent!r} to {child!r}"
                for step, rank in enumerate(numbers(argument, _each(given, len(labels) - lag, owner))):
                    if np.ndim(rank) or not -1 < rank < 1:
                        raise InputError(f"{owner} has {rank}; a rank correlation lies strictly between -1 and 1.")
                    arcs[keys[child][step + lag]][keys[parent][step]] = float(rank)
    return marginals, arcs


def fitted(names: list[str], normal: Array, parents: Mapping[str, Sequence[str]] | None) -> Arcs:
    """Arcs that follow a correlation matrix of normal scores. By default each node depends on all before it."""
    if parents is None:
        parents = {name: names[:index] for index, name in enumerate(names)}
    if not isinstance(parents, Mapping) or any(np.ndim(item) != 1 for item in parents.values()):
        raise InputError('parents must list each node\'s parents, as in {"shear": ["cable", "tension"]}.', "parents")
    arcs = {}
    for child, sources in parents.items():
        check_names([child, *sources], names, "parents")
        family = [names.index(name) for name in (*sources, child)]
        if (least := np.linalg.eigvalsh(normal[np.ix_(family, family)])[0]) < 1e-12:
            raise InputError(
                f"The correlations among {', '.join(map(str, (*sources, child)))} cannot hold together, or make one a "
                f"function of the others: in normal space their smallest eigenvalue is {least:.3g}, not above 0."
            )
        arcs[child] = dict(zip(sources, conditional_ranks(normal, family[-1], family[:-1]), strict=True))
    return arcs


def check_names(names: Sequence[Any], known: Any, argument: str) -> None:
    for name in names:
        if name not in list(known):
            raise InputError(f"The network has no node {name!r}. {suggest(name, known)}", argument)


def _each(given: Any, count: int, owner: str) -> list[Any]:
    if not isinstance(given, list | tuple | np.ndarray):
        return [given] * count
    if len(given) != count:
        raise InputError(f"{owner} has {len(given)} values; give one, or a list of {count}.")
    return list(given)
