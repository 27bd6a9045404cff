"""The worth of the main cable's next opening, against plain simulation that tries every start and every reading.

The quick check takes a cable of sound wires, whose strength is an integral. `make test-slow` adds the panels never
opened, and a cable with cracks, hydrogen and fatigue that is simulated wire by wire.
"""

import cable_simulation as simulation
import numpy as np
import pytest
from scipy import stats

import spanlife as sl
from spanlife.units import MPa

pytestmark = pytest.mark.filterwarnings("ignore::spanlife.AccuracyWarning")

MAP = {2: 15, 3: 55, 4: 30}
PRESENT = 30
COSTS = sl.Costs(failure=1000, discount_rate=0.03, currency="M$")


def life_costs(study, live, bearable, plan=None, start=None):
    """Each bridge's discounted cost, and its chance of standing now. It can bear a live load of `bearable` by year."""
    present = study.panels[0].year
    standing = 1 - simulation.chance_of_failure(live, bearable)
    total = 0
    for year in range(int(present) + 1, study.years + 1):
        discount = (1 + study.costs.discount_rate) ** (present - year)
        total += discount * study.costs.failure * (standing[:, year - 1] - standing[:, year])
        if plan and year > start:
            once = plan.cost * (1 + study.costs.discount_rate) * (year == start + 1)
            total += discount * (plan.yearly_cost + once) * standing[:, year - 1]
    return total / standing[:, int(present)].mean(), standing


def brute_force(costs, lost, year, sd):
    """The worth of a reading, its standard error, and the best option after each reading. `costs` are by option."""
    unseen = min(costs.values(), key=np.mean)
    options = [option for option in costs if option[1] >= year]
    offered = np.column_stack([costs[option] for option in options])
    readings = np.arange(lost.min() - 5 * sd, lost.max() + 5 * sd, sd / 2)
    likelihoods = np.exp(-(((readings[:, None] - lost) / sd) ** 2) / 2)
    likelihoods /= likelihoods.sum(axis=0)
    picks = (likelihoods @ offered).argmin(axis=1)
    savings = unseen - (likelihoods * offered.T[picks]).sum(axis=0)
    return savings.mean(), stats.sem(savings), dict(zip(readings, (options[pick] for pick in picks), strict=True))


@pytest.fixture(scope="module")
def sound():
    return simulation.deck(
        bridge=simulation.forces(100_000, 880 * MPa, 100 * MPa, dead_scatter=0),
        panels=[sl.InspectedPanel(map=MAP, year=PRESENT, cable="east")],
        cables=("east", "west"),
        corrosion=sl.Corrosion(
            exponent=sl.lognormal(median=1, sigma=0.4), loss_factor=sl.lognormal(median=1, sigma=0.15)
        ),
        cracks=sl.Cracks(share=0, depth_factor=2, toughness=62.2e6, yearly_fatigue=0),
        hydrogen=sl.Hydrogen(content=0, threshold=simulation.THRESHOLD, diffusivity=5e-12),
        model_error=sl.lognormal(median=1, sigma=0.03),
        plans=[
            sl.AddStrands(year=31, share=0.4, cost=150),
            sl.RestrictTraffic(year=PRESENT, factor=0.3, yearly_cost=12),
        ],
        costs=COSTS,
        opening=sl.Opening(cost=3, sd=0.03),
        target=sl.Target(index=2, period="annual"),
        years=45,
        precision=0.1,
    )


def sound_bridges(study, bridges, rng):
    """The strength of the worst panel, and the strength lost in the opened one, by (bridge, year)."""
    scales = np.linspace(0, 4, 61)
    losses = scales[:, None] * simulation.mapped_loss(MAP, (np.arange(100) + 0.5) / 100)
    means = simulation.sound_strength(losses, 0)[..., None]
    scatters = simulation.sound_strength(losses, 1)[..., None] - means
    stresses = np.linspace(100 * MPa, 1800 * MPa, 171)
    strengths = (stresses * stats.norm.sf(stresses, means, scatters).mean(axis=1)).max(axis=1)
    exponent, factor = (
        simulation.value_at(variable, rng.standard_normal((bridges, 1)))
        for variable in (study.corrosion.exponent, study.corrosion.loss_factor)
    )
    growth = (np.arange(study.years + 1) / PRESENT) ** exponent
    others = simulation.worst_unopened(study, simulation.Place([], "east", factor), rng) if study.uninspected else []
    worst = np.max([factor, *(place.factor for place in others)], axis=0)
    lost = 1 - np.interp(factor * growth, scales, strengths) / simulation.new_cable_strength()
    return np.interp(worst * growth, scales, strengths), lost


