# Public names; `spanlife` loads each on first use.
from solvers.frame.loads import LoadCase as LoadCase
from solvers.frame.loads import Wind as Wind
from solvers.frame.members import Beam as Beam
from solvers.frame.members import Bearing as Bearing
from solvers.frame.members import Catenary as Catenary
from solvers.frame.members import Section as Section
from solvers.frame.members import SectionPoint as SectionPoint
from solvers.frame.members import Tie as Tie
from solvers.frame.model import Frame as Frame
from solvers.frame.parts import Towers as Towers
from solvers.frame.suspension import Cable as Cable
from solvers.frame.suspension import Hangers as Hangers
from solvers.frame.suspension import SideSpan as SideSpan
from solvers.frame.suspension import SuspensionBridge as SuspensionBridge
