"""Compiled element loops for frames. They call each other, so they share this file.

Each node has three translations and a rotation matrix, updated by spins. The tangent is a symmetric skyline.
"""

import math
from typing import NamedTuple

import numpy as np

from femcore.inputs import Array
from femcore.jit import kernel

Vector = tuple[float, float, float]


class FrameArrays(NamedTuple):
    """A frame as arrays. Members come in the order beams, ties, catenaries, bearings."""

    points: Array  # (nodes, 3)
    ends: Array  # (members, 2)
    axes: Array  # (beams, 3, 3): rows are the axis, the lateral direction and up
    beams: Array  # (beams, 5): EA, GJ, EI vertical, EI lateral, prestress
    ties: Array  # (ties, 2): EA, prestress
    catenaries: Array  # (catenaries, 6): EA, load per length, unstressed length, and the unit vector against the load
    bearings: Array  # (bearings, 6): stiffnesses
    thermal: Array  # (members,): free strains
    equations: Array  # (nodes, 6): -1 where held or absent
    unknowns: Array  # (equations,): places in a flattened (nodes, 6) array
    starts: Array


class FrameState(NamedTuple):
    """What Newton's method changes in place."""

    displacements: Array  # (nodes, 3)
    rotations: Array  # (nodes, 3, 3)
    forces: Array  # (nodes, 6): internal
    tensions: Array  # (members,)
    beam_forces: Array  # (beams, 12): what the two nodes put on each beam
    overshoot: Array  # (members,): the second-order strain of the last step


@kernel
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def _mix(p: float, a: Vector, q: float, b: Vector) -> Vector:
    return p * a[0] + q * b[0], p * a[1] + q * b[1], p * a[2] + q * b[2]


@kernel
def _times(p: float, a: Vector) -> Vector:
    return p * a[0], p * a[1], p * a[2]


@kernel
def _row(table: Array, i: int) -> Vector:
    return table[i, 0], table[i, 1], table[i, 2]


@kernel
def _turn(rotation: Array, a: Vector) -> Vector:
    return _dot(_row(rotation, 0), a), _dot(_row(rotation, 1), a), _dot(_row(rotation, 2), a)


@kernel
def _local_rotation(rotation: Array, axes: Array, r1: Vector, r2: Vector, r3: Vector) -> Vector:
    """The rotation vector from the element's frame (r1, r2, r3) to a node's section."""
    t1, t2, t3 = _turn(rotation, _row(axes, 0)), _turn(rotation, _row(axes, 1)), _turn(rotation, _row(axes, 2))
    skew = (_dot(r3, t2) - _dot(r2, t3), _dot(r1, t3) - _dot(r3, t1), _dot(r2, t1) - _dot(r1, t2))
    sine = math.sqrt(_dot(skew, skew))
    cosine = _dot(r1, t1) + _dot(r2, t2) + _dot(r3, t3) - 1  # both are doubled
    if sine < 0.01 * cosine:  # the series of the arctangent, exact to rounding here
        square = (sine / cosine) ** 2
        return _times((1 - square * (1 / 3 - square * (1 / 5 - square / 7))) / cosine, skew)
    return _times(math.atan2(sine, cosine) / max(sine, 1e-300), skew)


@kernel
def _spin_moment(angle: Vector, moment: Vector) -> Vector:
    """The moment conjugate to a spin, from the one conjugate to the rotation vector `angle`."""
    square = _dot(angle, angle)
    turned = _cross(angle, moment)
    series = 1 / 12 + square / 720 + square**2 / 30240
    return _mix(1.0, _mix(1.0, moment, 0.5, turned), series, _cross(angle, turned))


