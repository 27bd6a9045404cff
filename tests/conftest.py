import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


def pytest_configure(config):
    # One fresh store for the whole run, shared by its processes, so that each finite-element job runs once.
    if not hasattr(config, "workerinput"):
        folder = os.environ["SPANLIFE_CACHE"] = tempfile.mkdtemp(prefix="spanlife-tests-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[1]


@pytest.fixture(scope="session")
def data():
    """Third-party files that the repository may not hold."""
    if not (folder := os.environ.get("SPANLIFE_TEST_DATA")):
        pytest.skip("SPANLIFE_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def command():
    """Runs the `spanlife` command in a new process."""

    def run(*arguments, cwd=None, **environment):
        line = [sys.executable, "-m", "spanlife", *map(str, arguments)]
        return subprocess.run(line, capture_output=True, text=True, cwd=cwd, env=os.environ | environment, timeout=600)

    return run


@pytest.fixture(scope="session")
def main_cable(root):
    """The example without its extras, so that a run takes seconds."""
    import spanlife as sl

    example = sl.load_deck(root / "examples" / "main-cable")
    return sl.replace(example, evidence=(), plans=(), uninspected=None, sensitivity=False, years=60, precision=0.04)
