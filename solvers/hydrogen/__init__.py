"""Stress-assisted hydrogen diffusion and the cracking that it drives."""
