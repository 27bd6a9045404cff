"""The main-cable study."""

from typing import ClassVar

from femcore.inputs import checked
from reliability.jobs.batch import Batch
from spanlife.studies.main_cable.inputs.deck import CableDeck
from spanlife.study.base import Findings, Study


@checked
class MainCable(CableDeck, Study):
    """The safety of a bridge's parallel-wire main cables in each year of its age.

    The bridge fails in a year when, in any panel, the model error times the strength is below the dead force plus
    that year's largest live force.

    Parameters
    ----------
    bridge : CableForces or SuspensionBridge
        The forces in one cable, or a frame to find them with.
    wire : Wire
    panels : list of InspectedPanel
        Every opening of every panel.
    corrosion : Corrosion
    cracks : Cracks
    hydrogen : Hydrogen
    loads : BridgeLoads
        Only with a `SuspensionBridge`.
    model_error, strength_factor : number or distribution, 0.3 to 3
        Factors on the cable's strength, and on the tested mean strengths.
    target : Target
    bands : int, 1 to 20
        The cable bands over which a broken wire regains its load.
    cables : list of str, optional
        The names of all the cables. By default there are two, named by the panels.
    history : list of works
        What has been done: `Dehumidify`, `RestrictTraffic`, `AddStrands`, `ShedDeadLoad`, `SpliceWires`.
    evidence : list
        `StageCount`, `BrokenWires`, `BreakCounts`, `StrengthLost`, `TensileTests` and `Survived`.
    uninspected : Uninspected, optional
        How the panels never opened differ. Without it the answer covers the opened ones only.
    plans : list of works
        What might be done. Each is compared with doing nothing more.
    costs : Costs, optional
    opening : Opening, optional
        The cost and the error of the next opening, which is priced if there are `plans` and `costs`.
    least_safety_factor : float, 1 to 10
        The threshold for strength over the working force.
    tian_route : bool
        Whether to add the index as Tian et al. find it.
    sensitivity : bool
        Whether to vary each assumed input, to search for each plan's latest start, and to price the next opening.
        With `opening` that is priced in any case.
    years : int, 1 to 300
        The last year.
    precision : float, 0.005 to 0.2
        The standard error wanted of each index.
    units : "SI" or "US"
        For the report.
    title, note : str
        The report's heading, and a text under its answer.
    """

    kind: ClassVar[str] = "main-cable"

    def _analyse(self, batch: Batch, seed: int) -> Findings:
        from spanlife.studies.main_cable.analysis.steps import analyse
        from spanlife.studies.main_cable.report.values import findings

        return findings(analyse(self, batch, seed))
