"""A Gaussian process with a length for each input, fitted by scikit-learn."""

import warnings
from typing import Any

import numpy as np

from reliability.variables.distributions import Array


def gaussian_process(points: Array, values: Array, settings: Array | None = None, *, tune: bool = True) -> Any:
    """For inputs of order 1. `settings` is an earlier fit's `kernel_.theta`: kept as it is, or with `tune` a start."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    shape = kernels.Matern(np.full(points.shape[1], 2.0), (0.1, 1e3), nu=2.5)
    usual = kernels.ConstantKernel(1.0, (1e-2, 1e5)) * shape
    kernels_tried = [usual] if settings is None else [usual.clone_with_theta(settings)]
    if settings is not None and tune and len(points) % 4 == 0:
        kernels_tried.append(usual)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # an input that the model ignores ends on its bound
        options = {"alpha": 1e-8, "normalize_y": True, "optimizer": "fmin_l_bfgs_b" if tune else None}
        fits = [GaussianProcessRegressor(kernel, **options).fit(points, values) for kernel in kernels_tried]
    return max(fits, key=lambda fit: fit.log_marginal_likelihood_value_)
