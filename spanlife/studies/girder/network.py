"""The dynamic belief network from the cable's damage to the girder's stresses (Cho et al. 2017, eq 10)."""

import numpy as np
from scipy import stats

from reliability.bayes.network import BeliefNetwork
from reliability.variables.distributions import from_normal, is_random
from spanlife.studies.girder.stresses import CHECKS, Step
from spanlife.studies.girder.study import Girder

DAMAGE, ERROR = "broken share", "model error"
_DRAWS = 8000


def belief_network(study: Girder, steps: list[Step], seed: int) -> BeliefNetwork:
    """Distributions and arcs come from the response surfaces, at shares scattered about each step's own.

    The shares stay between 0 and the last step that stands. The model error is a common cause of all the stresses.
    """
    u, shares = np.random.default_rng(seed).standard_normal((5, _DRAWS)), [step.share for step in steps]
    areas, error = from_normal(study.area_factor, u[:3]), from_normal(study.model_error, u[3])
    found = [step.stresses(*areas) for step in steps]
    table = np.array([[stresses[check] for check in CHECKS] for stresses in found])
    causes = {ERROR: error} if is_random(study.model_error) else {}
    damages, fits, scatter = [], [], study.share_scatter
    for share in shares:
        damages.append(stats.truncnorm(-share / scatter, (shares[-1] - share) / scatter, share, scatter))
        damage = from_normal(damages[-1], u[4])
        # The cable's stretch, and so each stress, is nearly straight in 1 / (1 - share).
        place = np.interp(1 / (1 - damage), 1 / (1 - np.array(shares)), range(len(steps)))
        weights = np.maximum(1 - np.abs(np.arange(len(steps))[:, None] - place), 0)
        stresses = dict(zip(CHECKS, error * (weights[:, None] * table).sum(axis=0), strict=True))
        parents = dict.fromkeys(CHECKS, (DAMAGE, *causes))
        fits.append(BeliefNetwork.from_samples({DAMAGE: damage, **causes, **stresses}, parents=parents))
    return BeliefNetwork(
        steps=shares,
        nodes={DAMAGE: damages}
        | dict.fromkeys(causes, study.model_error)
        | {check: [fit.nodes[check] for fit in fits] for check in CHECKS},
        parents={
            check: {cause: [fit.parents[check][cause] for fit in fits] for cause in (DAMAGE, *causes)}
            for check in CHECKS
        },
        previous={DAMAGE: {DAMAGE: study.persistence}} | {name: {name: 0.999} for name in causes},
        seed=seed,
    )
