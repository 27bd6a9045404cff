import dataclasses
import inspect
import math
import warnings
from functools import cache
from pathlib import Path
from typing import Annotated

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from interface import arguments, interface, public
from write_docs import api_page

import spanlife as sl
from spanlife.study.describe import entries

ROOT = Path(__file__).parents[2]
KINDS = sorted(deck.parent.name for deck in ROOT.glob("examples/*/deck.py"))
BAD = [0, -1, math.nan, math.inf, 1e300, 1e-300, "", "text", (), None]


def test_no_released_name_or_argument_has_disappeared():
    """A new one goes in by `python tools/write_docs.py interface`. No line of that file may ever be removed."""
    assert interface() == (ROOT / "tests/stored/interface.txt").read_text(encoding="utf-8").splitlines()


def test_the_imports_that_the_manual_teaches_still_work():
    from femcore.inputs import Unit, checked
    from spanlife.report.blocks import Report
    from spanlife.studies.base import Findings, Random, Study, Target

    @checked
    class Hanger(Study):
        kind = "hanger"
        strength: Annotated[Random, Unit("N", 1e4, 1e8)]

        def _analyse(self, batch, seed):
            return Findings(values={"strength": self.strength}, report=Report(title="A hanger", answer="It holds."))

    assert Hanger(strength=2e6).run().strength == 2e6
    assert Target is sl.Target


def test_the_api_page_is_current():
    assert api_page() == (ROOT / "docs/api.md").read_text(encoding="utf-8")


@cache
def inputs_of(kind):
    """One of each class of input in an example."""
    study = sl.load_deck(ROOT / "examples" / kind)
    found = [study]
    for entry in entries(study):
        found += entry.value if isinstance(entry.value, tuple) else [entry.value]
    return list({type(item): item for item in found if hasattr(type(item), "__pydantic_fields__")}.values())


@pytest.mark.parametrize("kind", KINDS)
def test_a_bad_value_anywhere_in_an_example_is_accepted_or_named(kind):
    for item in inputs_of(kind):
        for field in dataclasses.fields(item):
            for value in BAD:
                try:
                    sl.replace(item, **{field.name: value})
                except sl.Error as error:
                    assert len(str(error)) > 20
                else:
                    assert not (isinstance(value, float) and not math.isfinite(value)), (type(item), field.name)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=100)
@given(st.data(), st.sampled_from([-1, 1e-9, 1e-6, 1e-3, 1e3, 1e6]))
def test_a_wrong_unit_never_crashes_a_constructor(kind, data, factor):
    numbers = [(item, f.name) for item in inputs_of(kind) for f in dataclasses.fields(item)]
    numbers = [(item, name) for item, name in numbers if isinstance(getattr(item, name), float)]
    item, name = numbers[data.draw(st.integers(0, len(numbers) - 1))]
    try:
        changed = sl.replace(item, **{name: factor * getattr(item, name)})
    except sl.Error as error:
        assert len(str(error)) > 20
    else:
        assert getattr(changed, name) == factor * getattr(item, name)


CALLABLES = {name: item for name, item in public() if not (inspect.isclass(item) and issubclass(item, Exception))}


@pytest.mark.parametrize("name", sorted(set(CALLABLES) - {"assumed", "Results", "Posterior"}))
def test_nonsense_for_every_argument_is_an_error_of_ours(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    item = CALLABLES[name]
    needed = [p for p in arguments(item) if p.default is p.empty and p.kind != p.VAR_KEYWORD]
    for value in (math.nan, -1, "", (), None):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sl.AccuracyWarning)
            try:
                result = item(
                    *[value for p in needed if p.kind != p.KEYWORD_ONLY],
                    **{p.name: value for p in needed if p.kind == p.KEYWORD_ONLY},
                )
            except sl.Error:
                continue
        assert "nan" not in repr(result).lower().split()