@kernel
def _beam(
    section: Array,
    axes: Array,
    first: Array,
    second: Array,
    chord: Vector,
    rest: float,
    strain: float,
    overshoot: float,
    rough: bool,
    force: Array,
    tangent: Array,
    work: Array,
) -> float:
    """Corotational Euler-Bernoulli beam (Battini & Pacoste, 2002): fills `force` and `tangent`, returns the tension.

    A step that turns a slender beam also stretches it, by `overshoot`. Leaving that out of the tangent's tension is
    Newton's method on the mixed form, which takes far fewer steps to the same answer. A long step also leaves
    false moments in short beams, so a `rough` tangent omits their terms. An empty `tangent` is skipped.
    """
    length = math.sqrt(_dot(chord, chord))
    r1 = _times(1 / length, chord)
    q1, q2 = _turn(first, _row(axes, 1)), _turn(second, _row(axes, 1))
    mean = _mix(0.5, q1, 0.5, q2)
    normal = _cross(r1, mean)
    across = math.sqrt(_dot(normal, normal))
    r3 = _times(1 / across, normal)
    r2 = _cross(r3, r1)
    a, b = _local_rotation(first, axes, r1, r2, r3), _local_rotation(second, axes, r1, r2, r3)

    axial, twist, vertical, lateral = section[0] / rest, section[1] / rest, section[2] / rest, section[3] / rest
    tension = section[4] + section[0] * strain
    m1 = _spin_moment(a, (twist * (a[0] - b[0]), vertical * (4 * a[1] + 2 * b[1]), lateral * (4 * a[2] + 2 * b[2])))
    m2 = _spin_moment(b, (twist * (b[0] - a[0]), vertical * (2 * a[1] + 4 * b[1]), lateral * (2 * a[2] + 4 * b[2])))
    total = _mix(1.0, m1, 1.0, m2)

    # Rows of `work`, against the twelve global variations: 0-2 the frame's spin, 3-8 local rotations, 9 the stretch.
    work[:] = 0.0
    eta = _dot(mean, r1) / across
    lever1, lever2 = _times(0.5 / across, _cross(q1, r3)), _times(0.5 / across, _cross(q2, r3))
    for i in range(3):
        work[0, i], work[0, 6 + i] = eta * r3[i] / length, -eta * r3[i] / length
        work[0, 3 + i], work[0, 9 + i] = lever1[i], lever2[i]
        work[1, i], work[1, 6 + i] = r3[i] / length, -r3[i] / length
        work[2, i], work[2, 6 + i] = -r2[i] / length, r2[i] / length
        work[3, 3 + i], work[4, 3 + i], work[5, 3 + i] = r1[i], r2[i], r3[i]
        work[6, 9 + i], work[7, 9 + i], work[8, 9 + i] = r1[i], r2[i], r3[i]
        work[9, i], work[9, 6 + i] = -r1[i], r1[i]
    for j in range(12):
        force[j] = tension * work[9, j]
        for i in range(3):
            work[3 + i, j] -= work[i, j]
            work[6 + i, j] -= work[i, j]
            force[j] += m1[i] * work[3 + i, j] + m2[i] * work[6 + i, j]
    if not len(tangent):
        return tension

    # The end forces and moments, less the tension, turn with the frame: rows 10-12 hold their change per spin.
    for block in range(0 if rough else 4):
        k = 3 * block
        carried = (
            force[k] - tension * work[9, k],
            force[k + 1] - tension * work[9, k + 1],
            force[k + 2] - tension * work[9, k + 2],
        )
        about1, about2, about3 = _cross(r1, carried), _cross(r2, carried), _cross(r3, carried)
        for i in range(3):
            work[10, k + i], work[11, k + i], work[12, k + i] = about1[i], about2[i], about3[i]
    shear_y, shear_z = (0.0, 0.0) if rough else ((eta * total[0] + total[1]) / length, total[2] / length)
    pull = (tension - section[0] * overshoot) * length
    for i in range(12):
        turn = twist * (work[3, i] - work[6, i])
        ay, by = vertical * (4 * work[4, i] + 2 * work[7, i]), vertical * (2 * work[4, i] + 4 * work[7, i])
        az, bz = lateral * (4 * work[5, i] + 2 * work[8, i]), lateral * (2 * work[5, i] + 4 * work[8, i])
        stretch = axial * work[9, i] + shear_y * work[1, i] + shear_z * work[2, i]
        spin_y = work[11, i] + pull * work[1, i]
        spin_z = work[12, i] + pull * work[2, i]
        for j in range(12):
            tangent[i, j] = (
                turn * (work[3, j] - work[6, j])
                + ay * work[4, j]
                + by * work[7, j]
                + az * work[5, j]
                + bz * work[8, j]
                + stretch * work[9, j]
                + work[10, i] * work[0, j]
                + spin_y * work[1, j]
                + spin_z * work[2, j]
            )
    return tension


