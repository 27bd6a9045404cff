"""A main cable simulated wire by wire and year by year, written from docs/main-cable-theory.md.

It reads the inputs of a `MainCable` deck, and calls none of the study's code. Arrays have a row for each simulated
bridge. Works must fall on whole years, and so must the three steps of a drying. Hydrogen cracks grow through a wire
within days, so their growth time is left out.
"""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
from scipy import optimize, special, stats

import spanlife as sl
from spanlife.units import MPa, MPa_sqrt_m, mm

DIAMETER = 5.25 * mm
WIRE_AREA = np.pi * DIAMETER**2 / 4
YIELD_STRESS = 1500 * MPa
THRESHOLD = 28 * MPa_sqrt_m
LENGTH_RATIO = 60
WEIBULL_SHAPE = 72.62
STAGE_LOSSES = np.array([0.12, 0.18, 0.38, 0.69]) * mm
STAGE_STRENGTHS = np.array([1785, 1763, 1689, 1575]) * MPa
STAGE_COVS = np.array([0.01, 0.02, 0.03, 0.05])
BAND_EDGES = np.array([0, 0.15, 0.28, 0.535, 0.845]) * mm

# From the closed forms in docs/hydrogen.md. Below the least content the capped stress cannot gather enough hydrogen.
THRESHOLD_PER_E_FOLD = 11.14 * MPa_sqrt_m
LEAST_CONTENT = 0.65

# Semicircular crack in tension, from an independent finite-element solution; the last point continues the curve.
DEPTH_RATIOS = [0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.6]
GEOMETRY_FACTORS = [0.664, 0.676, 0.695, 0.724, 0.764, 0.816, 0.887, 0.978, 1.095, 1.251, 1.75]
DEPTH_STEP = 0.002
DEPTHS = DEPTH_STEP * np.arange(1, 301)  # over the diameter
K_PER_STRESS = np.interp(DEPTHS, DEPTH_RATIOS, GEOMETRY_FACTORS) * np.sqrt(np.pi * DEPTHS * DIAMETER)

MAP_DISPERSION = 0.05
MISGRADED = 0.05
COUNT_DISPERSION = 0.5
BROKEN_BY_OTHER_CAUSES = 2e-5
WIRES_IN_A_BATCH = 100_000  # small enough to stay in the processor's cache

# Fatigue is thirty times the default, so that it matters within a short life.
CRACKS = sl.Cracks(
    share=sl.logit_normal(median=0.25, sigma=0.4),
    depth_factor=sl.lognormal(median=2, sigma=0.15),
    toughness=sl.lognormal(median=62.2 * MPa_sqrt_m, sigma=0.1),
    yearly_fatigue=sl.lognormal(median=0.003, sigma=0.7),
)


def deck(**changes):
    """A study of the wire that is simulated here. It lacks the bridge, the panels and the years."""
    stages = [
        sl.Stage(loss=loss, strength=strength, cov=cov)
        for loss, strength, cov in zip(STAGE_LOSSES, STAGE_STRENGTHS, STAGE_COVS, strict=True)
    ]
    inputs = {
        "wire": sl.Wire(
            diameter=DIAMETER,
            stages=stages,
            yield_stress=YIELD_STRESS,
            length_ratio=LENGTH_RATIO,
            weibull_shape=WEIBULL_SHAPE,
        ),
        "corrosion": sl.Corrosion(
            exponent=sl.lognormal(median=0.5, sigma=0.2),
            loss_factor=sl.lognormal(median=1, sigma=0.08),
        ),
        "cracks": CRACKS,
        "hydrogen": sl.Hydrogen(content=sl.lognormal(median=1, sigma=0.3), threshold=THRESHOLD, diffusivity=5e-12),
        "model_error": sl.lognormal(median=1, sigma=0.05),
        "target": sl.Target(index=3, period="annual"),
        "bands": 4,
        "sensitivity": False,
    }
    return sl.MainCable(**inputs | changes)


