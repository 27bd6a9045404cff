"""Compiled material laws, fibre sections, and the march of a cantilever through a history of displacement or shaking.

The unknowns are the axial strain of each element and the curvature of each section. In a cantilever they fix the nodal
displacements, so the stiffness falls into one small block for each element, joined only by the force at the top.
Compression is negative, and a fibre's strain is ε − y κ. The records are laid out in `fibres.py`.
"""

import math
from typing import Any

import numpy as np

from femcore.inputs import Array
from femcore.jit import kernel

Record = Any
Model = tuple[Array, Array, Array, Array, Array, Array]  # sections, nodes, strips, concrete laws, their memory, bars
Control = tuple[float, float, float]  # (a, b, c) of the condition at the top: a Δ + b (base moment / height) = c

STRIPS = 40  # of the core, then as many of the cover
LEAST, PLASTIC, UNLOADING, MOST, SECANT = range(5)  # what a concrete fibre remembers
DONE, COLLAPSED, STUCK = range(3)
DISPLACEMENT, SHEAR, YIELDING, SPALLING, CRUSHING, RUPTURE = range(6)  # columns of a history; the last four are ratios

TOLERANCE = 1e-8  # on the correction to any fibre's strain
_LONGEST_MOVE = 3e-3  # in strain; a longer one may leap over the nearest equilibrium
_ITERATIONS = 120
_FINEST = 64  # parts of a step
_SQUASHED = -0.2


@kernel
def _envelope(law: Record, strain: float) -> tuple[float, float]:
    """Stress and tangent of concrete on first loading: Popovics's curve, and exponential decay once cracked."""
    if strain < 0:
        if strain < -law.crushing:
            return 0.0, 0.0
        ratio, r = -strain / law.peak_strain, law.exponent
        power = ratio**r
        secant = law.strength / law.peak_strain * r / (r - 1 + power)
        return secant * strain, secant * (r - 1) * (1 - power) / (r - 1 + power)
    if strain > law.opening:
        return 0.0, 0.0
    stress = law.modulus * law.cracking * math.exp(law.decay * (strain - law.cracking))
    return stress, stress * law.decay


@kernel
def _unloading(law: Record, strain: float) -> tuple[float, float, float]:
    """The least strain, the plastic strain and the unloading slope after a new compression (Karsan and Jirsa)."""
    if strain < -law.crushing:
        return -np.inf, 0.0, 0.0
    stress, ratio = _envelope(law, strain)[0], -strain / law.peak_strain
    plastic = -law.peak_strain * (0.145 * ratio**2 + 0.13 * ratio if ratio < 2 else 0.707 * (ratio - 2) + 0.834)
    plastic = max(plastic, strain - stress / law.modulus)
    return strain, plastic, stress / (strain - plastic)


@kernel
def _backbone(bar: Record, strain: float) -> tuple[float, float]:
    if strain <= bar.e1:
        return bar.modulus * strain, bar.modulus
    if strain <= bar.e2:
        slope = (bar.s2 - bar.s1) / (bar.e2 - bar.e1)
        return bar.s1 + slope * (strain - bar.e1), slope
    slope = (bar.s3 - bar.s2) / (bar.e3 - bar.e2)
    if strain > bar.e3 and slope <= 0:
        return bar.s3, 0.0
    return bar.s2 + slope * (strain - bar.e2), slope


@kernel
def _steel(bar: Record, strain: float, accept: bool) -> tuple[float, float]:
    """Stress and tangent of the peak-oriented hysteretic law. Signs are flipped so that the step is positive."""
    step = strain - bar.strain
    if step == 0:
        return bar.stress, bar.tangent
    sign = 1.0 if step > 0 else -1.0
    ahead, behind, zero = (bar.high, bar.low, bar.zero_up) if step > 0 else (bar.low, bar.high, bar.zero_down)
    now, last = sign * strain, sign * bar.stress
    if now >= ahead:
        ahead = now
        stress, tangent = _backbone(bar, now)
    else:
        loading = unloading = bar.modulus
        if bar.beta > 0:
            loading /= max(1.0, ahead / bar.e1) ** bar.beta
            unloading /= max(1.0, behind / bar.e1) ** bar.beta
        if sign != bar.direction and last <= 0:
            zero = sign * bar.strain - last / unloading
            if behind > bar.e1:
                spent = (bar.work - last**2 / (2 * unloading)) / bar.full_work
                ahead *= 1 + bar.ductility_damage * (behind / bar.e1 - 1) + bar.energy_damage * spent
        ahead = max(ahead, bar.e1)
        if now < zero:
            stress, tangent = last + unloading * abs(step), unloading
            if stress > 0:
                stress, tangent = 0.0, 0.0
        else:
            goal = _backbone(bar, ahead)[0]
            pinch = zero + bar.pinch_x * (ahead - (1 - bar.pinch_y) * goal / loading - zero)
            if now < pinch:
                tangent = bar.pinch_y * goal / (pinch - zero)
                stress = tangent * (now - zero)
            else:
                tangent = (1 - bar.pinch_y) * goal / (ahead - pinch)
                stress = bar.pinch_y * goal + tangent * (now - pinch)
            if last + loading * abs(step) < stress:
                stress, tangent = last + loading * abs(step), loading
    if accept:
        bar.work += (last + stress) / 2 * abs(step)
        bar.strain, bar.stress, bar.tangent, bar.direction = strain, sign * stress, tangent, sign
        if step > 0:
            bar.high, bar.zero_up = ahead, zero
        else:
            bar.low, bar.zero_down = ahead, zero
    return sign * stress, tangent