@kernel
def _bar(
    chord: Vector, tension: float, axial: float, rest: float, excess: float, least: float, force: Array, tangent: Array
) -> float:
    """A straight tension-only bar. The tangent, but not the force, keeps a `least` tension so that it is regular.

    As in a beam, the tangent's tension leaves out the `excess` length that the last step added by turning the bar.
    """
    length, stiffness = max(math.sqrt(_dot(chord, chord)), 1e-150), axial / rest
    if tension < 0:
        tension, stiffness = 0.0, 0.0
    sideways = max(tension - stiffness * excess, least) / (length if stiffness else rest)
    for i in range(3):
        force[i], force[3 + i] = -tension * chord[i] / length, tension * chord[i] / length
        for j in range(3):
            tangent[i, j] = (
                (max(stiffness, sideways) - sideways) * chord[i] * chord[j] / length**2 if stiffness else 0.0
            )
        tangent[i, i] += sideways
    return tension


@kernel
def _hang(h: float, v: float, cable: Array, stretch: float) -> tuple[float, float, float, float, float]:
    """Span and rise of an elastic catenary under end forces (h, v) at its lower end, and their derivatives."""
    weight, rest = cable[1], cable[2]
    give, top = rest / cable[0], v + weight * rest
    low, high = math.hypot(h, v), math.hypot(h, top)
    slope = (v + top) / (low + high)
    base = v + low if v > 0 else h * h / (low - v)
    arc = stretch * math.log1p(weight * rest * (1 + slope) / base) / weight
    if v > 0:
        steepening = stretch * rest * h * h * (v + top) / ((top * low + v * high) * low * high)
    else:
        steepening = stretch * (top / high - v / low) / weight
    span, rise = h * (give + arc), give * (v + top) / 2 + stretch * rest * slope
    return span, rise, give + arc - steepening, -stretch * rest * slope * h / (low * high), give + steepening


@kernel
def _catenary_forces(span: float, rise: float, cable: Array, stretch: float) -> tuple[float, float]:
    """Invert `_hang` for rise >= 0: Newton's method, then nested bisection, since span rises with h and rise with v."""
    axial, weight, rest = cable[0], cable[1], cable[2]
    chord, hot = math.hypot(span, rise), rest * stretch
    if chord < hot:
        sag = math.sqrt(3 * (hot**2 - chord**2)) / span
        h, v = weight * span / (2 * sag), weight * (rise / math.tanh(sag) - rest) / 2
    taut = axial * max(chord - hot, 0) / rest + (axial * (weight * span) ** 2 / 24) ** (1 / 3)
    if chord >= hot or h > taut * span / chord:
        h, v = taut * span / chord, taut * rise / chord - weight * rest / 2
    for _ in range(40):
        x, z, xx, xz, zz = _hang(h, v, cable, stretch)
        determinant = xx * zz - xz * xz
        dh, dv = (zz * (span - x) - xz * (rise - z)) / determinant, (xx * (rise - z) - xz * (span - x)) / determinant
        if abs(span - x) <= 1e-13 * span and abs(rise - z) <= 1e-13 * rest:
            return h + dh, v + dv
        h, v = max(h + dh, h / 5), max(v + dv, -weight * rest / 2)
    largest = axial * chord / rest + weight * rest
    lower, upper = math.log(1e-30 * largest), math.log(largest)
    for _ in range(62):
        h, below, above = math.exp((lower + upper) / 2), -weight * rest / 2, largest
        for _ in range(100):
            v = (below + above) / 2
            below, above = (v, above) if _hang(h, v, cable, stretch)[1] < rise else (below, v)
        middle = (lower + upper) / 2
        lower, upper = (middle, upper) if _hang(h, v, cable, stretch)[0] < span else (lower, middle)
    return h, v