def forces(wires, dead_stress, live_stress, dead_scatter=0.04):
    """The forces that give a cable of so many wires a median dead stress and a mean yearly live stress."""
    area = wires * WIRE_AREA
    dead = dead_stress * area
    return sl.CableForces(
        area=area,
        dead=sl.lognormal(median=dead, sigma=dead_scatter) if dead_scatter else dead,
        live=sl.gumbel(mean=live_stress * area, sd=0.2 * live_stress * area),
        panels=30,
        panel_length=10,
    )


def value_at(variable, score):
    """An input, which is a number or a distribution, at standard normal scores."""
    if hasattr(variable, "ppf"):
        return variable.ppf(special.ndtr(score))
    return np.full(np.shape(score), float(variable))


# Single wires


def cracked_area_share(depth):
    """The lens common to a wire of unit diameter and a circle centred on its surface."""
    lens = depth**2 * np.arccos(depth) + np.arccos(1 - 2 * depth**2) / 4 - depth / 2 * np.sqrt(1 - depth**2)
    return lens / (np.pi / 4)


def cracked_strengths(toughness):
    """For each of DEPTHS, the stress at which a cracked wire reaches the Option 1 failure assessment diagram."""
    tensile = STAGE_STRENGTHS[0]
    hardening = 0.3 * (1 - YIELD_STRESS / tensile)
    load_ratios = np.linspace(1e-3, (YIELD_STRESS + tensile) / (2 * YIELD_STRESS), 2000)
    elastic = np.minimum(load_ratios, 1)
    curve = (0.3 + 0.7 * np.exp(-200 * MPa / YIELD_STRESS * elastic**6)) / np.sqrt(1 + elastic**2 / 2)
    curve *= np.maximum(load_ratios, 1) ** ((hardening - 1) / (2 * hardening))
    # A growing load follows a ray from the diagram's origin. A ray that passes under the curve ends in collapse.
    net_yield = YIELD_STRESS * (1 - cracked_area_share(DEPTHS))
    return net_yield * np.interp(toughness / (net_yield * K_PER_STRESS), load_ratios / curve, load_ratios)


def sound_strength(loss, score):
    """Past the first and the last stage the mean keeps its slope, and the coefficient of variation its value."""
    slopes = np.diff(STAGE_STRENGTHS) / np.diff(STAGE_LOSSES)
    losses = [0, *STAGE_LOSSES, DIAMETER]
    when_new = STAGE_STRENGTHS[0] - slopes[0] * STAGE_LOSSES[0]
    when_gone = STAGE_STRENGTHS[-1] + slopes[-1] * (DIAMETER - STAGE_LOSSES[-1])
    mean = np.interp(loss, losses, [when_new, *STAGE_STRENGTHS, when_gone])
    return mean * (1 + score * np.interp(loss, STAGE_LOSSES, STAGE_COVS)) * LENGTH_RATIO ** (-1 / WEIBULL_SHAPE)


def new_cable_strength():
    scores = np.linspace(-6, 0, 601)
    return np.max(sound_strength(0, scores) * stats.norm.sf(scores))


def ranks_of_edges(counts):
    wires = [counts.get(stage, 0) for stage in (1, 2, 3, 4)]
    return np.cumsum([0, *wires]) / sum(wires)


def mapped_loss(counts, rank):
    """A map's losses are even over each stage's band."""
    return np.interp(rank, ranks_of_edges(counts), BAND_EDGES)


