"""Every use of OpenTURNS. It sees only standard normal space, and is imported on first use."""

import numpy as np

from reliability.limit_state import LimitState
from reliability.variables import Array


def design_point(state: LimitState, start: Array, scale: float) -> Array | None:
    """The point of g = 0 locally nearest to the origin, or None if no optimiser reaches one from `start`."""
    import openturns as ot

    raised: list[Exception] = []

    def evaluate(sample: object) -> Array:
        try:
            return np.clip(state(np.array(sample)) / scale, -1e30, 1e30)[:, None]
        except Exception as error:
            raised.append(error)
            raise

    ot.Log.Show(ot.Log.NONE)
    function = ot.PythonFunction(len(start), 1, func_sample=evaluate)
    function.setGradient(ot.NonCenteredFiniteDifferenceGradient(1e-6, function.getEvaluation()))
    for optimiser in (ot.AbdoRackwitz, ot.SQP, ot.Cobyla):
        solver = optimiser(ot.NearestPointProblem(function, 0.0))
        solver.setStartingPoint(start)
        solver.setMaximumCallsNumber(100 * (len(start) + 2))
        solver.setMaximumIterationNumber(100)
        try:
            solver.run()
            point = np.array(solver.getResult().getOptimalPoint())
        except Exception:
            if raised:
                raise raised[0] from None
            continue
        if point.shape == start.shape and np.isfinite(point).all() and _is_stationary(state, point):
            return point
    return None


def _is_stationary(state: LimitState, point: Array) -> bool:
    """On g = 0, with the gradient along the line to the origin: optimisers also stop where neither holds."""
    values = state(np.vstack([point, point + 1e-6 * np.eye(len(point))]))
    gradient = (values[1:] - values[0]) / 1e-6
    slope = np.linalg.norm(gradient)
    if not 0 < slope < np.inf or abs(values[0]) > 1e-3 * slope:
        return False
    sideways = point - gradient * (gradient @ point) / slope**2
    return bool(np.linalg.norm(sideways) <= 0.02 * max(1.0, float(np.linalg.norm(point))))