@kernel
def _catenary(chord: Vector, cable: Array, stretch: float, force: Array, tangent: Array) -> float:
    """An elastic catenary in the plane of its chord and its load. Returns the tension at its upper end."""
    up = (cable[3], cable[4], cable[5])
    rise = _dot(chord, up)
    level, sign = _mix(1.0, chord, -rise, up), 1.0 if rise >= 0 else -1.0
    span = max(math.sqrt(_dot(level, level)), 1e-12 * cable[2])  # a vertical hanger is the limit of a steep one
    h, v = _catenary_forces(span, abs(rise), cable, stretch)
    _, _, xx, xz, zz = _hang(h, v, cable, stretch)
    determinant, top, along = xx * zz - xz * xz, v + cable[1] * cable[2], _times(1 / span, level)
    first, second = (-v, top) if sign > 0 else (top, -v)
    for i in range(3):
        force[i], force[3 + i] = first * up[i] - h * along[i], second * up[i] + h * along[i]
        for j in range(3):
            mixed = sign * xz * (along[i] * up[j] + up[i] * along[j])
            tangent[i, j] = (zz * along[i] * along[j] - mixed + xx * up[i] * up[j]) / determinant
            tangent[i, j] += h / span * ((i == j) - along[i] * along[j] - up[i] * up[j])
    return math.hypot(h, top)


@kernel
def _ease(chord: Vector, tension: float, excess: float, least: float, tangent: Array) -> None:
    """Scale a catenary's sideways stiffness to its tension without the `excess` length, or to the `least` tension."""
    along = _times(1 / max(math.sqrt(_dot(chord, chord)), 1e-150), chord)
    axial = _dot(along, _turn(tangent, along))
    kept = min(max(tension - axial * excess, least) / tension, 1.0)
    for i in range(3):
        for j in range(3):
            tangent[i, j] = kept * tangent[i, j] + (1 - kept) * axial * along[i] * along[j]


@kernel
def _bearing(stiffness: Array, moved: Vector, first: Array, second: Array, force: Array, tangent: Array) -> None:
    """Six linear springs along and about the global axes, for small rotations."""
    tangent[:] = 0.0
    for i in range(6):
        j, k = (i + 1) % 3, (i + 2) % 3
        gap = moved[i] if i < 3 else (second[k, j] - second[j, k] - first[k, j] + first[j, k]) / 2
        force[i], force[6 + i] = -stiffness[i] * gap, stiffness[i] * gap
        tangent[i, i] = tangent[6 + i, 6 + i] = stiffness[i]
        tangent[i, 6 + i] = tangent[6 + i, i] = -stiffness[i]


@kernel
def assemble(frame: FrameArrays, state: FrameState, least: float, rough: bool, matrix: Array) -> None:
    """Fill the state's forces and tensions, and the tangent `matrix` unless that is empty."""
    force, tangent, work, rows = np.empty(12), np.empty((12, 12)), np.empty((13, 12)), np.empty(12, np.int64)
    points, ends, axes, sections, ties, catenaries, bearings, thermal, equations, _, starts = frame
    displacements, rotations, forces, tensions, beam_forces, overshoot = state
    beams, cables, wanted = len(sections), len(ends) - len(bearings), tangent if len(matrix) else tangent[:0]
    forces[:] = 0.0
    matrix[:] = 0.0
    for member in range(len(ends)):
        one, two = ends[member, 0], ends[member, 1]
        drawn = _mix(1.0, _row(points, two), -1.0, _row(points, one))
        moved = _mix(1.0, _row(displacements, two), -1.0, _row(displacements, one))
        chord, rest = _mix(1.0, drawn, 1.0, moved), math.sqrt(_dot(drawn, drawn))
        extension = _dot(moved, _mix(2.0, drawn, 1.0, moved)) / (rest + math.sqrt(_dot(chord, chord)))
        strain, width, tension = extension / rest - thermal[member], 6, 0.0
        if member < beams:
            first, second, excess = rotations[one], rotations[two], overshoot[member]
            tension = _beam(
                sections[member], axes[member], first, second, chord, rest, strain, excess, rough, force, wanted, work
            )
            for i in range(12):
                beam_forces[member, i] = force[i]
        elif member >= cables:
            _bearing(bearings[member - cables], moved, rotations[one], rotations[two], force, tangent)
        else:
            is_tie, width = member < beams + len(ties), 3
            cable = ties[member - beams] if is_tie else catenaries[member - beams - len(ties)]
            floor, excess = min(max(least, 1e-13 * cable[0]), 1e-6 * cable[0]), overshoot[member] * rest
            if is_tie:
                tension = _bar(chord, cable[1] + cable[0] * strain, cable[0], rest, excess, floor, force, tangent)
            elif cable[1] == 0:
                strain = (rest - cable[2] + extension) / cable[2] - thermal[member]
                tension = _bar(chord, cable[0] * strain, cable[0], cable[2], excess, floor, force, tangent)
            else:
                tension = _catenary(chord, cable, 1 + thermal[member], force, tangent)
                _ease(chord, tension, excess, max(floor, cable[1] * cable[2] / 2), tangent)
            for i in range(3):
                for j in range(3):
                    tangent[3 + i, 3 + j] = tangent[i, j]
                    tangent[i, 3 + j] = tangent[3 + i, j] = -tangent[i, j]
        tensions[member] = tension
        for i in range(width):
            forces[one, i] += force[i]
            forces[two, i] += force[width + i]
            rows[i], rows[width + i] = equations[one, i], equations[two, i]
        for j in range(2 * width if len(matrix) else 0):
            if rows[j] >= 0:
                origin = starts[rows[j] + 1] - 1 - rows[j]
                for i in range(2 * width):
                    if 0 <= rows[i] <= rows[j]:
                        matrix[origin + rows[i]] += (tangent[i, j] + tangent[j, i]) / 2