class Bundle:
    """The wires of one panel in each of many bridges. `luck` holds six uniform numbers for every wire."""

    def __init__(self, shared, luck, depth_scatter):
        self.shared = shared
        self.wires = {
            "rank": luck[0].copy(),
            "strength score": special.ndtri(luck[1]),
            "crack luck": luck[2] / shared.cracked_share,
            "depth per loss": shared.depth_factor / 2 * np.exp(depth_scatter * special.ndtri(luck[3])),
            "fatigue endurance": -np.log(luck[4]),
            "dampness": luck[5].copy(),
        }
        self.intact = np.ones(luck[0].shape, bool)
        self.run_away = np.zeros(len(self.intact), bool)
        threshold = THRESHOLD - THRESHOLD_PER_E_FOLD * np.log(shared.content)
        threshold = np.where(shared.content > LEAST_CONTENT, threshold, np.inf)
        # The last column is for cracks so deep that they are breaks.
        self.overload_by_depth = np.pad(cracked_strengths(shared.toughness), [(0, 0), (0, 1)])
        self.hydrogen_by_depth = np.pad(threshold / K_PER_STRESS, [(0, 0), (0, 1)])
        count = self.intact.shape[1]
        self.carriers = (count - np.arange(count)) / count

    def corrode(self, loss, fatigue_time, damp_share):
        """Finds the stress that each wire holds for a moment, and the stress that it holds for good."""
        proneness = np.interp(loss, STAGE_LOSSES[1:], [0, 0.1, 1])
        self.intact &= self.wires["fatigue endurance"] > self.shared.fatigue * fatigue_time * proneness
        self.momentary = sound_strength(loss, self.wires["strength score"])
        self.lasting = self.momentary.copy()
        cracked = np.nonzero(self.wires["crack luck"] < proneness)
        depth = self.wires["depth per loss"][cracked] * loss[cracked] / DIAMETER
        cell = cracked[0], np.rint(depth / DEPTH_STEP - 1).astype(int).clip(0, len(DEPTHS))
        damp = self.wires["dampness"][cracked] < damp_share[cracked[0], 0]
        by_hydrogen = np.where(damp, self.hydrogen_by_depth[cell], np.inf)
        self.momentary[cracked] = np.minimum(self.momentary[cracked], self.overload_by_depth[cell])
        self.lasting[cracked] = np.minimum(self.momentary[cracked], by_hydrogen)

    def settle(self, dead_stress):
        """Broken wires shed their load on the others, until no more of them break."""
        while True:
            stress = dead_stress / np.maximum(self.intact.mean(axis=1, keepdims=True), 1e-9)
            breaking = self.intact & (self.lasting < stress)
            if not breaking.any():
                break
            self.intact &= ~breaking
        self.run_away = ~self.intact.any(axis=1)

    def strength(self):
        """The largest force, over the new area, while the wires break one by one."""
        return (np.sort(self.momentary * self.intact, axis=1) * self.carriers).max(axis=1)

    def break_at_random_up_to(self, broken, rng):
        order = np.where(self.intact, rng.random(self.intact.shape), -1)
        self.intact &= order.argsort(axis=1).argsort(axis=1) >= broken

    def splice(self, count, rng):
        """A spliced wire becomes like an intact one that is picked at random."""
        for row in np.flatnonzero(~self.run_away):
            spliced = rng.permutation(np.flatnonzero(~self.intact[row]))[:count]
            models = rng.choice(np.flatnonzero(self.intact[row]), len(spliced))
            for values in self.wires.values():
                values[row, spliced] = values[row, models]
            self.intact[row, spliced] = True


# Likelihoods


def graded_shares(counts, scale):
    """The shares that inspectors would put in each stage, once the losses of a map have grown by `scale`."""
    below = np.interp(BAND_EDGES[1:4] / np.reshape(scale, (-1, 1)), BAND_EDGES, ranks_of_edges(counts))
    shares = np.diff(below, prepend=0, append=1, axis=1)
    confusion = MISGRADED / 2 * (np.eye(4, k=1) + np.eye(4, k=-1))
    confusion += np.diag(1 - confusion.sum(axis=1))
    return np.maximum(shares @ confusion, 1e-9)


def stages_likelihood(counts, shares, dispersion=MAP_DISPERSION):
    seen = [counts.get(stage, 0) for stage in (1, 2, 3, 4)]
    return stats.dirichlet_multinomial.pmf(seen, shares * (1 / dispersion - 1), sum(seen))


def negative_binomial(mean, dispersion):
    return stats.nbinom(1 / dispersion, 1 / (1 + dispersion * mean))


