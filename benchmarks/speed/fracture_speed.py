"""K at the deepest point of 30 wire cracks, in tension and bending, meshing included."""

import math

from comparison import Comparison

CRACKS = [(0.05 * step, aspect) for aspect in (0.0, 0.5, 1.0) for step in range(1, 11)]


def ours():
    import spanlife as sl

    fronts = [sl.WireCrack(diameter=5e-3, depth=5e-3 * depth, aspect=aspect).solve() for depth, aspect in CRACKS]
    return [factor for front in fronts for factor in (front.y_tension, front.y_bending)]


def peer_mesh(depth, aspect):
    """A quarter of a wire of unit diameter, refined geometrically towards the front."""
    import ngsolve
    from netgen import occ

    body = occ.Cylinder((0, 0, 0), occ.Z, r=0.5, h=1.5) * occ.Box((0, -1, -1), (1, 1, 3))
    if aspect:
        outline = occ.WorkPlane().MoveTo(0, 0.5).Ellipse(depth / aspect, depth).Face()
    else:
        outline = occ.WorkPlane().MoveTo(-1, 0.5 - depth).Rectangle(2, 1).Face()
    shape = occ.Glue([body, body.faces.Min(occ.Z) * outline])
    flat = sorted((face for face in shape.faces if face.center.z < 1e-9), key=lambda face: face.center.y)
    flat[0].name, shape.faces.Min(occ.X).name, shape.faces.Max(occ.Z).name = "ligament", "symmetry", "end"
    flat[1].name = "face"
    for edge in set(flat[0].edges) & set(flat[1].edges):
        edge.hpref, edge.maxh = 1, depth / (3 + 4 * aspect * depth)
    mesh = ngsolve.Mesh(occ.OCCGeometry(shape).GenerateMesh(maxh=0.5, grading=0.45, curvaturesafety=1))
    mesh.RefineHP(levels=2, factor=0.2)
    mesh.Curve(3)
    return mesh


def peer_factors(depth, aspect):
    """Order 3 on a coarse mesh, the cheapest setting found that reaches about 1 %. Order 2 needs twice the time."""
    import ngsolve as ng
    import numpy as np

    mesh = peer_mesh(depth, aspect)
    space = ng.VectorH1(mesh, order=3, dirichletx="symmetry", dirichletz="ligament")
    trial, test = space.TnT()
    shear, lame = 1 / 2.6, 0.3 / (1.3 * 0.4)
    form = ng.BilinearForm(space, symmetric=True)
    strains = ng.InnerProduct(ng.Sym(ng.Grad(trial)), ng.Sym(ng.Grad(test)))
    form += (2 * shear * strains + lame * ng.div(trial) * ng.div(test)).Compile() * ng.dx
    form.Assemble()
    free = space.FreeDofs()
    free[space.Range(1).start] = False
    inverse = form.mat.Inverse(free, inverse="sparsecholesky")

    # The virtual advance: towards the axis, and fading with distance from its deepest point.
    x, y, z = ng.x, ng.y, ng.z
    reach = (0.5 - 0.3 * aspect * depth) * min(depth / max(aspect, 1e-9), math.sqrt(depth * (1 - depth)))
    radius = ng.sqrt((aspect * x) ** 2 + (y - 0.5) ** 2)
    distance = ng.sqrt((radius - depth) ** 2 + z**2) / (0.9 * depth)
    weight = ng.IfPos(1 - distance, (1 - distance**2) ** 2, 0) * ng.IfPos(reach - x, (1 - (x / reach) ** 2) ** 2, 0)
    advance = ng.GridFunction(ng.H1(mesh, order=2, dirichlet="default"))
    advance.Set(weight.Compile())
    advance.vec[~advance.space.FreeDofs()] = 0  # on the wire's surface
    along = np.linspace(0, reach, 41)
    heights = 0.5 - np.sqrt(depth**2 - (aspect * along) ** 2)
    swept = np.trapezoid(advance(mesh(along, heights, 0 * along + 1e-9)).ravel(), along)
    near = ng.BitArray(ng.Integrate(advance**2, mesh, element_wise=True, order=2).NumPy() > 1e-30)

    factors = []
    for traction in (1, 2 * y):
        displacement = ng.GridFunction(space)
        displacement.vec.data = inverse * ng.LinearForm(traction * test[2] * ng.ds("end")).Assemble().vec
        gradient, slope = ng.Grad(displacement), ng.Grad(advance)
        stress = 2 * shear * ng.Sym(gradient) + lame * ng.Trace(gradient) * ng.Id(3)
        density = ng.InnerProduct(stress, gradient) / 2 * slope[1] - (stress * slope) * gradient[:, 1]
        release = 2 * ng.Integrate(density.Compile() * ng.dx(definedonelements=near), mesh) / swept
        factors.append(math.sqrt(release / 0.91 / (math.pi * depth)))
    return factors


def peer():
    return [factor for crack in CRACKS for factor in peer_factors(*crack)]


# Each side is within about 1 % of the reference solution, so the two may differ by twice that.
COMPARISONS = [
    Comparison(
        name="3-D wire K to 1 %, 30 cracks",
        peer_name="NGSolve",
        ours=ours,
        peer=peer,
        tolerance=0.02,
        must=0.5,
        aim=2,
        repeats=3,
    )
]
