"""The place from which users' own studies import their base. It lives in `spanlife.study.base`."""

from spanlife.study.base import Findings, Random, Study, Target

__all__ = ["Findings", "Random", "Study", "Target"]
