import json
import os
import re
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


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and not os.environ.get("SPANLIFE_SLOW_TESTS"):
        pytest.skip("it runs in make test-slow")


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


@pytest.fixture(scope="session")
def forces_cable():
    """Forth's forces with Tian's wire, scaled to Forth's grade, and a narrow growth law. It needs no frame."""
    import spanlife as sl
    from spanlife.units import MN, MPa, mm

    tests = [(0.12, 1785, 0.01), (0.18, 1763, 0.02), (0.38, 1689, 0.03), (0.69, 1575, 0.05)]
    stages = [sl.Stage(loss=loss * mm, strength=0.876 * strength * MPa, cov=cov) for loss, strength, cov in tests]
    dead = sl.lognormal(median=121 * MN, sigma=0.04)
    live = sl.gumbel(location=13 * MN, scale=1.5 * MN)
    return sl.MainCable(
        bridge=sl.CableForces(area=0.2258, dead=dead, live=live, panels=97, panel_length=18.29),
        wire=sl.Wire(diameter=4.98 * mm, yield_stress=1160 * MPa, length_ratio=60, weibull_shape=72.62, stages=stages),
        panels=[sl.InspectedPanel(map=sl.InspectionMap(stages=[(4, 3, 3, 3, 2, 2)] * 8), year=40)],
        corrosion=sl.Corrosion(
            exponent=sl.lognormal(median=0.5, sigma=0.2), loss_factor=sl.lognormal(median=1, sigma=0.08)
        ),
        cracks=sl.Cracks(
            share=sl.logit_normal(median=0.25, sigma=0.4),
            depth_factor=sl.lognormal(median=2, sigma=0.15),
            toughness=sl.lognormal(median=62.2e6, sigma=0.1),
        ),
        hydrogen=sl.Hydrogen(
            content=sl.lognormal(median=1, sigma=0.3), threshold=28e6, diffusivity=5e-12, critical_distance=20e-6
        ),
        model_error=sl.lognormal(median=1, sigma=0.05),
        target=sl.Target(index=5.2, period="annual"),
        years=60,
        sensitivity=False,
        precision=0.05,
    )


def key_paths(value, path=""):
    """Every key of a results.json, as in "plans[].cost_of_risk"."""
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, f"{path}[]")}
    if not isinstance(value, dict):
        return set()
    paths = {f"{path}.{key}".lstrip("."): item for key, item in value.items() if (path, key) != ("", "inputs")}
    return set(paths).union(*(key_paths(item, inner) for inner, item in paths.items()))


@pytest.fixture(scope="session")
def check_keys(root):
    """Checks that a results folder of an example has every key that the release wrote for it. This is a pin."""
    released = json.loads((root / "tests/stored/result-keys.json").read_text(encoding="utf-8"))

    def check(folder, but=()):
        values = json.loads((folder / "results.json").read_text(encoding="utf-8"))
        assert {key for key in released[values["study"]] if not key.startswith(but)} - key_paths(values) == set()

    return check


PHONE = """<iframe src="report.html" style="width: 360px; height: 640px; border: 0"></iframe><script>
onload = () => {
  const page = frames[0].document, broken = [...page.images].filter(image => !image.naturalWidth).length;
  const root = page.documentElement, requests = frames[0].performance.getEntriesByType("resource").length;
  document.title = `overflow ${root.scrollWidth - root.clientWidth} broken ${broken} requests ${requests}`;
};
</script>"""


@pytest.fixture
def check_report(tmp_path_factory):
    """Checks that a report needs no network and, if Chromium is there, that it fits a phone and prints."""

    def check(folder):
        page, scratch = (folder / "report.html").read_text(encoding="utf-8"), tmp_path_factory.mktemp("browser")
        assert not re.search(r'(src|href)="(?!data:)|@import|<script', page)
        assert page.index('class="answer"') < page.index("<h2>")
        if not (chromium := shutil.which("chromium")):
            return
        shutil.copy(folder / "report.html", scratch)
        (scratch / "phone.html").write_text(PHONE)
        quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
        line = [
            chromium,
            "--headless",
            "--no-first-run",
            "--allow-file-access-from-files",
            f"--user-data-dir={scratch}",
        ]
        line += [f"--disable-{feature}" for feature in quiet] + ["--no-sandbox"] * (os.geteuid() == 0)
        options = {"capture_output": True, "text": True, "timeout": 200, "check": True}
        shown = subprocess.run([*line, "--dump-dom", (scratch / "phone.html").as_uri()], **options).stdout
        assert "<title>overflow 0 broken 0 requests 0</title>" in shown
        subprocess.run(
            [*line, f"--print-to-pdf={scratch / 'report.pdf'}", (scratch / "report.html").as_uri()], **options
        )
        assert 2 <= len(re.findall(rb"/Type /Page\b", (scratch / "report.pdf").read_bytes())) <= 25

    return check
