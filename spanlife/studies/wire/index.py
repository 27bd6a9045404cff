"""The reliability index of a cracked wire, which breaks when its crack reaches the critical depth: g = a_c - a."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from scipy import special

from femcore.errors import InputError
from femcore.inputs import Array, Unit, checked_call
from reliability.variables.distributions import from_normal, index_of, is_random
from reliability.variables.foreign import frozen
from spanlife.study.base import Random

CriticalDepth = Annotated[Random, Unit("m", 1e-5, 0.05)]
_DESIGN_POINT = 2.0  # Cho & Nowak's k: the critical depth's assumed distance below its mean, in standard deviations


def moments(variable: Any) -> tuple[float, float]:
    """The mean and standard deviation of a distribution, or of a plain number."""
    variable = frozen(variable)
    return (float(variable.mean()), float(variable.std())) if is_random(variable) else (float(variable), 0.0)


def log_below(variable: Any, values: Array) -> Array:
    """ln P(variable <= values), for a distribution or a plain number."""
    with np.errstate(divide="ignore"):
        return frozen(variable).logcdf(values) if is_random(variable) else np.log(1.0 * (variable <= values))


def log_above(variable: Any, values: Array) -> Array:
    """ln P(variable >= values), for a distribution or a plain number."""
    with np.errstate(divide="ignore"):
        return frozen(variable).logsf(values) if is_random(variable) else np.log(1.0 * (variable >= values))


def one_step_index(depth: tuple[Any, Any], critical: tuple[float, float]) -> Array:
    """Cho & Nowak's eq 4.2, from the (mean, standard deviation) of each depth.

    β = (m (1 - kV) [1 - ln(1 - kV)] - mean a) / √([m V (1 - kV)]² + var a): one step towards the design point, for a
    lognormal critical depth of mean m and coefficient of variation V, and a normal crack depth.
    """
    mean, deviation = critical
    if not (share := 1 - _DESIGN_POINT * deviation / mean) > 0:
        raise InputError(
            f"The critical depth has a coefficient of variation of {deviation / mean:.2f}; eq 4.2 needs under 0.5.",
            "critical_depth",
        )
    margin, spread = mean * share * (1 - math.log(share)) - depth[0], np.hypot(deviation * share, depth[1])
    return np.where(spread > 0, margin / np.where(spread > 0, spread, 1), np.where(margin > 0, np.inf, -np.inf))


@checked_call
def wire_index(
    *,
    depth: Annotated[Random, Unit("m", 0, 0.05)],
    critical_depth: CriticalDepth,
    method: Literal["exact", "one step"] = "exact",
) -> float:
    """The index of a wire whose crack `depth` and `critical_depth` (m) are independent distributions, or numbers.

    "exact" integrates P(a >= a_c). "one step" is Cho & Nowak's eq 4.2, which uses only the means and deviations.
    """
    if method == "one step":
        return float(one_step_index(moments(depth), moments(critical_depth)))
    # Integrate over the narrower variable, against which the other's distribution is smooth.
    normal = np.linspace(-30, 30, 6001)
    weights = -(normal**2) / 2 - special.logsumexp(-(normal**2) / 2)
    if moments(depth)[1] <= moments(critical_depth)[1]:
        failing = log_below(critical_depth, from_normal(depth, normal))
    else:
        failing = log_above(depth, from_normal(critical_depth, normal))
    return float(index_of(min(special.logsumexp(weights + failing), 0)))
