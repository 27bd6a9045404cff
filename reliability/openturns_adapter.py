"""Every import of OpenTURNS. It sees only standard normal space or a box, and is imported on first use."""

from typing import Any

import numpy as np

from reliability.failure.limit_state import LimitState
from reliability.variables.distributions import Array


def _openturns() -> Any:
    import openturns

    openturns.Log.Show(openturns.Log.NONE)
    return openturns


def polished(state: LimitState, start: Array) -> Array:
    """A design point to full precision, from one close to it. At a corner no optimiser improves on `start`."""
    ot, raised = _openturns(), list[Exception]()
    scale = float(np.abs(state(np.vstack([0.9 * start, 1.1 * start + 0.01]))).max()) or 1.0

    def evaluate(sample: object) -> Array:
        try:
            near = start + (np.array(sample) - start).clip(-1, 1)
            return np.clip(state(near) / scale, -1e30, 1e30)[:, None]
        except Exception as error:
            raised.append(error)
            raise

    function = ot.PythonFunction(len(start), 1, func_sample=evaluate)
    function.setGradient(ot.NonCenteredFiniteDifferenceGradient(1e-5, function.getEvaluation()))
    for optimiser in (ot.AbdoRackwitz, ot.SQP):
        solver = optimiser(ot.NearestPointProblem(function, 0.0))
        solver.setStartingPoint(start)
        solver.setMaximumIterationNumber(10)
        try:
            solver.run()
            point = np.array(solver.getResult().getOptimalPoint())
        except Exception:
            if raised:
                raise raised[0] from None
            continue
        # An optimiser that runs out of steps returns wherever it is, which may be farther from the origin.
        is_close = point.shape == start.shape and np.linalg.norm(point - start) < 0.5
        if is_close and np.linalg.norm(point) < np.linalg.norm(start) + 0.02 and abs(evaluate([point])[0, 0]) < 1e-4:
            return point
    return start


def sparse_legendre(points: Array, values: Array, degree: int) -> Array:
    """The degrees (terms, dim) of the Legendre products that least-angle regression picks, on the box [-1, 1]."""
    ot, dim = _openturns(), points.shape[1]
    order = ot.LinearEnumerateFunction(dim)
    basis = ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * dim, order)
    chaos = ot.FunctionalChaosAlgorithm(
        ot.Sample(points),
        ot.Sample(values[:, None]),
        ot.JointDistribution([ot.Uniform(-1, 1)] * dim),
        ot.FixedStrategy(basis, order.getBasisSizeFromTotalDegree(degree)),
        ot.LeastSquaresStrategy(ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())),
    )
    chaos.run()
    return np.array([list(order(int(index))) for index in sorted({0, *chaos.getResult().getIndices()})])


def martinez_indices(values: Array, dim: int) -> tuple[Array, Array]:
    """First-order and total Sobol indices from the outputs on A, on B, and on A with each column in turn from B."""
    ot = _openturns()
    # The estimator reads only the size of the input design.
    estimator = ot.MartinezSensitivityAlgorithm(
        ot.Sample(len(values), dim), ot.Sample(values[:, None]), len(values) // (dim + 2)
    )
    return np.array(estimator.getFirstOrderIndices()), np.array(estimator.getTotalOrderIndices())
