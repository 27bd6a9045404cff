"""The 461-node suspension bridge of benchmarks/published/model_bridges.py, against OpenSeesPy."""

import runpy
from functools import cache
from pathlib import Path
from types import FunctionType, SimpleNamespace

import numpy as np
from comparison import Comparison

SAMPLES = 1000
PEER_SAMPLES = 50  # the first of the same samples
NODES, CABLE = ("deck 42", "deck 62", "deck 82"), "cable -10 11"


@cache
def builder():
    return runpy.run_path(str(Path(__file__).parents[1] / "published" / "model_bridges.py"))["suspension_bridge"]


@cache
def plain_model():
    """The same model as plain records, so that the peer loads none of our solvers."""

    def member(start, end, **given):
        return SimpleNamespace(start=start, end=end, **given)

    plain = SimpleNamespace(Section=SimpleNamespace, Frame=SimpleNamespace, Beam=member, Tie=member)
    names = builder().__globals__ | {"sl": plain}
    names["section"] = FunctionType(names["section"].__code__, names)
    return FunctionType(builder().__code__, names)()


def draws():
    """Factors on the cables' areas in the three spans, and on the dead and the live load."""
    return np.random.default_rng(1).uniform((0.8, 0.8, 0.8, 0.95, 0.7), (1, 1, 1, 1.05, 1.3), (SAMPLES, 5))


def cables():
    return {f"cable {y} {i}": (i > 10) + (i > 50) for y in (-10, 10) for i in range(62)}


def our_answer(pose):
    return [*(pose.displacement(node)[2] for node in NODES), pose.tension(CABLE)]


def our_solve():
    frame, dead, live = builder()()
    return our_answer(frame.solve(dead | live))


def our_samples():
    frame, *loads = builder()()
    dead, live = (np.array([case.get(node, (0, 0, 0)) for node in frame.nodes]) for case in loads)
    spans, answers = cables(), []
    start = frame.solve(dead + live, area_factors=dict.fromkeys(spans, 0.9))
    for *areas, heavier, busier in draws().tolist():
        factors = {name: areas[span] for name, span in spans.items()}
        answers.append(our_answer(frame.solve(heavier * dead + busier * live, area_factors=factors, start=start)))
    return answers[:PEER_SAMPLES]


def peer_model(factors, algorithm):
    """Builds the model, with a load step for each row of dead and live `factors`. Returns how to read its answer."""
    import openseespy.opensees as ops

    frame, *loads = plain_model()
    nodes, members = ({name: tag for tag, name in enumerate(named, 1)} for named in (frame.nodes, frame.members))
    beams = [item for item in frame.members.values() if hasattr(item, "section")]
    turning = {end for beam in beams for end in (beam.start, beam.end)}
    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", 6)
    for name, point in frame.nodes.items():
        ops.node(nodes[name], *map(float, point))
        held = frame.supports.get(name, "").replace("fixed", "x y z rx ry rz").replace("pinned", "x y z").split()
        held += [] if name in turning else ["rx", "ry", "rz"]
        if held:
            ops.fix(nodes[name], *(int(word in held) for word in ("x", "y", "z", "rx", "ry", "rz")))
    ops.geomTransf("Corotational", 1, 0.0, 0.0, 1.0)
    ops.geomTransf("Corotational", 2, 1.0, 0.0, 0.0)
    for name, item in frame.members.items():
        tag, ends = members[name], (nodes[item.start], nodes[item.end])
        if s := getattr(item, "section", None):
            sizes = s.area, s.youngs_modulus, s.shear_modulus, s.torsion, s.i_vertical, s.i_lateral
            ops.element("elasticBeamColumn", tag, *ends, *map(float, sizes), 1 + name.startswith("leg"))
        else:
            ops.uniaxialMaterial("Elastic", 2 * tag, item.axial_stiffness)
            ops.uniaxialMaterial("InitStrainMaterial", 2 * tag + 1, 2 * tag, item.prestress / item.axial_stiffness)
            ops.element("corotTruss", tag, *ends, 1.0, 2 * tag + 1)
    for tag, (case, values) in enumerate(zip(loads, np.transpose(factors).tolist(), strict=True), 1):
        ops.timeSeries("Path", tag, "-dt", 1.0, "-values", 0.0, *values, values[-1])
        ops.pattern("Plain", tag, tag)
        for name, force in case.items():
            ops.load(nodes[name], *map(float, force), 0.0, 0.0, 0.0)
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system("BandSPD")
    ops.test("NormDispIncr", 1e-8, 100)
    ops.algorithm(*algorithm)
    ops.integrator("LoadControl", 1.0)
    ops.analysis("Static")

    def step():
        if ops.analyze(1):
            raise RuntimeError("OpenSees did not converge")
        return [*(ops.nodeDisp(nodes[node], 3) for node in NODES), ops.basicForce(members[CABLE])[0]]

    return ops, members, step


def peer_solve(algorithm=("KrylovNewton",)):
    return peer_model([(1, 1)], algorithm)[2]()


def peer_samples(algorithm=("KrylovNewton",)):
    """One model for all samples: the areas are updated in place, and each starts from the one before."""
    samples, answers = draws()[:PEER_SAMPLES], []
    ops, members, step = peer_model(samples[:, 3:], algorithm)
    spans = [[members[name] for name, span in cables().items() if span == wanted] for wanted in range(3)]
    for areas in samples[:, :3].tolist():
        for area, tags in zip(areas, spans, strict=True):
            ops.setParameter("-val", area, "-ele", *tags, "A")
        answers.append(step())
    return answers


SHARED = {"peer_name": "OpenSeesPy", "tolerance": 1e-4}
COMPARISONS = [
    Comparison(
        name="Suspension bridge, one solve", ours=our_solve, peer=peer_solve, must=5, aim=10, repeats=15, **SHARED
    ),
    Comparison(
        name="Suspension bridge, 1,000 samples",
        ours=our_samples,
        peer=peer_samples,
        must=15,
        aim=50,
        repeats=3,
        peer_scale=SAMPLES / PEER_SAMPLES,
        **SHARED,
    ),
]
