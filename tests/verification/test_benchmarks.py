import pytest

from spanlife.benchmark import deck_names, run_deck


@pytest.mark.parametrize("deck", deck_names())
def test_no_benchmark_case_misses(deck):
    cases = run_deck(deck)
    assert cases
    assert len({case.name for case in cases}) == len(cases)
    assert all(case.source and case.kind in ("published", "exact", "other program") for case in cases)
    assert [(case.name, case.error) for case in cases if case.verdict == "miss"] == []
