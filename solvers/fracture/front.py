"""K and J along a crack front in a 3-D solid."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from femcore.errors import InputError, writing
from femcore.inputs import Array
from solvers.fracture.domain import CONTOUR, EXTENSION, OPENING, driving_forces, rigid_core, virtual_extension
from solvers.fracture.front_domains import FrontDomains
from solvers.fracture.opening import opening_intensities

if TYPE_CHECKING:
    from solvers.solid.state import SolidState


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FrontIntensity:
    """K and J at stations along a front, which lie at `points`, a `distance` from its start.

    Each value is an average between the neighbouring stations. K is √(J E') in a half model; otherwise the modes
    share J as the faces open, slide and tear. `spread` is the range of K over three domains, relative to K.
    """

    distance: Array
    points: Array
    k1: Array
    k2: Array
    k3: Array
    j: Array
    spread: Array
    _state: SolidState = field(repr=False)
    _domains: FrontDomains = field(repr=False)

    def __repr__(self) -> str:
        return (
            f"FrontIntensity({len(self.k1)} stations, k1 from {self.k1.min():.4g} to {self.k1.max():.4g}, "
            f"median spread {np.median(self.spread):.2%})"
        )

    @cached_property
    def routes(self) -> Mapping[str, Array]:
        """K by each method; in mixed mode, the K of mode I that has the same J. If the solid yields, only the first."""
        state, domains = self._state, self._domains
        releases = {CONTOUR: self.j}
        if state.is_elastic:
            core = rigid_core(state.mesh, domains.nodes, domains.distance < 0.3 * domains.radii[0])
            advances = (np.outer(core * hat * ~domains.blocked, (1, 1, 1)) * domains.ahead for hat in domains.hats)
            energies = [virtual_extension(state, advance, 1e-3 * domains.cell_size) for advance in advances]
            releases[EXTENSION] = np.array(energies) / domains.swept
            releases[OPENING] = _openings(state, domains) ** 2 @ _compliances(domains)
        sign = np.where(self.k1 < -np.hypot(self.k2, self.k3), -1, 1)
        modulus = domains.material.crack_modulus()
        return {name: sign * np.sqrt(np.abs(release) * modulus) for name, release in releases.items()}

    def plot(self) -> Any:
        """A Matplotlib figure of K along the front."""
        from matplotlib.figure import Figure

        figure = Figure(figsize=(7, 4), layout="constrained")
        axes = figure.subplots()
        for name, values in {"I": self.k1, "II": self.k2, "III": self.k3}.items():
            if values.any() or name == "I":
                axes.plot(self.distance, values, marker="o", label=f"mode {name}")
        axes.axhline(0, color="grey", linewidth=0.5)
        axes.set(xlabel="Distance along the front", ylabel="K")
        axes.legend()
        return figure

    def save(self, path: str | Path) -> None:
        """Write the stations as CSV."""
        path = Path(path)
        if path.suffix != ".csv":
            raise InputError(f"A front is saved as CSV; end the name {path.name!r} with .csv.")
        table = np.column_stack([self.distance, self.points, self.k1, self.k2, self.k3, self.j, self.spread])
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            np.savetxt(path, table, fmt="%.8g", delimiter=",", header="distance,x,y,z,k1,k2,k3,j,spread", comments="")


def front_intensity(state: SolidState, domains: FrontDomains) -> FrontIntensity:
    """K and J from the work of the driving forces on each station's advance, over the area that it sweeps."""
    push = (driving_forces(state, domains.plateaus[0] > 0) * domains.ahead).sum(axis=1)
    releases = (domains.plateaus * push) @ domains.hats.T / domains.swept
    release, sizes, openings = releases.mean(axis=0), np.sqrt(np.abs(releases)), _openings(state, domains)
    shown = openings**2 @ _compliances(domains)
    k1, k2, k3 = (
        openings.T * np.sqrt(np.divide(np.abs(release), shown, out=np.zeros_like(shown), where=shown > 0)) + 0.0
    )
    return FrontIntensity(
        distance=domains.stations,
        points=state.mesh.points[domains.station_nodes],
        k1=k1,
        k2=k2,
        k3=k3,
        j=release,
        spread=np.ptp(sizes, axis=0) / np.maximum(sizes.mean(axis=0), 0.1 * sizes.max() or 1.0),
        _state=state,
        _domains=domains,
    )


def _openings(state: SolidState, domains: FrontDomains) -> Array:
    """K (stations, modes) from the faces, weighted along the front as the domains weight J."""
    faces = domains.faces
    on_front = [
        np.interp(domains.along[faces.nodes], domains.node_stations, u) for u in state.displacement[domains.nodes].T
    ]
    moves = np.einsum("nij,nj->ni", faces.axes, state.displacement[faces.nodes] - np.column_stack(on_front))
    options = {"halved": domains.halved, "plane_stress": False}
    return np.array(
        [
            opening_intensities(faces.behind, moves, faces.sides, hat[faces.nodes], domains.material, **options)
            for hat in domains.hats
        ]
    )


def _compliances(domains: FrontDomains) -> Array:
    """J per K² in each mode."""
    modulus = domains.material.crack_modulus()
    return 1 / np.array([modulus, modulus, 2 * domains.material.shear_modulus])