# Bridges


def draw_shared(study, bridges, rng):
    """What all the wires of a bridge have in common, as columns."""
    drying = next((work for work in [*study.history, *study.plans] if isinstance(work, sl.Dehumidify)), None)
    variables = {
        "exponent": study.corrosion.exponent,
        "delay": study.corrosion.delay,
        "cracked_share": study.cracks.share,
        "depth_factor": study.cracks.depth_factor,
        "toughness": study.cracks.toughness,
        "fatigue": study.cracks.yearly_fatigue,
        "content": study.hydrogen.content,
        "model_error": study.model_error,
        "dead": study.loads.dead_factor if study.loads else study.bridge.dead,
        "dried_loss": drying.loss_factor if drying else 1,
        "dried_hydrogen": drying.hydrogen_factor if drying else 1,
    }
    columns = {name: value_at(variable, rng.standard_normal((bridges, 1))) for name, variable in variables.items()}
    return SimpleNamespace(**columns)


def timeline(study, shared, cable):
    """For each year on one cable: the growth G, the fatigue time, the damp share and the factors on the loads."""
    works = [work for work in study.history if getattr(work, "cable", None) in (None, cable)]
    growth = np.zeros_like(shared.exponent)
    fatigue_time = np.zeros_like(growth)
    states = []
    for year in range(study.years + 1):
        dried = 0
        traffic = 1
        area = 1
        weight = 1
        for work in (work for work in works if work.year < year):
            if isinstance(work, sl.Dehumidify):
                step = np.ceil(3 * (year - work.year) / work.drying_years)
                dried = min((step - 0.5) / 3, 1)
            elif isinstance(work, sl.RestrictTraffic):
                traffic = work.factor
            elif isinstance(work, sl.AddStrands):
                area += work.share
            elif isinstance(work, sl.ShedDeadLoad):
                weight *= 1 - work.share
        pace = 1 + dried * (shared.dried_loss - 1)
        end = np.maximum(year - shared.delay, 0)
        start = np.maximum(end - 1, 0)
        growth = growth + pace * (end**shared.exponent - start**shared.exponent)
        fatigue_time = fatigue_time + (end - start) * (1 + pace) / 2 * (traffic / area) ** 3
        state = SimpleNamespace(
            growth=growth,
            fatigue_time=fatigue_time,
            damp_share=1 + dried * (shared.dried_hydrogen - 1),
            dead_factor=weight / area,
            live_factor=traffic / area,
        )
        states.append(state)
    return states


def later_maps_likelihood(openings, factor, states):
    first, *later = openings
    likelihood = np.ones(len(factor))
    for opening in later:
        scale = factor * states[int(opening.year)].growth / states[int(first.year)].growth
        likelihood *= stages_likelihood(opening.map.counts, graded_shares(first.map.counts, scale))
    return likelihood


def most_probable_loss_factor(study, openings):
    """f*, at the mode of the standard normal scores given the maps. The maps must come before any drying."""
    variables = study.corrosion.loss_factor, study.corrosion.exponent, study.corrosion.delay

    def improbability(scores):
        factor, exponent, delay = (value_at(variable, [[s]]) for variable, s in zip(variables, scores, strict=True))
        states = {int(each.year): SimpleNamespace(growth=(each.year - delay) ** exponent) for each in openings}
        return scores @ scores / 2 - np.log(later_maps_likelihood(openings, factor, states)[0])

    return value_at(variables[0], optimize.minimize(improbability, np.zeros(3)).x[0])


@dataclass
class Place:
    """An opened panel, or a panel that was never opened and is like it."""

    openings: list
    cable: str
    factor: np.ndarray
    opened: bool = True
    probable_factor: float = 1.0


