import json
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import spanlife as sl
from femcore.fields.field import Field, FieldSeries
from femcore.inputs import checked
from spanlife.report.blocks import Chart, Part, Report, Table
from spanlife.report.charts import literal, new_chart
from spanlife.study.base import Findings, Study

HOSTILE = '=1+1 <script>alert("x")</script> $\\frac$ é'


@checked
class Tiny(Study):
    kind = "tiny"
    text: str = "plain"

    def _analyse(self, batch, seed):
        figure, axes = new_chart(literal(self.text), "y")
        axes.plot([0, 1])
        blocks = [self.text, Table(self.text, [self.text] * 9, [[self.text] * 9]), Chart(figure, self.text)]
        mesh = sl.Mesh(np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]]), {"quad": np.array([[0, 1, 2, 3]])})
        plates = [Field(mesh, {"stress_xx": k * mesh.points[:, 0], "displacement": mesh.points**2}) for k in (1e6, 2e6)]
        return Findings(
            values={"beta": np.array([1.5, np.inf])},
            report=Report(title=self.text, answer=self.text, parts=[Part(self.text, blocks)]),
            tables={"table": {"name": [self.text, "12"], "value": [-1.5, None]}},
            fields={"plate": plates[0], "plates": FieldSeries([0, 10], plates, "years")},
        )


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    Tiny(text=HOSTILE).run(seed=3).save(folder)
    return folder


def test_results_open_again_whole(stored, tmp_path):
    sl.read_results(stored).save(tmp_path)
    results = sl.read_results(tmp_path)
    assert (results.format, results.seed, results.beta, results.inputs["text"]) == (1, 3, [1.5, None], HOSTILE)
    assert results.tables["table"] == {"name": [HOSTILE, "12"], "value": [-1.5, None]}
    assert results.fields["plates"].suffix == ".pvd"


def test_users_text_stays_text(stored):
    assert "<script" not in (stored / "report.html").read_text(encoding="utf-8")
    assert (stored / "table.csv").read_text(encoding="utf-8").splitlines()[1].startswith("\"'=1+1")
    notebook = Tiny(text=HOSTILE).run()._repr_html_()
    assert notebook.count("<") == 2 and "&lt;table&gt;" in notebook and "image/svg" in notebook


def test_a_full_disk_leaves_the_earlier_results_whole(stored, tmp_path, monkeypatch):
    folder = shutil.copytree(stored, tmp_path / "out")

    def full(*arguments, **options):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("pathlib.Path.write_text", full)
    with pytest.raises(sl.Error, match="No space left"):
        Tiny().run().save(folder)
    assert all((folder / path.name).read_bytes() == path.read_bytes() for path in stored.iterdir() if path.is_file())
    assert not list(folder.glob(".writing*"))


def test_two_saves_at_once_leave_one_whole_result(tmp_path):
    sources = []
    for text in ("first", "second"):
        Tiny(text=text).run().save(tmp_path / text)
        sources.append(sl.read_results(tmp_path / text))
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda results: results.save(tmp_path / "both"), sources * 5))
    results = sl.read_results(tmp_path / "both")
    assert results.tables["table"]["name"][0] == results.answer
    assert f"<h1>{results.answer}" in (tmp_path / "both/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["table.csv", "results.json"])
def test_a_users_own_file_is_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(sl.Error, match="another folder"):
        Tiny().run().save(tmp_path)
    assert (tmp_path / name).read_text() == "mine"


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format": 99}, "Upgrade"), ({"files": ["../x"]}, "damaged"), ({"format": "1"}, "not written")],
)
def test_foreign_results_are_refused(stored, tmp_path, change, message):
    (tmp_path / "results.json").write_text(json.dumps(json.loads((stored / "results.json").read_text()) | change))
    with pytest.raises(sl.Error, match=message):
        sl.read_results(tmp_path)


def test_results_of_format_1_still_open(root):
    from spanlife.cli.viewer import find_sources

    folder = root / "tests/stored/results-1"
    results = sl.read_results(folder)
    assert (results.study, results.beta, results.tables["table"]["value"]) == ("tiny", [1.5, None], [-1.5, None])
    series = find_sources(folder)[1]
    assert (series.times, series.time_unit, series.grid(1)["stress_xx"].max()) == ([0, 10], "years", 2e6)


def test_a_surface_of_format_1_still_opens(root):
    """It was fitted to 1 + 2x + xy."""
    assert sl.read_surface(root / "tests/stored/surface-1.json")(x=0.5, y=1.5) == pytest.approx(2.75)


def test_a_field_of_format_1_still_opens(root):
    from spanlife.cli.viewer import find_sources

    (source,) = find_sources(root / "tests/stored/field-1.vtu")
    assert source.grid(0)["stress_xx"].max() == pytest.approx(2e6)


def saved_probability(path):
    variables = {"r": sl.normal(mean=5, sd=0.8), "s": sl.normal(mean=2, sd=0.6)}
    sl.failure_probability(lambda r, s: r - s, variables, method="form").save(path)


