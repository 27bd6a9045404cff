"""The failure assessment diagram: fracture and plastic collapse together."""

import numpy as np

from femcore.inputs import Array


def option_1_curve(load_ratio: Array, *, youngs_modulus: float, yield_stress: float, tensile_strength: float) -> Array:
    """The largest K/K_mat at a load ratio L = σ_ref/σ_y, in the form of BS 7910:2013 Option 1.

    f = (1 + L²/2)^-½ [0.3 + 0.7 exp(-μ L⁶)] up to L = 1, with μ = min(0.001 E/σ_y, 0.6); then f(1) L^((N-1)/2N) with
    N = 0.3 (1 - σ_y/σ_u); and zero from the collapse ratio (σ_y + σ_u)/2σ_y.
    """
    mu = min(0.001 * youngs_modulus / yield_stress, 0.6)
    hardening = 0.3 * (1 - yield_stress / tensile_strength)
    elastic = np.minimum(load_ratio, 1)
    curve = (0.3 + 0.7 * np.exp(-mu * elastic**6)) / np.sqrt(1 + elastic**2 / 2)
    curve = curve * np.maximum(load_ratio, 1) ** ((hardening - 1) / (2 * hardening))
    return np.where(load_ratio < (yield_stress + tensile_strength) / (2 * yield_stress), curve, 0.0)
