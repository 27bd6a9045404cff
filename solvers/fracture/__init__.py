"""Stress intensity and the failure assessment diagram."""
