"""Hydrogen at an elastic crack tip, meshing included: the case of benchmarks/published/hydrogen_crack_tip.py.

Each side has the cheapest settings found that keep all six values within 2 % of the reference solution, and both step
with the same scheme. The peer's high-order elements need fewer unknowns, on a mesh chosen for these six values. We also
check the inputs and refine the mesh along the whole face, which cannot be switched off.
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


def polar_mesh(rings, sectors, inner, bias):
    """Points, triangles and the face's segments. Rings grow by a constant factor; sectors narrow towards the face."""
    angles = np.pi * (1 - np.linspace(1, 0, sectors + 1) ** bias)
    z = np.append(0, np.outer(np.geomspace(inner, RADIUS, rings), np.exp(1j * angles)))
    nodes = np.arange(1, len(z)).reshape(rings, -1)
    quads = np.stack([nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]], axis=-1).reshape(-1, 4)
    fan, face = np.column_stack([0 * nodes[0, 1:], nodes[0, :-1], nodes[0, 1:]]), np.append(0, nodes[:, -1])
    triangles = np.vstack([fan, quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]])
    return np.column_stack([z.real, z.imag]), triangles, np.column_stack([face[:-1], face[1:]])


def ours(grid=(15, 6, 0.3e-6, 2), tolerance=0.025):
    import spanlife as sl

    def stress(points):
        x, y = points.T
        r = np.sqrt(x**2 + y**2)
        return AMPLITUDE * np.sqrt((r + x) / 2) / r

    points, triangles, face = polar_mesh(*grid)
    history = sl.HydrogenDiffusion(
        mesh=sl.Mesh(points, {"triangle": triangles}, {"face": {"line": face}}),
        diffusivity=DIFFUSIVITY,
        stress=stress,
        stress_cap=CAP,
        boundaries=[sl.Concentration("face", 1)],
        tolerance=tolerance,
    ).solve(TIMES)
    return accurate(history.at([(distance, 0) for distance in DISTANCES]).ravel())


def ngsolve(grid=(6, 2, 0.3e-6, 1), order=4, steps=3):
    import ngsolve as ng
    from netgen import meshing

    ng.SetNumThreads(1)
    points, triangles, face = polar_mesh(*grid)
    cells = meshing.Mesh(dim=2)
    cells.AddPoints(np.pad(1e6 * points, ((0, 0), (0, 1))))  # in µm
    cells.AddElements(dim=2, index=cells.AddRegion("body", dim=2), data=triangles.astype(np.int32), base=0)
    cells.AddElements(dim=1, index=cells.AddRegion("face", dim=1), data=face.astype(np.int32), base=0)
    mesh = ng.Mesh(cells)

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
        repeats=40,
    )
]
