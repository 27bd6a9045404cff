from spanlife._names.bayes import *  # noqa: F403
from spanlife._names.bridges import *  # noqa: F403
from spanlife._names.fracture import *  # noqa: F403
from spanlife._names.general import *  # noqa: F403
from spanlife._names.hydrogen import *  # noqa: F403
from spanlife._names.pier import *  # noqa: F403
from spanlife._names.probability import *  # noqa: F403

__version__: str

def _check_reliability_package() -> None: ...
