import json
import runpy

import pytest

from spanlife.benchmark import deck_names, run_deck

SLOW = {"worst-place"}


@pytest.mark.parametrize(
    "deck", [pytest.param(deck, marks=[pytest.mark.slow] * (deck in SLOW)) for deck in deck_names()]
)
def test_no_benchmark_case_misses(deck):
    cases = run_deck(deck)
    assert cases
    assert len({case.name for case in cases}) == len(cases)
    assert all(case.source and case.kind in ("published", "exact", "other program") for case in cases)
    assert [(case.name, case.error) for case in cases if case.verdict == "miss"] == []


def test_the_coarser_fields_of_the_slow_deck_match(root):
    cases = runpy.run_path(str(root / "benchmarks/published/worst_place.py"))["cases"]((11, 101))
    assert [case.verdict for case in cases] == ["match"] * 6


def test_the_command_computes_its_cases_again_when_the_data_arrive(command, data, tmp_path):
    runs = [
        command("benchmark", "pitting", "--json", SPANLIFE_CACHE=str(tmp_path), SPANLIFE_TEST_DATA=folder)
        for folder in ("", str(data))
    ]
    without, with_data = (json.loads(run.stdout) for run in runs)
    assert {case["name"] for case in without} < {case["name"] for case in with_data}
