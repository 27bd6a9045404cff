"""Runs of the fibre model: standing under its load, then pushed or shaken."""

import math
from dataclasses import dataclass

import numpy as np

from femcore.errors import ConvergenceError, InputError
from femcore.inputs import Array
from solvers.pier import kernels
from solvers.pier.kernels import Model
from solvers.pier.response import CannotStand

MOST_STEPS = 5_000_000
_PROBE = 1e-7  # the bending strain with which the lateral stiffness is measured


@dataclass(frozen=True, eq=False)
class Run:
    history: Array
    collapsed: bool
    halvings: int


def check_steps(steps: float) -> None:
    if steps > MOST_STEPS:
        raise InputError(
            f"The analysis would take {steps:.2g} steps and {steps * 64 / 1e6:.0f} MB; the limit is {MOST_STEPS:.0e} "
            "steps. Shorten the history, or lengthen the step."
        )


def stand(model: Model, load: float, *, free_top: bool = True) -> float:
    """Apply the axial load (N), and return the tangent lateral stiffness (N/m) with P-Delta."""
    sections, height = model[0], float(model[1][-1])
    kernels.restore(model)
    lean = -load / height if free_top else 0.0
    probe = _PROBE * float(sections["ei"].min() / sections["radius"][0]) / height
    pushed, upright = (kernels.balance(model, load, 0.0, (lean, 1.0, force), 1e-13) for force in (probe, 0.0))
    squashed = (sections["strain"] < -model[3]["peak_strain"][:, 0]).any() or (sections["ea"] <= 0).any()
    if squashed or pushed[0] != kernels.DONE or upright[0] != kernels.DONE or pushed[1] <= upright[1]:
        raise CannotStand(
            f"The pier crushes or buckles under axial_load = {load / 1e3:,.0f} kN alone. Check the load, the height "
            "and the section.",
            "axial_load",
        )
    return probe / (pushed[1] - upright[1])


def _march(model: Model, load: float, path: Array, *motion: float) -> Run:
    outcome, history, halvings = kernels.march(model, load, path, *motion)
    if outcome == kernels.STUCK:
        raise ConvergenceError(
            f"The pier found no equilibrium at step {len(history)} of {len(path) - 1}, though the step was cut to a "
            "64th. This is a failure of the solver, not a collapse. Try another step, or mesh='hinge'."
        )
    return Run(history, outcome == kernels.COLLAPSED, halvings)


def push(model: Model, load: float, path: Array) -> Run:
    """Move the top of a standing pier through displacements (m) that start at zero."""
    return _march(model, load, path, 1.0, 0.0, 0.0, math.inf)


def shake(model: Model, load: float, ground: Array, dt: float, mass: float, dashpot: float, farthest: float) -> Run:
    """Shake a standing pier with the `ground` acceleration (m/s²) at each step."""
    return _march(model, load, ground, dt, mass, dashpot, farthest)


def legs(turns: Array, step: float) -> Array:
    """A path from zero through each of the `turns`, in steps no longer than `step`."""
    corners = np.concatenate([[0.0], turns])
    counts = np.maximum(np.ceil(np.abs(np.diff(corners)) / step - 1e-9), 1)
    check_steps(counts.sum())
    marks = np.concatenate([[0.0], counts.cumsum()])
    return np.interp(np.arange(marks[-1] + 1), marks, corners)