def age(study, place, shared, states, bundle, dead_stress, rng):
    """One place through the years: its strengths and broken shares, and the likelihood of what was seen there."""
    first = place.openings[0]
    wires = bundle.intact.shape[1]
    development = 2 * study.bands - 1
    # A count of 0 that was given is a plain int, unlike the default.
    counts = {each.year: each.broken for each in place.openings if place.opened and type(each.broken) is int}
    splices = {work.year: work.wires for work in study.history if place.opened and isinstance(work, sl.SpliceWires)}
    likelihood = later_maps_likelihood(place.openings if place.opened else [first], place.factor, states)
    known_in_panel = 0
    broken_at_last_count = 0
    loss_per_growth = None
    strengths = []
    broken_shares = []
    for year, state in enumerate(states):
        if loss_per_growth is None:
            by_map = [
                mapped_loss(each.map.counts, bundle.wires["rank"])
                / states[int(each.year)].growth
                / (1 if each is first else place.probable_factor)
                for each in place.openings
            ]
            loss_per_growth = place.factor * np.max(by_map, axis=0)
        bundle.corrode(loss_per_growth * state.growth, state.fatigue_time, state.damp_share)
        bundle.settle(dead_stress * state.dead_factor)
        if year in counts:
            new_breaks = (~bundle.intact).sum(axis=1) - broken_at_last_count
            expected = new_breaks / development + BROKEN_BY_OTHER_CAUSES * wires
            likelihood *= negative_binomial(expected, COUNT_DISPERSION).pmf(counts[year] - known_in_panel)
            likelihood *= ~bundle.run_away
            known_in_panel = counts[year]
            bundle.break_at_random_up_to(known_in_panel * study.bands, rng)
            bundle.settle(dead_stress * state.dead_factor)
            broken_at_last_count = (~bundle.intact).sum(axis=1)
        strengths.append(bundle.strength())
        broken_shares.append(1 - bundle.intact.mean(axis=1))
        if year in splices:
            assert year >= max(counts), "counts after a splice are not simulated"
            bundle.splice(splices[year], rng)
            loss_per_growth = None
    return np.transpose(strengths), np.transpose(broken_shares), likelihood


def worst_unopened(study, like, rng):
    """Draws every panel's factor. Stresses are the same all along, so on each cable only the largest can govern."""
    spread = study.uninspected
    bridges = len(like.factor)
    positions = study.bridge.panel_length * np.arange(study.bridge.panels)
    correlation = np.exp(-np.abs(positions - positions[:, None]) / spread.correlation_length)
    opened_score = rng.standard_normal((bridges, spread.worst_of)).max(axis=1, keepdims=True)
    places = []
    for cable in study.cables:
        scores = rng.multivariate_normal(np.zeros(len(positions)), correlation, bridges, method="cholesky")
        factor = like.factor * np.exp(spread.scatter * (scores.max(axis=1, keepdims=True) - opened_score))
        places.append(Place(like.openings, cable, factor, opened=False, probable_factor=like.probable_factor))
    return places


def given_forces(study):
    """How `CableForces` load a panel."""
    area = study.bridge.area
    return SimpleNamespace(
        wires=round(area / WIRE_AREA),
        live=study.bridge.live,
        nominal_dead=value_at(study.bridge.dead, 0),
        dead_stress=lambda dead: dead / area,
        stress_per_live=lambda dead: 1 / area,
    )


