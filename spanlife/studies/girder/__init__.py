"""The girder study: what a main cable's broken wires do to the stiffening girder (Cho et al. 2017)."""
