"""spanlife: the reliability of corroding bridge cables and piers, from the crack tip to the whole bridge.

The public names are listed in `__init__.pyi`. Each loads its module when it is first used.
"""

from importlib.util import find_spec
from pathlib import Path

import lazy_loader

from femcore.errors import SetupError

__version__ = "0.1.0"

_getattr, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
