"""The command, the doctor and the viewer."""

# Installed `spanlife` scripts call spanlife.cli:main.
from spanlife.cli.commands import main

__all__ = ["main"]
