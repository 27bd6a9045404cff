"""Hierarchical regression: Tables 1 and A1 of Cho et al. 2017, and the BUGS example "Rats", which has the form of eq 4.

Rats runs with the default priors, and its tolerances allow for the Monte Carlo error of both estimates. Its data belong
to others, so it is left out unless SPANLIFE_TEST_DATA names their folder.
"""

import os
from pathlib import Path

import numpy as np

import spanlife as sl
from spanlife.benchmark import Case

SOURCE = "MultiBUGS example Rats"
TABLE_1 = [
    [2.5, 4, -0.5, -17, -51.5, -110, -199, -323, -490, -704],
    [3.162463, 5.270988, -0.59202, -24.256, -68.6477, -160.169, -208.906, -359.445, -522.926, -716.606],
    [2.393176, 3.154476, -0.43391, -12.6095, -42.3458, -87.4144, -141.385, -269.061, -374.941, -507.154],
    [5.211623, 6.554857, -0.56402, -23.2487, -89.3462, -184.485, -286.652, -364.23, -822.392, -989.295],
    [3.625013, 6.958659, -0.86762, -26.4017, -96.6057, -162.822, -269.2, -529.286, -604.255, -989.443],
]
TABLE_A1_MEDIANS = [
    [5.511, 5.109, 4.714, 4.321, 3.922, 3.719, 3.517],
    [5.576, 5.243, 4.911, 4.582, 4.252, 4.089, 3.924],
    [3.616, 2.561, 1.504, 0.4491, -0.6043, -1.129, -1.654],
    [8.566, 6.661, 4.754, 2.852, 0.9476, -0.00627, -0.9572],
]


def cases():
    # Spreads this wide switch the pooling off, which leaves each series its least-squares curve.
    years, apart = np.arange(1, 11), {"level_sd": 1e4, "slope_sd": 1e4}
    for degree, priors, residual in ((1, apart, 187), (2, apart | {"quadratic_sd": 1e4}, 25.1)):
        fit = sl.HierarchicalRegression(x=years, y=TABLE_1, degree=degree, priors=priors).fit(draws=250, chains=64)
        largest = np.abs(fit.predict(years, noise=False).mean[0] - TABLE_1[0]).max()
        source = "least squares on Y1 of Cho et al. 2017, Table 1"
        yield Case(f"table-1-residual-degree-{degree}", residual, largest, 0.04, "other program", source)

    # Eq 4, given all but the last median of each row, foretells that one.
    medians = np.array(TABLE_A1_MEDIANS)
    fit = sl.HierarchicalRegression(x=[0, 20, 40, 60, 80, 90], y=medians[:, :-1]).fit(draws=300)
    for row, (printed, foretold) in enumerate(zip(medians[:, -1], fit.predict(100).mean[:, 0], strict=True), 1):
        yield Case(f"table-a1-mu-{row}-7", printed, foretold, 0.01 / abs(printed), "published", "Cho et al. 2017")
    yield from rats()


def rats():
    path = Path(os.environ.get("SPANLIFE_TEST_DATA", ""), "statistics", "rats.csv")
    if "SPANLIFE_TEST_DATA" not in os.environ or not path.exists():
        return
    _, days, weights, hidden = np.loadtxt(path, delimiter=",", skiprows=1).T.reshape(4, 30, 5)
    fit = sl.HierarchicalRegression(x=days[0], y=weights).fit(draws=500)
    at_birth = fit["level_mean"] - fit.centre * fit["slope_mean"]
    yield Case("rats-weight-at-birth", 106.6, at_birth.mean(), 0.3 / 106.6, "published", SOURCE)
    yield Case("rats-weight-at-birth-sd", 3.66, at_birth.std(), 0.06, "published", SOURCE)
    yield Case("rats-growth", 6.186, fit.mean["slope_mean"], 0.01 / 6.186, "published", SOURCE)
    yield Case("rats-growth-sd", 0.1089, fit.sd["slope_mean"], 0.06, "published", SOURCE)
    yield Case("rats-noise", 6.093, fit.mean["noise"], 0.05 / 6.093, "published", SOURCE)

    fit = sl.HierarchicalRegression(x=days[0], y=np.where(hidden, np.nan, weights)).fit(draws=500)
    yield Case("rats-missing-growth", 6.576, fit.mean["slope_mean"], 0.025 / 6.576, "published", SOURCE)
    for day, weight, sd, allowed in [
        (15, 204.7, 8.70, 0.8),
        (22, 250.1, 10.27, 1.1),
        (29, 295.7, 12.6, 1.5),
        (36, 341.1, 15.41, 2.0),
    ]:
        filled = fit.predict(day)
        yield Case(f"rat-26-day-{day}", weight, filled.mean[25, 0], allowed / weight, "published", SOURCE)
        yield Case(f"rat-26-day-{day}-sd", sd, filled.sd[25, 0], 0.06, "published", SOURCE)
