# Public names; `spanlife` loads each on first use.
from reliability.failure import failure_probability as failure_probability
from reliability.over_time import failure_over_time as failure_over_time
from reliability.sobol import sobol_indices as sobol_indices
from reliability.surfaces import read_surface as read_surface
from reliability.surfaces import response_surface as response_surface
from reliability.systems import system_probability as system_probability
from reliability.variables import gumbel as gumbel
from reliability.variables import logit_normal as logit_normal
from reliability.variables import lognormal as lognormal
from reliability.variables import normal as normal
from reliability.variables import uniform as uniform
from reliability.variables import weibull as weibull
