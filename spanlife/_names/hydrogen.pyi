# Public names; `spanlife` loads each on first use.
from solvers.hydrogen.boundaries import Concentration as Concentration
from solvers.hydrogen.boundaries import Equilibrium as Equilibrium
from solvers.hydrogen.boundaries import Flux as Flux
from solvers.hydrogen.boundaries import Sieverts as Sieverts
from solvers.hydrogen.cracking import HydrogenCracking as HydrogenCracking
from solvers.hydrogen.diffusion import HydrogenDiffusion as HydrogenDiffusion
from solvers.hydrogen.traps import McNabbFosterTrap as McNabbFosterTrap
from solvers.hydrogen.traps import OrianiTrap as OrianiTrap
from solvers.hydrogen.traps import iron_trap_density as iron_trap_density
from spanlife.studies.wire.index import wire_index as wire_index
from spanlife.studies.wire.study import CrackedWire as CrackedWire
