# Public names; `spanlife` loads each on first use.
from femcore.materials import Elastic as Elastic
from femcore.materials import ElasticPlastic as ElasticPlastic
from femcore.mesh import Mesh as Mesh
from meshes import geometry as geometry
from meshes.files import read_mesh as read_mesh
from solvers.fracture.assessment import AssessmentDiagram as AssessmentDiagram
from solvers.fracture.handbook import handbook_k as handbook_k
from solvers.fracture.handbook import straightening_stress as straightening_stress
from solvers.fracture.williams import k_field as k_field
from solvers.fracture.wire import WireCrack as WireCrack
from solvers.solid.conditions import Fix as Fix
from solvers.solid.conditions import Pressure as Pressure
from solvers.solid.conditions import Traction as Traction
from solvers.solid.model import Solid as Solid
