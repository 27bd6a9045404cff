"""Distributions, their correlation, likelihoods of counts, and bundles."""