@kernel
def advance(frame: FrameArrays, state: FrameState, solution: Array, extent: float) -> tuple[float, float]:
    """Apply a step, shortened so that nothing turns far. Returns its full size, and the largest movement."""
    step = np.zeros((len(frame.points), 6))
    size = swing = reach = 0.0
    for node in range(len(step)):
        for i in range(6):
            if frame.equations[node, i] >= 0:
                step[node, i] = solution[frame.equations[node, i]]
                size = max(size, abs(step[node, i]) * (extent if i > 2 else 1.0))
                swing = max(swing, abs(step[node, i]) if i > 2 else 0.0)
    for member in range(len(frame.ends) - len(frame.bearings)):
        one, two = frame.ends[member, 0], frame.ends[member, 1]
        drawn = _mix(1.0, _row(frame.points, two), -1.0, _row(frame.points, one))
        moved = _mix(1.0, _row(step, two), -1.0, _row(step, one))
        swing = max(swing, math.sqrt(_dot(moved, moved) / _dot(drawn, drawn)))
    share = min(1.0, 0.5 / swing)
    for member in range(len(frame.ends) - len(frame.bearings)):
        one, two = frame.ends[member, 0], frame.ends[member, 1]
        drawn = _mix(1.0, _row(frame.points, two), -1.0, _row(frame.points, one))
        chord = _mix(1.0, drawn, 1.0, _mix(1.0, _row(state.displacements, two), -1.0, _row(state.displacements, one)))
        moved, length = _mix(share, _row(step, two), -share, _row(step, one)), math.sqrt(_dot(chord, chord))
        after = _mix(1.0, chord, 1.0, moved)
        excess = math.sqrt(_dot(after, after)) - _dot(after, chord) / length if _dot(after, chord) > 0 else 0.0
        state.overshoot[member] = excess / math.sqrt(_dot(drawn, drawn))
    for node in range(len(step)):
        for i in range(3):
            state.displacements[node, i] += share * step[node, i]
            reach = max(reach, abs(state.displacements[node, i]))
        spin = _times(share, (step[node, 3], step[node, 4], step[node, 5]))
        angle, rotation = math.sqrt(_dot(spin, spin)), state.rotations[node]
        if angle > 0:  # Rodrigues' formula, column by column
            sine, versine = math.sin(angle) / angle, 2 * (math.sin(angle / 2) / angle) ** 2
            for j in range(3):
                once = _cross(spin, (rotation[0, j], rotation[1, j], rotation[2, j]))
                change = _mix(sine, once, versine, _cross(spin, once))
                for i in range(3):
                    rotation[i, j] += change[i]
    return size, reach
