"""Correlated variables by the Nataf model: any marginals, joined by a normal copula."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import optimize

from femcore.errors import InputError, suggest
from reliability.variables.distributions import Array, Distribution, from_normal
from reliability.variables.space import Space

_GRID = np.linspace(-12, 12, 9601)
_WEIGHTS = np.exp(-(_GRID**2) / 2) / np.exp(-(_GRID**2) / 2).sum()
_TERMS = 80


def correlation_matrix(given: Any, names: Sequence[Any], argument: str = "correlation") -> Array:
    """A valid matrix from a matrix, from one number for every pair, or from {(name, name): value}."""
    size = len(names)
    try:
        matrix = _from_pairs(given, list(names), argument) if isinstance(given, Mapping) else np.array(given, float)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f'{argument} must be a number, a matrix or {{("a", "b"): 0.5}}.', argument) from None
    if hasattr(given, "columns") and set(given.columns) == set(given.index) == set(names):
        matrix = np.array(given.loc[list(names), list(names)], float)
    outside = ~(np.abs(matrix) <= 1 + 1e-9)
    if outside.any():
        raise InputError(f"{argument} holds {matrix[outside].flat[0]:g}; each must lie between -1 and 1.", argument)
    if not matrix.ndim:
        matrix = np.where(np.eye(size, dtype=bool), 1.0, matrix)
    if matrix.shape != (size, size):
        raise InputError(f"{argument} has shape {matrix.shape}; it needs {size} rows and {size} columns.", argument)
    if np.abs(matrix - matrix.T).max() > 1e-8:
        i, j = np.unravel_index(np.abs(matrix - matrix.T).argmax(), matrix.shape)
        pair = f"{matrix[i, j]:g} for ({names[i]}, {names[j]}) and {matrix[j, i]:g} the other way round"
        raise InputError(f"{argument} is not symmetric: it has {pair}.", argument)
    if np.abs(np.diag(matrix) - 1).max() > 1e-8:
        raise InputError(f"{argument} must have ones on its diagonal. Is it a covariance matrix?", argument)
    _check_definite(matrix, argument, "")
    return matrix.clip(-1, 1)


def _from_pairs(pairs: Mapping[Any, float], names: list[Any], argument: str) -> Array:
    matrix = np.eye(len(names))
    for pair, value in pairs.items():
        if not isinstance(pair, tuple) or len(pair) != 2 or pair[0] == pair[1]:
            raise InputError(f"{argument} has the key {pair!r}; each must be a pair of different names.", argument)
        for name in pair:
            if name not in names:
                raise InputError(f"{argument}: {name!r} is not a random variable. {suggest(name, names)}", argument)
        if pair[::-1] in pairs and pairs[pair[::-1]] != value:
            raise InputError(f"{argument} gives two different values for {pair!r}. Give the pair once.", argument)
        i, j = map(names.index, pair)
        matrix[i, j] = matrix[j, i] = value
    return matrix


def _check_definite(matrix: Array, argument: str, where: str) -> None:
    if (least := np.linalg.eigvalsh(matrix)[0]) < -1e-8:
        raise InputError(
            f"{argument} is not positive semi-definite{where}: its smallest eigenvalue is {least:.3g}, so no variables "
            "can have all these correlations at once. Weaken the ones that contradict each other.",
            argument,
        )


def normal_correlation(rank: Any) -> Array:
    """The correlation of two normal variables that have this rank correlation."""
    return 2 * np.sin(np.pi / 6 * np.asarray(rank))


def joint_space(variables: Mapping[str, Distribution | float], correlation: Any, rank_correlation: Any) -> Space:
    """The variables with their Pearson `correlation` or their Spearman `rank_correlation`, or neither."""
    space = Space(variables)
    if not space.dim:
        raise InputError("No variable is random. Give at least one distribution.", "variables")
    if correlation is None and rank_correlation is None:
        return space
    if correlation is not None and rank_correlation is not None:
        raise InputError("Give correlation or rank_correlation, not both.", "correlation")
    if correlation is None:
        argument = "rank_correlation"
        normal = normal_correlation(correlation_matrix(rank_correlation, space.names, argument))
    else:
        argument, normal = "correlation", _in_normal_space(space, correlation_matrix(correlation, space.names))
    _check_definite(normal, argument, " once it is carried into normal space")
    values, vectors = np.linalg.eigh(normal)
    # The symmetric root, so that nothing depends on the order of the variables.
    return Space(variables, root=vectors * np.sqrt(np.where(values > 1e-12, values, 0)) @ vectors.T)


def _in_normal_space(space: Space, pearson: Array) -> Array:
    """By Mehler's formula the Pearson correlation is Σ a_k b_k ρ^k, with each variable's Hermite coefficients."""
    hermite = [np.ones_like(_GRID), _GRID]
    for k in range(1, _TERMS):
        hermite.append((_GRID * hermite[k] - math.sqrt(k) * hermite[k - 1]) / math.sqrt(k + 1))
    pairs = np.argwhere(np.triu(pearson, 1))
    shapes = {i: _standardised(space.names[i], space.variables[space.names[i]]) for i in np.unique(pairs)}
    series = {i: np.array(hermite) @ (_WEIGHTS * shape) for i, shape in shapes.items()}
    normal, powers = np.eye(len(space.names)), np.arange(_TERMS + 1)
    for i, j in pairs:
        wanted, terms = pearson[i, j], series[i] * series[j]
        least, most = (_WEIGHTS @ (shapes[i] * shapes[j][::step]) for step in (-1, 1))
        if not least - 1e-6 <= wanted <= most + 1e-6:
            raise InputError(
                f"{space.names[i]} and {space.names[j]} cannot have a correlation of {wanted:g}: their distributions "
                f"allow only {least:.3f} to {most:.3f}. Give one in that range, or use rank_correlation.",
                "correlation",
            )
        end = math.copysign(1, wanted)
        if abs(wanted) < abs(terms @ end**powers) - 1e-9:
            end = optimize.brentq(lambda rho, a, b: a @ rho**powers - b, -1, 1, args=(terms, wanted))
        normal[i, j] = normal[j, i] = end
    return normal


def _standardised(name: str, variable: Distribution) -> Array:
    values = from_normal(variable, _GRID)
    values = values - _WEIGHTS @ values
    with np.errstate(over="ignore"):
        spread = _WEIGHTS * values**2
    if not 0 < spread.sum() < np.inf or spread[np.abs(_GRID) > 11].sum() > 1e-4 * spread.sum():
        raise InputError(f"{name} has no finite, positive variance, hence no correlation. Use rank_correlation.")
    return values / math.sqrt(spread.sum())
