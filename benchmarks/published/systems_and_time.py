"""Systems of equally correlated members, a resistance under yearly loads, and Sobol indices."""

import numpy as np

import spanlife as sl
from spanlife.benchmark import Case

QUADRATURE = "independent quadrature"
# (members, correlation, index): all fail, any fails, the sum of the margins is negative
SYSTEMS = {
    (5, 0.5, 2): (3.4799e-4, 8.4152e-2, 4.9116e-3),
    (5, 0.9, 2): (7.3752e-3, 4.6640e-2, 1.8528e-2),
    (100, 0.5, 1): (1.2302e-4, 0.84279, 7.9685e-2),
}
MEMBER = {"r": sl.lognormal(mean=100, sd=20), "s": sl.gumbel(mean=50, sd=10)}


def systems():
    for (count, rho, beta), (every, one, ductile) in SYSTEMS.items():
        parallel = sl.system_probability([beta] * count, correlation=rho, kind="parallel")
        series = sl.system_probability([beta] * count, correlation=rho)
        yield Case(f"parallel-{count}-rho-{rho}", every, parallel.pf, 1e-4, "other program", QUADRATURE)
        yield Case(f"series-{count}-rho-{rho}", one, series.pf, 1e-4, "other program", QUADRATURE)
        yield Case(f"ductile-{count}-rho-{rho}", ductile, parallel.ductile_pf, 1e-4, "exact", "sum of normal margins")


def lives():
    constant = sl.failure_over_time(lambda r, s: r - s, MEMBER, yearly="s", years=50)
    ageing = sl.failure_over_time(lambda r, s, year: r * (1 - 0.004 * year) - s, MEMBER, yearly="s", years=50)
    proved = sl.failure_over_time(lambda r, s, year: r - np.where(year == 1, 80, s), MEMBER, yearly="s", years=2)
    for name, curve, year, pf in [
        ("constant-cumulative", constant.cumulative, 1, 8.315e-3),
        ("constant-cumulative", constant.cumulative, 50, 0.1860),
        ("ageing-cumulative", ageing.cumulative, 1, 8.610e-3),
        ("ageing-cumulative", ageing.cumulative, 25, 0.1765),
        ("ageing-cumulative", ageing.cumulative, 50, 0.3659),
        ("ageing-annual-given-survival", ageing.annual, 50, 1.285e-2),
        ("ageing-instantaneous", ageing.instantaneous, 50, 4.773e-2),
        ("after-a-proof-load", proved.annual, 2, 1.981e-3),
    ]:
        # An index good to 0.01 puts pf within 3 % here; the tolerance is three such errors.
        yield Case(f"{name}-year-{year}", pf, curve.probability[year - 1], 0.09, "other program", QUADRATURE)


def ishigami():
    angles = dict.fromkeys("xyz", sl.uniform(low=-np.pi, high=np.pi))
    found = sl.sobol_indices(lambda x, y, z: np.sin(x) * (1 + 0.1 * z**4) + 7 * np.sin(y) ** 2, angles)
    of_x, of_y, of_xz = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.08 * np.pi**8 / 225
    for name, part, computed in [
        ("first-order-x", of_x, found.first_order["x"]),
        ("first-order-y", of_y, found.first_order["y"]),
        ("total-z", of_xz, found.total["z"]),
    ]:
        share = part / (of_x + of_y + of_xz)
        yield Case(f"ishigami-{name}", share, computed, 0.02 / share, "exact", "closed form")


def cases():
    yield from systems()
    yield from lives()
    yield from ishigami()
