"""Possible lives of the cables: for each set of the uncertain properties, what becomes of any place."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from femcore.inputs import Array
from solvers.cable.ageing import Condition, Exposure, Properties
from solvers.corrosion.growth import accumulated
from spanlife.studies.main_cable.life.places import Place, Population, Seen
from spanlife.studies.main_cable.life.timeline import Timeline

CRACKED_SHARE = "cracked share"
DEPTH_FACTOR = "crack depth factor"
TOUGHNESS = "toughness"
HYDROGEN = "hydrogen content"
FATIGUE = "yearly fatigue"
STRENGTH_FACTOR = "wire strength factor"
DEAD_FACTOR = "dead load factor"
OVER_TYPICAL = "opened panel's loss over a typical one"
BREAK_SCATTER = "scatter of breaks between panels"

_OWN_FACTOR = "a panel's own factor"
_MILDER_NODES = np.polynomial.legendre.leggauss(5)
_HARSHER_NODES = np.polynomial.legendre.leggauss(3)
_MILDEST, _HARSHEST = -2.5, 4.5  # deviations; panels beyond these add nothing to the mean number of breaks
_SHORTEST_LAG = 0.05  # years; a crack that runs faster runs at once
_LARGEST_SCALE = 1e3  # of the mapped loss; no wire is left long before


class Lives:
    """`values` holds each variable's value (lives,). Breaks can be asked for at the rising `times`, in years."""

    def __init__(self, values: Mapping[str, Array], times: Array | None = None) -> None:
        self.values = values
        self.times = np.zeros(1) if times is None else times
        self._broken: dict[Place, Array] = {}
        self._grown: dict[tuple[object, ...], Array] = {}

    def __len__(self) -> int:
        return len(self.values[TOUGHNESS])

    @cached_property
    def properties(self) -> Properties:
        return Properties(
            cracked_share=self.values[CRACKED_SHARE].clip(0, 1),
            depth_factor=self.values[DEPTH_FACTOR].clip(1e-6),
            toughness=self.values[TOUGHNESS],
            hydrogen=self.values[HYDROGEN].clip(0),
            strength_factor=self.values[STRENGTH_FACTOR].clip(1e-3),
        )

    def _accumulated(self, place: Place, timeline: Timeline, years: Array, *, of_fatigue: bool = False) -> Array:
        """The growth law's value under some works, or the years of fatigue. Places share them, so they are kept."""
        key = timeline.changes, years.tobytes(), of_fatigue
        if key not in self._grown:
            if of_fatigue:
                undisturbed = partial(place.growth.years_corroding, self.values)
                rates = timeline.fatigue_rates(self.values)
            else:
                undisturbed = partial(place.growth.undisturbed, self.values)
                rates = timeline.drying_factors(self.values, "loss")
            self._grown[key] = accumulated(undisturbed, timeline.edges, rates, years)
        return self._grown[key]

    def growth_at_maps(self, place: Place) -> Array:
        """The growth law's value (lives, maps) when each map was made."""
        years = place.mapped.years
        order = np.argsort(years)
        return self._accumulated(place, place.mapped.timeline, years[None, order])[:, np.argsort(order)]

    def loss_scale(self, place: Place, years: Array) -> Array:
        """The losses (lives, t) in `years` (lives or 1, t), over those of the first map."""
        mapped = place.mapped
        at_maps = self.growth_at_maps(place)
        scale = self._accumulated(place, place.timeline, years) / at_maps[:, :1].clip(1e-100)
        if mapped.pace:
            elapsed = self._years_at_pace(place, years)
            scale = np.maximum(scale, np.where(elapsed > 0, 1 + mapped.pace * elapsed, 0))
        for name in place.factors:
            scale = scale * self.values[name].clip(1e-6)[:, None]
        for name in place.divisors:
            scale = scale / self.values[name][:, None]
        return scale.clip(max=_LARGEST_SCALE)

    def _years_at_pace(self, place: Place, years: Array) -> Array:
        """The years since the first map. Its pace was seen under the drying so far, so only a better one slows it."""
        start = place.mapped.years[0]
        edges = place.timeline.edges
        factors = place.timeline.drying_from_the_start(self.values, "loss")
        earlier = np.searchsorted(edges, start)
        rates = (factors[:, earlier + 1 :] + 1e-9) / (factors[:, [earlier]] + 1e-9)
        return accumulated(lambda at: at + np.zeros((len(self), 1)), edges[earlier:], rates, years) - start

    def group_losses(self, place: Place) -> Array:
        """Each group's loss (lives, groups) at a scale of 1: the largest that any map implies."""
        mapped = place.mapped
        at_maps = self.growth_at_maps(place)
        losses = np.broadcast_to(mapped.losses[0], (len(self), len(mapped.weights)))
        factor: Array | float = 1 / mapped.fitted_factor
        if mapped.own_factor:
            factor = self.values[mapped.own_factor].clip(1e-6) / self.values[place.factors[0]].clip(1e-6)
        for number in range(1, len(mapped.years)):
            back = (at_maps[:, 0].clip(1e-100) / at_maps[:, number].clip(1e-100)).clip(max=_LARGEST_SCALE)
            losses = np.maximum(losses, (factor * back)[:, None] * mapped.losses[number])
        return losses

    def condition(self, place: Place, years: Array, *, rated: bool = True) -> Condition:
        """The old wires of a place in `years` (lives or 1, t), which rise along each row. Added strands are left out.

        The strength is found only if it is `rated`.
        """
        timeline = place.timeline
        seen = place.seen
        steps, asked = _with_steps(years, np.array([*timeline.edges, *(year for year, _ in seen.breaks)], dtype=float))
        # Steps between many years are rated too: a run of rated steps need not all be solved.
        is_rated = np.full(steps.shape, rated and years.shape[1] > 1)
        np.put_along_axis(is_rated, asked, rated, axis=1)

        scale = self.loss_scale(place, steps)
        lag = place.ageing.running_years(self.properties.hydrogen)[:, None]
        lag[lag < _SHORTEST_LAG] = 0
        fatigue_years = self._accumulated(place, timeline, steps, of_fatigue=True)
        dead_factor = self.values[DEAD_FACTOR][:, None] * timeline.dead_left(steps)
        # Breaks that the model explains may be many by chance, so the neighbouring panels are known to have only half
        # as many. Those that it cannot explain have a cause, which they are taken to share.
        alike = place.development if seen.paces else (place.development + 1) / 2
        share_per_break = alike / place.wires
        spliced = timeline.spliced(steps) / place.wires
        exposure = Exposure(
            weights=place.mapped.weights,
            losses=self.group_losses(place),
            scale=scale,
            charged_scale=self.loss_scale(place, steps - lag) if lag.any() else scale,
            dead_stress=place.load.dead(dead_factor) / timeline.steel(steps),
            damp=timeline.damp(self.values, steps),
            fatigue=self.values[FATIGUE].clip(0)[:, None] * fatigue_years,
            least_broken=(share_per_break * seen.least_broken(steps) - spliced).clip(0, 0.999),
            spliced=spliced,
            lost=share_per_break * seen.unexplained_breaks(steps),
            is_rated=is_rated,
        )
        found = place.ageing.condition(self.properties, exposure)
        strength, peak_stress, broken = (
            np.take_along_axis(array, asked, axis=1) for array in (found.strength, found.peak_stress, found.broken)
        )
        left = seen.strength_left(years)
        return Condition(left * strength, left * peak_stress, broken)

    def strength_lost(self, place: Place, strength: Array) -> Array:
        """The share (lives, t) of the new cable's strength that is lost, once the old wires have `strength`."""
        return (1 - strength / (place.ageing.new_strength * self.properties.strength_factor[:, None])).clip(0)

    def broken(self, place: Place, years: Array) -> Array:
        """The share (lives, t) that the model expects to have ever broken by `years`, within a development length.

        It is 1 once the wires have run away. Counts and splices are left out, since it is compared with them.
        """
        if place not in self._broken:
            changes = tuple(change for change in place.timeline.changes if not change.spliced)
            bare = replace(place, seen=Seen(), timeline=Timeline(changes))
            self._broken[place] = self.condition(bare, self.times[None], rated=False).broken
        return self._broken[place][:, np.searchsorted(self.times, years)]

    def mean_broken(self, population: Population, years: Array) -> Array:
        """The mean of `broken` in `years` (t,) over panels never opened, given that none is worse than the worst."""
        worst = np.max([self.values[place.factors[-1]] for place in population.worst], axis=0)
        top = (np.log(worst) / population.scatter).clip(_MILDEST + 1, _HARSHEST)[:, None]
        opened = np.log(self.values[OVER_TYPICAL])[:, None] / population.scatter
        scores, weights = _panel_scores(opened.clip(_MILDEST, top), top)
        weights = weights * np.exp(-self.values[BREAK_SCATTER].clip(0)[:, None] * (opened - scores).clip(0))
        values = {name: np.repeat(column, scores.shape[1]) for name, column in self.values.items()}
        values[_OWN_FACTOR] = np.exp(population.scatter * scores).ravel()
        panels = replace(population.typical, factors=(*population.typical.factors, _OWN_FACTOR))
        broken = Lives(values, np.unique(years)).broken(panels, years).reshape(*scores.shape, -1)
        return np.where(broken.max(axis=1) < 1, np.einsum("ln,lnt->lt", weights, broken), 1.0)


def _panel_scores(middle: Array, top: Array) -> tuple[Array, Array]:
    """Nodes and weights (lives, nodes) of a standard normal cut at `top`, for an integrand with a kink at `middle`."""
    scores = []
    weights = []
    for low, high, (nodes, node_weights) in ((_MILDEST, middle, _MILDER_NODES), (middle, top, _HARSHER_NODES)):
        scores.append(low + (high - low) * (nodes + 1) / 2)
        weights.append((high - low) / 2 * node_weights * np.exp(-(scores[-1] ** 2) / 2))
    total = np.hstack(weights)
    return np.hstack(scores), total / total.sum(axis=1, keepdims=True)


def _with_steps(years: Array, needed: Array) -> tuple[Array, Array]:
    """`years` (rows, t) with the `needed` ones sorted in, and where each of `years` stands among them."""
    if len(years) == 1:
        steps = np.union1d(years[0], needed[needed < years[0, -1]])
        return steps[None], np.searchsorted(steps, years)
    steps = np.hstack([years, np.minimum(needed[needed < years.max()], years[:, -1:])])
    order = np.argsort(steps, axis=1, kind="stable")
    return np.take_along_axis(steps, order, axis=1), np.argsort(order, axis=1)[:, : years.shape[1]]
