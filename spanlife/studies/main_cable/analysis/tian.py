"""The index as Tian et al. 2021 find it (their section 5), for comparison.

It treats the strength of single wires as that of the cable and extrapolates their histogram, so it measures the
scatter between wires, which a real cable averages away. It knows no cracks, and no works.
"""

import numpy as np
from scipy import special

from femcore.errors import ConvergenceError
from femcore.inputs import Array
from reliability.extremes.rice import fit_bell
from reliability.variables.distributions import index_of
from spanlife.studies.main_cable.life.places import Place

_SAMPLES = 1_000_000


def tian_indices(place: Place, years: Array, seed: int) -> Array:
    """Each year's own index: eq 11 for the loss, eq 18 fitted to the histogram's lower side, and eq 15 integrated."""
    rng = np.random.default_rng(seed)
    wire = place.ageing.wire
    mapped = place.mapped
    live = place.load.live()
    stages = rng.choice(4, _SAMPLES, p=mapped.shares / mapped.shares.sum())
    covs = np.array([stage.cov for stage in wire.stages])
    sigmas = np.sqrt(np.log1p(covs**2))[stages]
    scatter = wire.length_factor * np.exp(sigmas * (rng.standard_normal(_SAMPLES) - sigmas / 2))
    demand = float(place.load.dead(1.0)) + (live.levels[1:] + live.levels[:-1]) / 2
    chances = np.diff(np.exp(-np.exp(live.log_hazard))).clip(1e-300)
    indices = []
    for year in years:
        means = wire.mean_strength(wire.losses * np.sqrt(year / mapped.years[0]))
        counts, edges = np.histogram(means[stages] * scatter, 100)
        used = (counts > 0) & (np.arange(100) <= counts.argmax())
        bell = (
            fit_bell(((edges[1:] + edges[:-1]) / 2)[used], counts[used], np.ones(used.sum()))
            if used.sum() > 3
            else None
        )
        if bell is None:
            raise ConvergenceError(
                f"Tian's route finds no bell in the histogram of year {year:g}. Set tian_route=False."
            )
        centre, width, log_height = bell
        log_area = log_height + np.log(width * np.sqrt(2 * np.pi) / (_SAMPLES * (edges[1] - edges[0])))
        log_failure = log_area + special.logsumexp(special.log_ndtr((demand - centre) / width), b=chances)
        indices.append(index_of(min(log_failure, -1e-12)))
    return np.array(indices)