def simulate_batch(study, loading, panels, bridges, rng):
    shared = draw_shared(study, bridges, rng)
    places = []
    for openings, probable_factor in panels:
        factor = value_at(study.corrosion.loss_factor, rng.standard_normal((bridges, 1)))
        places.append(Place(openings, openings[0].cable, factor, probable_factor=probable_factor))
    if study.uninspected:
        (only_opened,) = places
        places += worst_unopened(study, only_opened, rng)
    # The manual's places share every variable but the loss factor. That includes the scatter of their wires.
    luck = rng.random((6, bridges, loading.wires))
    dead_stress = loading.dead_stress(shared.dead)
    nominal_dead = loading.dead_stress(loading.nominal_dead)
    median_live = loading.stress_per_live(loading.nominal_dead) * loading.live.median()
    weight = np.ones(bridges)
    by_place = []
    for place in places:
        states = timeline(study, shared, place.cable)
        bundle = Bundle(shared, luck, study.cracks.depth_scatter)
        strength, broken_share, likelihood = age(study, place, shared, states, bundle, dead_stress, rng)
        weight *= likelihood
        dead_factors = np.array([state.dead_factor for state in states])
        live_factors = np.array([state.live_factor for state in states])
        resistance = shared.model_error * strength
        stress_per_live = loading.stress_per_live(shared.dead) * live_factors
        outcome = {
            "capacity": resistance / stress_per_live,
            "dead_demand": dead_stress * dead_factors / stress_per_live,
            "safety_factor": resistance / (nominal_dead * dead_factors + median_live * live_factors),
            "strength_lost": 1 - strength / new_cable_strength(),
            "broken_share": broken_share,
        }
        by_place.append(outcome)
    stacked = {name: np.stack([outcome[name] for outcome in by_place], axis=-1) for name in by_place[0]}
    return vars(shared) | stacked | {"weight": weight, "loss_factor": places[0].factor}


def simulate(study, bridges, seed, loading=None):
    """Bridges drawn from the prior, with the likelihood of the openings as their `weight`.

    The yearly results have the shape (bridges, years, places). `capacity` and `dead_demand` are in units of the
    unrestricted live load. Of the deck's works only its `history` is done, and its `evidence` is not read.
    """
    rng = np.random.default_rng(seed)
    loading = loading or given_forces(study)
    openings = {}
    for opening in sorted(study.panels, key=lambda opening: opening.year):
        openings.setdefault((opening.name, opening.cable), []).append(opening)
    panels = [(each, most_probable_loss_factor(study, each) if len(each) > 1 else 1.0) for each in openings.values()]
    size = max(WIRES_IN_A_BATCH // loading.wires, 1)
    batches = [simulate_batch(study, loading, panels, min(size, bridges - at), rng) for at in range(0, bridges, size)]
    joined = {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
    return SimpleNamespace(**joined, live=loading.live)


def chance_of_failure(live, bearable):
    """Of having failed by each year, given the largest live load that a bridge can bear in each."""
    # Far below its bulk the Gumbel law overflows, and failure is certain anyway.
    return 1 - np.cumprod(live.cdf(np.maximum(bearable, live.ppf(1e-12))), axis=1)


def failed(lives, strength_factor=1.0):
    """Each simulated bridge's chance of having failed at any place by each year."""
    return chance_of_failure(lives.live, (strength_factor * lives.capacity - lives.dead_demand).min(axis=2))


def weighted_mean(values, weight):
    """The mean over the bridges, and its standard error."""
    share = weight / weight.sum()
    mean = share @ values
    return mean, np.sqrt(share**2 @ (values - mean) ** 2)


def daniels_gain(study, wires, dead_stress):
    """By what share a bundle of so many wires is on average stronger than one of very many.

    It is measured on the wires of the first map, with the median of every shared variable.
    """
    bundles = 400
    luck = np.random.default_rng(0).random((6, bundles, wires))
    strengths = []
    for same_wires in (luck, luck.reshape(6, 1, -1)):
        bundle = Bundle(median_shared(study, same_wires.shape[1]), same_wires, study.cracks.depth_scatter)
        loss = mapped_loss(study.panels[0].map.counts, bundle.wires["rank"])
        bundle.corrode(loss, fatigue_time=0, damp_share=np.ones((len(loss), 1)))
        bundle.settle(dead_stress)
        strengths.append(bundle.strength().mean())
    return strengths[0] / strengths[1] - 1


def median_shared(study, bridges):
    return draw_shared(study, bridges, SimpleNamespace(standard_normal=np.zeros))


def standard_error(forecast, year):
    """Of the study's own cumulative probability, from the 95 % limits that it gives for the index."""
    limits = stats.norm.sf([forecast["beta_cumulative_low"][year], forecast["beta_cumulative_high"][year]])
    return np.ptp(limits) / (2 * 1.96)