def sound_costs(study, bridges, seed):
    rng = np.random.default_rng(seed)
    strength, lost = sound_bridges(study, bridges, rng)
    error = simulation.value_at(study.model_error, rng.standard_normal((bridges, 1)))
    force = strength * study.bridge.area
    years = np.arange(study.years + 1)
    dead = study.bridge.dead
    costs = {}
    nothing, standing = life_costs(study, study.bridge.live, error * force - dead)
    costs[None, np.inf] = nothing
    for plan in study.plans:
        for start in range(int(plan.year), study.years):
            steel = np.where(years > start, 1 + getattr(plan, "share", 0), 1)
            traffic = np.where(years > start, getattr(plan, "factor", 1), 1)
            bearable = (error * force * steel - dead) / traffic
            costs[plan.action, start], _ = life_costs(study, study.bridge.live, bearable, plan, start)
    return costs, lost, standing


@pytest.mark.parametrize(
    "uninspected", [None, pytest.param(sl.Uninspected(scatter=0.08, correlation_length=50), marks=pytest.mark.slow)]
)
def test_the_worth_of_an_opening_agrees_with_plain_simulation(sound, uninspected):
    sound = sl.replace(sound, uninspected=uninspected)
    opening = sound.run().next_opening
    costs, lost, standing = sound_costs(sound, 12_000, seed=0)
    found = dict(zip(opening["years"], opening["worth_by_year"], strict=True))
    expected = {year: brute_force(costs, lost[:, year], year, 0.03) for year in range(PRESENT, 44)}
    for year, (worth, error, _) in expected.items():
        assert found[year] == pytest.approx(max(worth, 0), abs=3 * np.hypot(error, opening["worth_error"]))

    paid = {
        year: 3 * 1.03 ** (PRESENT - year) * standing[:, year].mean() / standing[:, PRESENT].mean() for year in found
    }
    assert max(expected, key=lambda year: expected[year][0] - paid[year]) in opening["near_best_years"]
    assert opening["cost"] == pytest.approx(paid[opening["year"]], rel=0.01)
    assert (opening["year"], opening["reason"]) == (33, "trust")
    assert max(found.values()) < opening["worth_of_perfect_knowledge"]

    # The reading from which the strands are worth their cost, to the step between the simulation's readings.
    rule = expected[opening["rule_year"]][2]
    threshold = min(reading for reading, (action, _) in rule.items() if action == sound.plans[0].action)
    step = opening["rule"][-1]
    assert step["action"] == sound.plans[0].action
    assert step["lost_over"] == pytest.approx(threshold, abs=0.02)
    reaches = stats.norm.sf(step["lost_over"], lost[:, opening["rule_year"]], 0.03)
    assert step["probability"] == pytest.approx(
        np.average(reaches, weights=standing[:, opening["rule_year"]]), rel=0.15
    )


@pytest.mark.slow
def test_the_worth_agrees_with_bridges_simulated_wire_by_wire():
    plan = sl.AddStrands(year=10, share=0.4, cost=150)
    study = simulation.deck(
        bridge=simulation.forces(2000, 740 * MPa, 100 * MPa),
        panels=[sl.InspectedPanel(map=MAP, year=10)],
        corrosion=sl.Corrosion(
            exponent=sl.lognormal(median=1, sigma=0.4), loss_factor=sl.lognormal(median=1, sigma=0.15)
        ),
        plans=[plan],
        costs=COSTS,
        opening=sl.Opening(),
        years=16,
    )
    costs = {}
    for start in (*range(10, 16), np.inf):
        works = None if start == np.inf else sl.replace(plan, year=start)
        lives = simulation.simulate(sl.replace(study, history=[works] if works else [], plans=[]), 3000, seed=0)
        bearable = (lives.capacity - lives.dead_demand).min(axis=2)
        costs[works, start], _ = life_costs(study, lives.live, bearable, works, start)
    opening = study.run().next_opening
    for year, found in zip(opening["years"], opening["worth_by_year"], strict=True):
        worth, error, _ = brute_force(costs, lives.strength_lost[:, year, 0], year, 0.02)
        assert found == pytest.approx(max(worth, 0), abs=3 * np.hypot(error, opening["worth_error"]))
