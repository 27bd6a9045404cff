# Public names; `spanlife` loads each on first use.
from solvers.hydrogen.cracking import HydrogenCracking as HydrogenCracking
from solvers.hydrogen.diffusion import Concentration as Concentration
from solvers.hydrogen.diffusion import HydrogenDiffusion as HydrogenDiffusion
