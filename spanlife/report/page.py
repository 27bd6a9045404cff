"""A report as one HTML file that needs nothing else."""

import base64
import io
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

from femcore.errors import SetupError
from femcore.fields.drawing import render
from spanlife.report.blocks import Chart, Part, Report, View


def _data_address(content: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def _chart_address(chart: Chart) -> str:
    import matplotlib

    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "spanlife"}):
        chart.figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return _data_address(buffer.getvalue(), "svg+xml")


def draw_views(report: Report, fields: Path) -> tuple[dict[View, str], str]:
    """Each view as an image, or none of them and the reason."""
    views = [block for part in report.parts for block in part.blocks if isinstance(block, View)]
    with tempfile.TemporaryDirectory() as folder:
        files = {view: Path(folder, f"{index}.png") for index, view in enumerate(views)}
        try:
            if views:
                render([(fields / f"{view.field}.vtu", view.picture, file) for view, file in files.items()])
        except SetupError as error:
            return {}, str(error)
        return {view: _data_address(file.read_bytes(), "png") for view, file in files.items()}, ""


def page(report: Report, closing: Sequence[Part], **context: Any) -> str:
    """The HTML. `context` gives the template its warnings, pictures and footer."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"chart_address": _chart_address, "kind": lambda block: type(block).__name__}
    return environment.get_template("report.html").render(report=report, parts=[*report.parts, *closing], **context)
