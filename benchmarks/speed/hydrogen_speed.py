"""Hydrogen at an elastic crack tip, meshing included: the case of benchmarks/published/hydrogen_crack_tip.py.

Each side has the cheapest settings found that keep all six values within 2 % of the reference solution, and both step
with the same scheme.
"""

import math

import numpy as np
from comparison import Comparison

RADIUS, TIMES, DISTANCES = 500e-6, (100.0, 1000.0), (10e-6, 20e-6, 50e-6)
DIFFUSIVITY, CAP, AFFINITY = 5e-12, 3585e6, 2e-6 / (8.314462618 * 293)
AMPLITUDE = 2 / 3 * 1.3 * 30e6 / math.sqrt(2 * math.pi)
REFERENCE = (8.02, 2.43, 0.204, 11.96, 4.82, 1.551)


def accurate(values):
    error = np.abs(np.divide(values, REFERENCE) - 1).max()
    if error > 0.02:
        raise RuntimeError(f"The answer is {error:.1%} from the reference solution; the row asks for 2 %.")
    return list(values)


def ours(tip=0.2e-6, growth=0.3, tolerance=1e-3):
    import spanlife as sl

    def stress(points):
        radius = np.hypot(*points.T)
        return AMPLITUDE * np.sqrt((radius + points[:, 0]) / 2) / radius

    history = sl.HydrogenDiffusion(
        mesh=sl.geometry.crack_tip(radius=RADIUS, tip_size=tip, growth=growth),
        diffusivity=DIFFUSIVITY,
        stress=stress,
        stress_cap=CAP,
        boundaries=[sl.Concentration("face", 1)],
        tolerance=tolerance,
    ).solve(TIMES)
    return accurate(history.at([(distance, 0) for distance in DISTANCES]).ravel())


def ngsolve(tip=0.2, grading=0.5, order=2, steps=8, levels=0):
    import ngsolve as ng
    from netgen.geom2d import SplineGeometry

    ng.SetNumThreads(1)
    geometry, radius = SplineGeometry(), RADIUS * 1e6  # in µm, which the mesher prefers
    origin = geometry.AppendPoint(0, 0, maxh=tip, hpref=1)
    corners = ((1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0))
    rim = [geometry.AppendPoint(radius * x, radius * y) for x, y in corners]
    geometry.Append(["line", origin, rim[0]], bc="ligament")
    geometry.Append(["spline3", *rim[:3]], bc="rim")
    geometry.Append(["spline3", *rim[2:]], bc="rim")
    geometry.Append(["line", rim[-1], origin], bc="face")
    mesh = ng.Mesh(geometry.GenerateMesh(maxh=radius / 2, grading=grading))
    if levels:
        mesh.RefineHP(levels, factor=0.25)

    r = ng.sqrt(ng.x**2 + ng.y**2)
    stress = 1e3 * AMPLITUDE * ng.sqrt((r + ng.x) / 2) / r
    weight = ng.exp(AFFINITY * ng.IfPos(stress - CAP, CAP, stress)).Compile()
    space = ng.H1(mesh, order=order, dirichlet="face")
    u, v = space.TnT()
    mass = ng.BilinearForm(weight * u * v * ng.dx, symmetric=True).Assemble().mat
    stiffness = ng.BilinearForm(1e12 * DIFFUSIVITY * weight * ng.grad(u) * ng.grad(v) * ng.dx, symmetric=True)
    stiffness = stiffness.Assemble().mat

    # The unknown is 1 - C / w, which starts at 1 and is 0 on the face; its start enters through the mass matrix.
    deficit, gamma, matrix = ng.GridFunction(space), 1 - math.sqrt(0.5), mass.CreateMatrix()
    deficit.vec.FV().NumPy()[: mesh.nv] = 1
    first, time, values = deficit.vec.CreateVector(), 0.0, []
    for stop in TIMES:
        matrix.AsVector().data = mass.AsVector() + gamma * (stop - time) / steps * stiffness.AsVector()
        stage = matrix.Inverse(space.FreeDofs(), inverse="sparsecholesky") @ mass
        for _ in range(steps):
            first.data = stage * deficit.vec
            first.data = (1 / gamma - 1) * first + (2 - 1 / gamma) * deficit.vec
            deficit.vec.data = stage * first
        values += [(weight * (1 - deficit))(mesh(1e6 * distance, 0)) for distance in DISTANCES]
        time = stop
    return accurate(values)


COMPARISONS = [
    Comparison(
        name="crack-tip diffusion",
        peer_name="NGSolve",
        ours=ours,
        peer=ngsolve,
        tolerance=0.04,
        must=1,
        aim=3,
        repeats=15,
    )
]
