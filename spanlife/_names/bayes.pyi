# Public names; `spanlife` loads each on first use.
from reliability.bayes.network import BeliefNetwork as BeliefNetwork
from reliability.bayes.posterior import Posterior as Posterior
from reliability.bayes.regression import HierarchicalRegression as HierarchicalRegression
from reliability.bayes.sampling import sample_posterior as sample_posterior
from spanlife.studies.girder.study import Girder as Girder
