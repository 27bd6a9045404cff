"""The finite-element fields of the main-cable study, and their pictures."""

import numpy as np

from femcore.fields.drawing import Picture
from femcore.fields.field import Field, FieldSeries
from femcore.mesh.mesh import Mesh
from solvers.frame.pose import Pose
from spanlife.report.blocks import Block, View
from spanlife.report.numbers import Display, warp_for
from spanlife.studies.main_cable.analysis.steps import Analysis
from spanlife.studies.main_cable.report.charts import section_cells


def fields(analysis: Analysis) -> dict[str, Field | FieldSeries]:
    frame = {"bridge": analysis.pose.field} if analysis.pose else {}
    return {
        **frame,
        "section": _section(analysis),
        "crack": analysis.front.state.field,
        "hydrogen": analysis.place.ageing.growth.history.field(),
    }


def _section(analysis: Analysis) -> FieldSeries:
    """The cells of the governing panel's first map with their mean diameter loss, every ten years, at the medians."""
    deck = analysis.deck
    place = analysis.place
    stages, edges = section_cells(analysis.cables.places.first_maps[analysis.governing].map)
    sectors, rings = stages.shape
    steps = max(48 // sectors, 1)  # quadrilaterals along the arc of each cell
    angles = 2 * np.pi * (np.arange(sectors * steps + 1) / steps - 0.5) / sectors
    radii = np.sqrt(place.load.area / np.pi) * edges
    points = np.stack([np.outer(np.sin(angles), radii), np.outer(np.cos(angles), radii)], axis=-1).reshape(-1, 2)
    corners = np.arange(len(points)).reshape(len(angles), -1)[:-1, :-1].reshape(-1, 1)
    mesh = Mesh(points, {"quad": corners + np.array([0, 1, rings + 2, rings + 1])})
    bands = deck.wire.band_edges
    mapped = np.interp(np.repeat(stages, steps, axis=0).ravel(), [1, 2, 3, 4], (bands[1:] + bands[:-1]) / 2)
    years = sorted({*range(0, deck.years, 10), deck.years})
    scales = analysis.medians.loss_scale(place, np.array([years], dtype=float))[0]
    return FieldSeries(years, [Field(mesh, {}, {"diameter_loss": scale * mapped}) for scale in scales], "years")


def views(analysis: Analysis, display: Display) -> list[Block]:
    depth = analysis.crack_depth
    growth = analysis.place.ageing.growth
    dead = analysis.place.ageing.stress
    reach = growth.critical_distance
    stress = display.unit("Pa", 1e9)
    crack = Picture(
        "von_mises_stress",
        f"von Mises stress ({stress[0]})",
        stress[1],
        limits=(0, 4 * float(f"{0.8 * dead / stress[1]:.1g}")),
        view=(-0.55, 0.3, -1),
        up=(0, 1, 0),
        focus=(depth / 2, analysis.deck.wire.diameter / 2 - 1.1 * depth, 0),
        height=3.4 * depth,
    )
    hydrogen = Picture(
        "concentration",
        "Hydrogen over the content at the faces",
        edges=False,
        focus=(reach, 2 * reach, 0),
        height=7 * reach,
    )
    frame: list[Block] = [_frame_view(analysis.pose, display)] if analysis.pose else []
    return [
        *frame,
        View(
            "crack",
            crack,
            f"A quarter of a wire with a crack {display(depth, 'm', 3)} deep, under dead load: "
            f"K = {display(analysis.front.k1_deepest, 'Pa√m', 3)} at the deepest point.",
        ),
        View(
            "hydrogen",
            hydrogen,
            f"Hydrogen around a crack tip at the threshold, after {growth.history.times[-1]:,.0f} s. The crack comes "
            f"from the left along the lower edge, and advances when the content {display(reach, 'm', 3)} ahead "
            f"reaches {growth.critical:.1f}.",
        ),
    ]


def _frame_view(pose: Pose, display: Display) -> View:
    unit, size = display.unit("N", pose.tensions.max())
    movement = np.linalg.norm(pose.displacements, axis=1).max()
    length = np.ptp(pose.points[:, 0])
    warp = warp_for(0.015 * length, movement)
    picture = Picture(
        "tension", f"Tension ({unit})", size, warp=warp, view=(-0.25, -1, 0.3), height=0.37 * length, size=(1400, 480)
    )
    caption = (
        f"The bridge under a usual year's largest loads. It moves by up to {display(movement, 'm', 3)}, drawn "
        f"{warp:g} times larger; grey is the dead-load shape."
    )
    return View("bridge", picture, caption)