def saved_posterior(path):
    sl.sample_posterior(lambda x: -((x - 1) ** 2) / 2, {"x": sl.normal(mean=0, sd=1)}).save(path)


@pytest.mark.parametrize(("name", "save"), [("failure-probability", saved_probability), ("posterior", saved_posterior)])
def test_json_of_format_1_keeps_its_keys_and_their_types(root, tmp_path, name, save):
    """A pin: users read these files with their own JSON readers."""

    def outline(value):
        if isinstance(value, dict):
            return {key: outline(item) for key, item in value.items()}
        return [outline(value[0])] if isinstance(value, list) else type(value)

    save(tmp_path / "new.json")
    old, new = (json.loads(path.read_text()) for path in (root / f"tests/stored/{name}-1.json", tmp_path / "new.json"))
    assert old["format"] == new["format"] == 1
    assert outline(old) == outline({key: new[key] for key in old})


def test_view_saves_a_picture_and_refuses_what_is_no_field(stored, command, tmp_path):
    from matplotlib.image import imread

    run = command("view", stored, "--field", "plates/stress_xx", "--screenshot", tmp_path / "view.png")
    if "no working OpenGL" in run.stderr:
        pytest.skip("no renderer")
    assert run.returncode == 0, run.stderr
    assert len(np.unique(imread(tmp_path / "view.png")[400, :, 1])) > 50
    (tmp_path / "cut.vtu").write_bytes((stored / "fields/plate.vtu").read_bytes()[:300])
    run = command("view", tmp_path / "cut.vtu", "--screenshot", tmp_path / "cut.png")
    assert run.returncode == 2 and "cut.vtu" in run.stderr and "Traceback" not in run.stderr


def test_view_exports_a_scene(stored, command, tmp_path):
    pytest.importorskip("trame_pyvista")
    assert command("view", stored, "--html", tmp_path / "scene.html").returncode == 0
    page = (tmp_path / "scene.html").read_text(encoding="utf-8")
    assert len(page) > 100_000 and not re.search(r"<(script|link)[^>]+(src|href)=\"http", page)


IN_A_WINDOW = """
import sys
from spanlife.cli.viewer import Viewer

viewer = Viewer(sys.argv[1], choice="plates/stress_xx")
viewer.add_controls()
plotter = viewer.plotter
plotter.show(interactive_update=True, auto_close=False)
assert plotter.render_window.GetClassName() == "vtkXOpenGLRenderWindow" and not plotter.off_screen
pictures, user = [plotter.screenshot().tobytes()], plotter.iren.interactor


def press(key):
    user.SetKeySym(key)
    user.KeyPressEvent()


def drag(start, end, level):
    events = user.LeftButtonPressEvent, user.MouseMoveEvent, user.LeftButtonReleaseEvent
    for x, event in zip((start, end, end), events):
        user.SetEventPosition(int(x * plotter.window_size[0]), int(level * plotter.window_size[1]))
        event()


for action, *arguments in ((drag, 0.95, 0.8, 0.85), (drag, 0.83, 0.95, 0.75), (press, "c"), (press, "Right")):
    action(*arguments)
    plotter.render()
    pictures.append(plotter.screenshot().tobytes())
    print(viewer.caption, viewer.cut is not None)
assert len(set(pictures)) == 5
"""


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs Xvfb")
def test_the_controls_work_in_a_real_window(stored):
    line = ["xvfb-run", "-a", "-s", "-screen 0 1400x900x24", sys.executable, "-c", IN_A_WINDOW, stored]
    run = subprocess.run(line, capture_output=True, text=True, timeout=200)
    assert run.returncode == 0, run.stdout + run.stderr
    slid, deformed, cut, turned = run.stdout.splitlines()[-4:]
    assert slid == "plates/stress_xx, at 0 years False"
    assert "deformed x" in deformed and cut.endswith("True") and turned.startswith("plates/displacement")


def test_doctor_names_a_foreign_reliability_package_and_a_missing_library(command, tmp_path):
    (tmp_path / "reliability").mkdir()
    (tmp_path / "reliability/__init__.py").touch()
    (tmp_path / "gmsh.py").write_text('raise OSError("libGLU.so.1: cannot open shared object file")')
    paths = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    no_renderer = {"VTK_DEFAULT_OPENGL_WINDOW": "vtkEGLRenderWindow", "__EGL_VENDOR_LIBRARY_FILENAMES": "none"}
    run = command("doctor", cwd=tmp_path, PYTHONPATH=paths, **no_renderer)
    assert run.returncode == 1
    assert all(
        advice in run.stdout for advice in ("separate environment", "apt-get install -y libglu1-mesa", "libegl1")
    )
    assert "separate environment" in command("run", "deck.py", cwd=tmp_path, PYTHONPATH=paths).stderr


def test_importing_spanlife_and_the_help_load_nothing_heavy():
    script = "import sys, spanlife.cli.commands; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "gmsh", "vtkmodules", "numba", "openturns"} & set(loaded)
    script = "import sys, spanlife as sl; [getattr(sl, name) for name in sl.__all__]; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"gmsh", "vtkmodules", "numba", "openturns"} & set(loaded)