@kernel
def _respond(model: Model) -> None:
    """Each section's forces and tangent at its trial strains, from the last accepted memory."""
    sections, _, strips, laws, memory, bars = model
    for s in range(len(sections)):
        section = sections[s]
        axial, curvature = section.strain, section.curvature
        force = moment = ea = ey = ei = 0.0
        fresh = 0
        # Nearly every fibre is on a straight branch. This loop has no jumps, so that it vectorises.
        for f in range(strips.shape[1]):
            y, area, plastic = strips[0, f], strips[1, f], memory[s, PLASTIC, f]
            strain, secant, unloading = axial - y * curvature, memory[s, SECANT, f], memory[s, UNLOADING, f]
            beyond = (strain < memory[s, LEAST, f]) | (strain > memory[s, MOST, f])
            slope = secant if strain > 0 else (unloading if strain <= plastic else 0.0)
            stiffness = 0.0 if beyond else slope * area
            pull = stiffness * (strain if strain > 0 else strain - plastic)
            force, moment, fresh = force + pull, moment - pull * y, fresh + beyond
            ea, ey, ei = ea + stiffness, ey - stiffness * y, ei + stiffness * y * y
        section.fresh = fresh
        for f in range(strips.shape[1] if fresh else 0):
            y, area = strips[0, f], strips[1, f]
            strain = axial - y * curvature
            if strain < memory[s, LEAST, f] or strain > memory[s, MOST, f]:
                stress, slope = _envelope(laws[s, f // STRIPS], strain)
                force, moment = force + stress * area, moment - stress * area * y
                ea, ey, ei = ea + slope * area, ey - slope * area * y, ei + slope * area * y * y
        for b in range(bars.shape[1]):
            bar = bars[s, b]
            y, area = bar.y, bar.area
            strain = axial - y * curvature
            if max(bar.high, bar.low, abs(strain)) <= bar.e1:
                stress, slope = bar.modulus * strain, bar.modulus
            else:
                stress, slope = _steel(bar, strain, False)
            force, moment = force + stress * area, moment - stress * area * y
            ea, ey, ei = ea + slope * area, ey - slope * area * y, ei + slope * area * y * y
        section.force, section.moment, section.ea, section.ey, section.ei = force, moment, ea, ey, ei


@kernel
def _accept(model: Model, row: Array) -> bool:
    """Remember the trial state, and put its damage ratios in `row`. False if some section's whole core has crushed."""
    sections, _, strips, laws, memory, bars = model
    stands = True
    for s in range(len(sections)):
        section = sections[s]
        axial, curvature = section.strain, section.curvature
        section.last_strain, section.last_curvature = axial, curvature
        section.peak_curvature = max(section.peak_curvature, abs(curvature))
        for f in range(strips.shape[1] if section.fresh > 0 else 0):
            law, strain = laws[s, f // STRIPS], axial - strips[0, f] * curvature
            if strain < memory[s, LEAST, f]:
                memory[s, LEAST, f], memory[s, PLASTIC, f], memory[s, UNLOADING, f] = _unloading(law, strain)
                if f < STRIPS and strain < -law.crushing:
                    section.core_left -= strips[1, f] > 0
            elif strain > memory[s, MOST, f]:
                memory[s, MOST, f] = strain if strain <= law.opening else np.inf
                memory[s, SECANT, f] = _envelope(law, strain)[0] / strain
        stands &= section.core_left > 0
        row[CRUSHING] = max(row[CRUSHING], (section.core_radius * abs(curvature) - axial) / laws[s, 0].crushing)
        row[SPALLING] = max(row[SPALLING], (section.radius * abs(curvature) - axial) / laws[s, 1].crushing)
        for b in range(bars.shape[1]):
            bar = bars[s, b]
            strain = axial - bar.y * curvature
            _steel(bar, strain, True)
            # A severed bar counts too, so that more corrosion never delays a damage state.
            if abs(strain) > row[YIELDING] * bar.e1:
                row[YIELDING] = abs(strain) / bar.e1
            if strain > row[RUPTURE] * bar.rupture:
                row[RUPTURE] = strain / bar.rupture
            if strain > bar.rupture:
                bar.area = 0.0
    return stands


@kernel
def _unbalance(sections: Array, nodes: Array, load: float, push: float) -> tuple[float, float]:
    """Set the residuals under the axial `load` and a base moment of `push` times the height.

    Returns the top's displacement, and the work of the residuals on the last correction. P-Delta acts on each chord.
    """
    each, height = len(sections) // (len(nodes) - 1), nodes[-1]
    sway = turn = work = 0.0
    for e in range(len(nodes) - 1):
        length = nodes[e + 1] - nodes[e]
        gain = turn * length
        for s in range(each * e, each * e + each):
            kink = sections[s].weight * sections[s].curvature
            gain, turn = gain + kink * (nodes[e + 1] - sections[s].x), turn + kink
        for s in range(each * e, each * e + each):
            sections[s].sway = sway + gain * (sections[s].x - nodes[e]) / length
        sway += gain
    lean = sway / height
    for s in range(len(sections)):
        at = sections[s]
        at.lost_force = at.weight * (-load - at.force)
        at.lost_moment = at.weight * (push * (height - at.x) + load * (lean * at.x - at.sway) - at.moment)
        work += at.lost_force * at.d_strain + at.lost_moment * at.d_curvature
    return sway, work


@kernel
def _pivot(value: float, least: float, convex: bool) -> float:
    return value if value < -least and not convex else max(abs(value), least)


@kernel
def _factor(sections: Array, nodes: Array, convex: bool) -> tuple[float, float, int]:
    """Solve each element's block for its residual and for a unit push. `convex` makes every pivot positive.

    Returns the top's displacement under each of the two, and the count of negative pivots.
    """
    each, height = len(sections) // (len(nodes) - 1), nodes[-1]
    pair, creep, flexibility, negative = each - 1.0, 0.0, 0.0, 0
    for e in range(len(nodes) - 1):
        one, two = sections[each * e], sections[each * e + each - 1]
        w, b1, b2 = one.weight, one.weight * one.ey, pair * one.weight * two.ey
        over0 = 1 / _pivot(w * (one.ea + pair * two.ea), w * one.least_ea, convex)
        over1 = 1 / _pivot(w * one.ei - b1 * b1 * over0, w * one.least_ei, convex)
        link = -b1 * b2 * over0 * over1
        over2 = pair / _pivot(w * two.ei - b2 * b2 * over0 + link * b1 * b2 * over0, w * one.least_ei, convex)
        negative += (over0 < 0) + (over1 < 0) + (over2 < 0)
        arm1, arm2 = w * (height - one.x), pair * w * (height - two.x)
        r0 = (one.lost_force + pair * two.lost_force) * over0
        r1 = one.lost_moment - b1 * r0
        two.d_curvature = d2 = (two.lost_moment - b2 * r0 - link * r1) * over2
        one.d_curvature = d1 = r1 * over1 - link * d2
        one.d_strain = two.d_strain = r0 - (b1 * d1 + b2 * d2) * over0
        two.unit_curvature = u2 = (arm2 - link * arm1) * over2
        one.unit_curvature = u1 = arm1 * over1 - link * u2
        one.unit_strain = two.unit_strain = -(b1 * u1 + b2 * u2) * over0
        creep, flexibility = creep + arm1 * d1 + arm2 * d2, flexibility + arm1 * u1 + arm2 * u2
    return creep, flexibility, negative


@kernel
def _correct(sections: Array, nodes: Array, sway: float, push: float, control: Control) -> tuple[float, float, float]:
    """Newton's correction, turned downhill where the tangent is unstable.

    Returns its largest fibre strain, the residuals' work on it, and the change of the push.
    """
    a, b, c = control
    creep = flexibility = size = work = 0.0
    for attempt in range(2):
        creep, flexibility, negative = _factor(sections, nodes, attempt == 1)
        if negative == 0 or (negative == 1 and a > 0 and a * flexibility + b < 0):
            break
    change = (c - a * (sway + creep) - b * push) / (a * flexibility + b)
    for s in range(len(sections)):
        at = sections[s]
        at.d_strain += change * at.unit_strain
        at.d_curvature += change * at.unit_curvature
        size = max(size, abs(at.d_strain) + at.radius * abs(at.d_curvature))
        work += at.lost_force * at.d_strain + at.lost_moment * at.d_curvature
    return size, work, change


@kernel
def balance(model: Model, load: float, push: float, control: Control, tolerance: float) -> tuple[int, float, float]:
    """Newton's method with a line search, from the present trial state. Returns the outcome, sway and push."""
    sections, nodes = model[0], model[1]
    sway, on_path = _unbalance(sections, nodes, load, push)[0], False
    for _ in range(_ITERATIONS):
        size, start, change = _correct(sections, nodes, sway, push, control)
        if not math.isfinite(start + change):
            break
        if on_path and size < tolerance:
            return DONE, sway, push
        share, taken, squashed = min(1.0, _LONGEST_MOVE / size), 0.0, False
        low, high, work_low, work_high = 0.0, share, start, 0.0
        for search in range(12):
            for s in range(len(sections)):
                sections[s].strain += (share - taken) * sections[s].d_strain
                sections[s].curvature += (share - taken) * sections[s].d_curvature
                squashed |= sections[s].strain < _SQUASHED
            push, taken = push + (share - taken) * change, share
            _respond(model)
            sway, work = _unbalance(sections, nodes, load, push)
            if not on_path or start <= 0 or abs(work) < 0.5 * start or (search == 0 and work > 0):
                break
            if work > 0:
                low, work_low = share, work
            else:
                high, work_high = share, work
            share = low + (high - low) * min(max(work_low / (work_low - work_high), 0.1), 0.9)
        if squashed:
            return COLLAPSED, sway, push
        on_path |= taken == 1.0
    return STUCK, sway, push


@kernel
def restore(model: Model) -> None:
    """Go back to the last accepted state."""
    sections = model[0]
    for s in range(len(sections)):
        sections[s].strain, sections[s].curvature = sections[s].last_strain, sections[s].last_curvature
    _respond(model)


@kernel
def march(
    model: Model, load: float, path: Array, dt: float, mass: float, damping: float, farthest: float
) -> tuple[int, Array, int]:
    """From a balanced trial state, follow a `path`: of the top's displacement, or of ground acceleration if `mass` > 0.

    Newmark's average acceleration rule; a step that fails is halved. A sway beyond `farthest` is a collapse.
    Returns the outcome, a row for each point reached, and the number of halvings.
    """
    history, height = np.zeros((len(path), 6)), model[1][-1]
    rest = _unbalance(model[0], model[1], load, 0.0)[0]
    sway, push, velocity, acceleration, halvings = rest, load * rest / height, 0.0, -path[0], 0
    _accept(model, history[0])
    for n in range(1, len(path)):
        done, part, row = 0, _FINEST, history[n]
        while done < _FINEST:
            h, goal = dt * part / _FINEST, path[n - 1] + (path[n] - path[n - 1]) * (done + part) / _FINEST
            control = (1.0, 0.0, rest + goal)
            if mass > 0:
                spring = 4 * mass / h**2 + 2 * damping / h
                known = spring * sway + mass * (4 * velocity / h + acceleration - goal) + damping * velocity
                control = (spring - load / height, 1.0, known)
            outcome, new_sway, new_push = balance(model, load, push, control, TOLERANCE)
            if outcome != DONE:
                if part == 1:
                    return outcome, history[:n], halvings
                restore(model)
                part, halvings = part // 2, halvings + 1
                continue
            new_velocity = 2 * (new_sway - sway) / h - velocity
            acceleration = 2 * (new_velocity - velocity) / h - acceleration
            sway, push, velocity, done = new_sway, new_push, new_velocity, done + part
            row[DISPLACEMENT], row[SHEAR] = sway - rest, push - load * sway / height
            if not _accept(model, row) or abs(sway - rest) > farthest:
                return COLLAPSED, history[: n + 1], halvings
    return DONE, history, halvings


@kernel
def strain_through(model: Model, strains: Array) -> Array:
    """The axial force of the first section along a history of uniform strain."""
    forces, row = np.empty(len(strains)), np.zeros(6)
    for n in range(len(strains)):
        model[0][0].strain = strains[n]
        _respond(model)
        forces[n] = model[0][0].force
        _accept(model, row)
    return forces
