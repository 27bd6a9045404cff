"""The `spanlife` command. Everything heavy is imported inside a command, so that help answers at once."""

import json
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import spanlife
from femcore.errors import AccuracyWarning, Error

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"spanlife {spanlife.__version__}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[bool, Option("--version", callback=_show_version, help="Show the version and exit.")] = False,
) -> None:
    """How safe a bridge's corroding cables and piers are in each coming year."""


@contextmanager
def _progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    tasks: dict[str, TaskID] = {}
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bars:

        def report(label: str, done: int, total: int) -> None:
            if label not in tasks:
                tasks[label] = bars.add_task(label)
            bars.update(tasks[label], completed=done, total=total)

        yield report


@app.command()
def new(
    kind: Annotated[str, Argument(help="cracked-plate, forth, main-cable, wire, stay-cables, girder or pier.")],
    folder: Annotated[Path | None, Argument(metavar="[DIR]", help="By default, the example's name.")] = None,
) -> None:
    """Copy an example to start from."""
    from spanlife.shipped import copy_example

    folder = folder or Path(kind)
    files = copy_example(kind, folder)
    print(f"Wrote {', '.join(file.name for file in files)} to {folder}.")
    print(f'Edit the deck, then: spanlife run "{folder / "deck.py"}" -o "{folder / "results"}"')


@app.command()
def run(
    deck: Annotated[Path, Argument(help="A Python file that binds a study to the name 'study'.")],
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="Where the results go.")] = Path("results"),
    seed: Annotated[int, Option(help="Fixes every random number.")] = 0,
    workers: Annotated[int, Option(help="Local processes.")] = 1,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler on a trusted network.")] = None,
) -> None:
    """Run a deck, and write report.html, results.json, CSV tables and fields."""
    spanlife._check_reliability_package()
    from spanlife.study.deck import load_deck
    from spanlife.study.results import check_writable

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        study = load_deck(deck)
        check_writable(output)
        with _progress_bars() as progress:
            results = study.run(seed=seed, workers=workers, scheduler=scheduler, progress=progress)
            progress("Report", 0, 1)
            results.save(output)
            progress("Report", 1, 1)
    for message in dict.fromkeys(str(item.message) for item in caught):
        print(f"Warning: {message}", file=sys.stderr)
    print(f"{results.answer}\nReport: {output / 'report.html'}")


@app.command()
def benchmark(
    names: Annotated[list[str] | None, Argument(metavar="[NAME]...", help="Decks or cases; all by default.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON instead of a table.")] = False,
    workers: Annotated[int, Option(help="Local processes.")] = 1,
) -> None:
    """Compare spanlife with published and exact results. Exits with 1 on a miss."""
    spanlife._check_reliability_package()
    from reliability.jobs.batch import Batch
    from spanlife.benchmark import chosen_cases, chosen_decks, run_deck

    jobs = [{"deck": deck} for deck in chosen_decks(names or [])]
    with _progress_bars() as progress:
        found = Batch(workers=workers, progress=progress).map(run_deck, jobs, "Benchmarks", stored=False)
    cases = chosen_cases([case for deck in found for case in deck], names or [])
    verdicts = [case.verdict for case in cases]
    if as_json:
        print(json.dumps([case.as_json() for case in cases], indent=1))
    else:
        width = max((len(case.name) for case in cases), default=4)
        print(f"{'case':{width}} {'reference':>12} {'computed':>12} {'error':>9} {'tolerance':>9}  verdict")
        for case in cases:
            numbers = f"{case.reference:12.6g} {case.computed:12.6g} {case.error:+9.1e} {case.tolerance:9.1e}"
            print(f"{case.name:{width}} {numbers}  {case.verdict}{': ' if case.reason else ''}{case.reason}")
        print(", ".join(f"{verdicts.count(word)} {word}" for word in ("match", "differs", "miss")))
    raise typer.Exit(int("miss" in verdicts))


@app.command()
def view(
    path: Annotated[Path, Argument(help="A results folder, or a .vtu or .pvd file.")],
    field: Annotated[str | None, Option(metavar="NAME", help="The file, the quantity, or file/quantity.")] = None,
    screenshot: Annotated[
        Path | None, Option(metavar="PNG", help="Save a picture instead of opening a window.")
    ] = None,
    html: Annotated[Path | None, Option(metavar="FILE", help="Save a 3-D scene as one HTML file.")] = None,
) -> None:
    """Show fields in PyVista."""
    from spanlife.cli import viewer

    viewer.view(path, choice=field, screenshot=screenshot, html=html)


@app.command()
def doctor() -> None:
    """Check system libraries, rendering and the caches, and say how to mend each. Exits with 1 on a problem."""
    from spanlife.cli.doctor import CHECKS

    problems = 0
    for name, check in CHECKS.items():
        try:
            print(f"ok       {name}: {check()}")
        except Error as error:
            print(f"PROBLEM  {name}: {error}")
            problems += 1
    raise typer.Exit(int(problems > 0))


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", dict)(errors="backslashreplace")
    try:
        app()
    except Error as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
