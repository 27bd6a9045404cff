"""Bayesian inference: posteriors, hierarchical regression and belief networks."""
