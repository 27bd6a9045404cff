"""Tables 2 and 3 of Cho et al. 2017, and a belief network beside py-banshee."""

from itertools import combinations

import spanlife as sl
from spanlife.benchmark import Case

TABLE_2 = {0: 0.5, 0.5: 0.309, 1: 0.159, 1.5: 6.68e-2, 2: 2.28e-2, 2.5: 6.21e-3, 3: 1.35e-3, 3.5: 2.33e-4, 4: 3.17e-5}
TABLE_2 |= {4.5: 3.40e-6, 5: 2.87e-7, 5.5: 1.90e-8, 6: 9.87e-10, 7: 1.28e-12, 8: 6.11e-16}


def cases():
    for index, printed in TABLE_2.items():  # printed to three figures
        margin = {"margin": sl.normal(mean=index, sd=1)}
        pf = sl.failure_probability(lambda margin: margin, margin, method="form").pf
        reason = "The paper took 1 - Φ(8) in double precision; Φ(-8) is 6.22e-16." if index == 8 else ""
        yield Case(f"table-2-index-{index:g}", printed, pf, 0.005, "published", "Cho et al. 2017, Table 2", reason)

    # The table's correlations build the network. What it shows is that reinforcing the girder scales one node and
    # leaves the other nodes, and all three correlations, as they were.
    nodes = {
        "cracking": sl.normal(mean=0.5, sd=0.05),
        "shear": sl.normal(mean=2.5052, sd=0.2502),
        "tension": sl.normal(mean=4.96, sd=0.496),
    }
    matrix = [[1, 0.8993, 0.8138], [0.8993, 1, 0.6945], [0.8138, 0.6945, 1]]
    network, source = sl.BeliefNetwork.from_correlations(nodes, matrix, kind="normal"), "Cho et al. 2017, Table 3"
    for cut, mean, sd in ((25, 3.722, 0.3722), (50, 2.48, 0.248)):
        after = network.intervene({"tension": lambda tension, cut=cut: tension * (1 - cut / 100)})
        rows = {"tension-mean": (mean, after.mean["tension"]), "tension-sd": (sd, after.sd["tension"])}
        rows |= {"shear-mean": (2.5052, after.mean["shear"]), "cracking-mean": (0.5, after.mean["cracking"])}
        for (i, first), (j, second) in combinations(enumerate(nodes), 2):
            rows[f"{first}-with-{second}"] = matrix[i][j], after.correlation(first, second)
        for name, (printed, computed) in rows.items():
            yield Case(f"table-3-cut-{cut}-{name}", printed, computed, 0.001, "published", source)

    network = sl.BeliefNetwork(
        nodes={"v1": sl.normal(mean=100, sd=23), "v2": sl.normal(mean=0, sd=1), "v3": sl.normal(mean=500, sd=100)},
        parents={"v2": {"v1": 0.1}, "v3": {"v1": 0.41, "v2": -0.25}},
    )
    seen, source = network.observe({"v1": 181}), "py-banshee, on the example in its README"
    yield Case("rank-correlation", -0.181978, network.correlation("v3", "v2", rank=True), 1e-5, "other program", source)
    yield Case("observed-mean", 650.05, seen.mean["v3"], 1e-4, "other program", source)
    yield Case("observed-sd", 90.47, seen.sd["v3"], 1e-4, "other program", source)
