"""What a reading is worth to someone who chooses among options after it.

Weighted draws of lives each have an expected discounted cost under each option. Without a reading one takes the option
of least mean cost. A reading z allows another option for each z, and is worth

    min over options of E[cost] - E over z of (min over options of E[cost | z]).

The options on offer must share their costs up to the reading. Lives that ended before it then cost the same under all
of them, and have no say in the choice.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import toeplitz
from scipy.special import ndtr

from femcore.errors import InputError
from reliability.variables.distributions import Array

_BINS = 400  # of the quantity, and of the reading
_FOLDS = 8  # each is priced by the rule that the others choose
_SMOOTHINGS = (4, 24)  # in bins; few or scattered draws choose better together with their neighbours
_REACH = 8  # standard deviations, beyond which no error falls
_ROUNDING = 1e-12  # a smaller share of a cost or of a probability is none


@dataclass(frozen=True)
class Choice:
    """The best use of a reading. The cost of taking it is not included.

    Attributes
    ----------
    cost : the expected cost when the reading decides. It is never above that of the best option unseen.
    worth : what that saves on the best option unseen.
    readings : (bins,) the upper end of each bin of readings, rising. The last is infinite.
    picks : (bins,) the option to take after a reading in each bin.
    chances : (bins,) the probability of each bin, among the lives to which the choice makes a difference.
    """

    cost: float
    worth: float
    readings: Array
    picks: NDArray[np.intp]
    chances: Array
    _find_shares: Callable[[], Array] = field(repr=False)

    @cached_property
    def shares(self) -> Array:
        """P(option | draw), as (draws, options). `cost` is the weighted sum of these times the costs."""
        return self._find_shares()


def after_reading(weights: Array, costs: Array, quantity: Array, sd: float) -> Choice:
    """Choose an option after reading `quantity` with a normal error.

    A rule that is priced on the draws that chose it finds worth even in a useless reading. So each part of the draws
    is priced by the rule that the other parts choose, and too few draws give too little worth.

    Parameters
    ----------
    weights : (draws,) summing to 1.
    costs : (draws, options) the expected discounted cost of each life under each option.
    quantity : (draws,) the true value of what is read. It may be infinite, as a runaway crack is.
    sd : the error's standard deviation, in the unit of `quantity`. It may be 0.
    """
    _check(weights, costs, quantity, sd)
    options = costs.shape[1]
    means = weights @ costs
    unseen = int(means.argmin())
    extra = costs - costs[:, [unseen]]
    stakes = weights * np.abs(extra).max(axis=1)
    nodes, readings = _grids(weights, stakes, quantity, sd)
    blur = _blur(nodes, readings, sd)
    spread = _spread(quantity, nodes)

    by_node = (spread @ (weights[:, None] * extra)).reshape(_FOLDS, -1, options)
    by_bin = blur.T @ by_node
    rules, picks, worth = _cross_validate(by_bin, unseen)
    if worth <= _ROUNDING * abs(means[unseen]):
        worth = 0.0
        rules = np.full_like(rules, unseen)
        picks = np.full_like(picks, unseen)

    concerned = np.where(stakes > 0, weights, 0) if stakes.any() else weights
    chances = (spread @ concerned).reshape(_FOLDS, -1).sum(axis=0) @ blur / concerned.sum()
    # A bin that no draw reaches follows the one below it, so that the rule has no false turns.
    reached = np.flatnonzero(chances > _ROUNDING)
    picks = picks[reached[np.maximum(np.searchsorted(reached, np.arange(len(picks)), side="right") - 1, 0)]]

    def find_shares() -> Array:
        at_nodes = blur @ np.eye(options)[rules]
        return np.asarray(spread.T @ at_nodes.reshape(-1, options))

    return Choice(float(means[unseen]) - worth, worth, readings, picks, chances, find_shares)


def error_of_worth(choice: Choice, weights: Array, costs: Array, unseen: Array) -> float:
    """The standard error of what a `choice` saves on an option with the costs `unseen` (draws,).

    It takes the draws as independent.
    """
    savings = unseen - np.einsum("do,do->d", choice.shares, costs)
    return float(np.linalg.norm(weights * (savings - weights @ savings)))


def with_perfect_knowledge(weights: Array, costs: Array) -> float:
    """The expected cost if each life took its own best option. No reading can bring the cost lower."""
    return float(weights @ costs.min(axis=1))


def near_best(years: Array, costs: Array, share: float = 0.01) -> Array:
    """The `years` whose cost exceeds the least by no more than that `share` of it."""
    least = np.min(costs)
    return np.asarray(years)[np.asarray(costs) <= least + share * abs(least)]


def _check(weights: Array, costs: Array, quantity: Array, sd: float) -> None:
    if not 0 <= sd < np.inf:
        raise InputError(f"The sd of a reading is {sd}. Give a finite number, or 0 for an exact reading.")
    if np.isnan(quantity).any():
        raise InputError(
            f"The quantity that is read is NaN in {np.isnan(quantity).sum()} of {len(quantity)} draws. "
            "Return a number for every draw, or infinity for one that has run away."
        )
    if not (np.isfinite(costs).all() and np.isfinite(weights).all()):
        raise InputError("A cost or a weight of a draw is not finite, so no reading can be priced. Check the costs.")


def _grids(weights: Array, stakes: Array, quantity: Array, sd: float) -> tuple[Array, Array]:
    """Values of the quantity, and upper ends of bins of the reading.

    Both follow quantiles, which no heavy tail can stretch. They are dense where the probability, the money at stake
    or the draws are.
    """
    is_finite = np.isfinite(quantity)
    if not is_finite.any():
        return np.zeros(1), np.array([-_REACH * sd - 1, _REACH * sd, np.inf])
    values = quantity[is_finite]
    measures = (weights[is_finite], stakes[is_finite], np.ones(len(values)))
    mass = np.sum([measure / measure.sum() for measure in measures if measure.any()], axis=0)
    nodes = _quantiles(values, mass)
    # Quantiles of the nodes under a few errors are close enough to those of the reading.
    errors = np.linspace(-4, 4, 33)
    blurred = (nodes[:, None] + sd * errors).ravel()
    node_mass = np.bincount(np.searchsorted(nodes, values), mass, len(nodes))
    edges = _quantiles(blurred, np.outer(node_mass, np.exp(-(errors**2) / 2)).ravel()) if sd > 0 else nodes
    # The outermost two bins hold only infinite readings.
    lowest = np.nextafter(nodes[0] - _REACH * sd, -np.inf)
    return nodes, np.unique(np.concatenate([[lowest], edges, [nodes[-1] + _REACH * sd, np.inf]]))


def _quantiles(values: Array, mass: Array) -> Array:
    """Distinct `values` at even steps of `mass`, the least and the greatest among them."""
    order = np.argsort(values)
    below = np.cumsum(mass[order])
    steps = np.searchsorted(below, np.linspace(0, below[-1], _BINS)[:-1])
    return np.unique(values[order[np.append(steps, -1)]])


def _blur(nodes: Array, readings: Array, sd: float) -> Array:
    """P(bin | node), with a first row for minus infinity and a last one for infinity."""
    with np.errstate(over="ignore"):
        gap = readings - nodes[:, None]
        below = ndtr(gap / sd) if sd > 0 else (gap >= 0).astype(float)
    ends = np.eye(len(readings))[[0, -1]]
    return np.vstack([ends[0], np.diff(below, axis=1, prepend=0), ends[1]])


def _spread(quantity: Array, nodes: Array) -> sparse.csc_array:
    """Share each draw between the two rows of `_blur` beside it, within its fold: (folds x rows, draws)."""
    count = len(quantity)
    rows = len(nodes) + 2
    place = np.interp(quantity, nodes, np.arange(1.0, rows - 1), left=0, right=rows - 1)
    lower = np.minimum(place.astype(int), rows - 2)
    upper_share = place - lower
    # Dealing the draws out by size makes the folds alike. Ties are shuffled, as their order may have a pattern.
    shuffled = np.random.default_rng(0).permutation(count)
    fold = np.empty(count, dtype=int)
    fold[shuffled[np.argsort(quantity[shuffled])]] = np.arange(count) % _FOLDS
    first = fold * rows + lower
    shares = np.column_stack([1 - upper_share, upper_share]).ravel()
    indices = np.column_stack([first, first + 1]).ravel()
    return sparse.csc_array((shares, indices, 2 * np.arange(count + 1)), shape=(_FOLDS * rows, count))


def _cross_validate(by_bin: Array, unseen: int) -> tuple[NDArray[np.intp], NDArray[np.intp], float]:
    """Each fold's rule, the rule of all the draws, and what the folds save, for the smoothing that saves most.

    `by_bin` is the weighted cost over that of the option `unseen`, as (folds, bins, options).
    """
    found = []
    for width in (0, *_SMOOTHINGS):
        smooth = by_bin.copy()
        if width:
            apart = np.arange(by_bin.shape[1] - 2) / width
            kernel = np.where(apart < _REACH, np.exp(-(apart**2) / 2), 0)
            smooth[:, 1:-1] = toeplitz(kernel) @ by_bin[:, 1:-1]
        total = smooth.sum(axis=0)
        rules = _cheapest(total - smooth, unseen)
        saving = -float(np.take_along_axis(by_bin, rules[..., None], axis=2).sum())
        found.append((rules, _cheapest(total, unseen), saving))
    return max(found, key=lambda candidate: candidate[2])


def _cheapest(extra: Array, unseen: int) -> NDArray[np.intp]:
    """The option of least `extra` cost. A tie, as in a bin that no draw reaches, changes nothing."""
    return np.where(extra.min(axis=-1) < 0, extra.argmin(axis=-1), unseen)
