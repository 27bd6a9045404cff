"""Absurd or contradictory main-cable decks get a short message, with the line."""

import math

import numpy as np
import pytest

import spanlife as sl
from spanlife.units import MN, MPa, mm, wppm

HISTORY = "history=[sl.Dehumidify(year=45, drying_years=1.5)],"
PANELS_END = "            broken=37,\n        ),\n"


def reopened(**changes):
    given = {"name": "the worst of ten panels", "cable": "east", "year": 48} | changes
    return f"{PANELS_END}        sl.InspectedPanel(map={{4: 1}}, **{given}),  # here\n"


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        (HISTORY, "history=[sl.Dehumidify(year=-3)],  # here", "year = -3 years of age; it must lie between 0"),
        (HISTORY, "history=[sl.Dehumidify(year=2009)],  # here", "year = 2009 years of age"),
        (HISTORY, "history=[sl.Dehumidify(year=120)],  # here", "beyond the last year, 100"),
        (
            HISTORY,
            'history=[\nsl.Dehumidify(year=45),\nsl.AddStrands(year=46, share=0.1, cable="est"),  # here\n],',
            "no cable named 'est'. Did you mean",
        ),
        (HISTORY, "history=[sl.SpliceWires(year=40, wires=50)],  # here", "50 wires are spliced in year 40, but"),
        (
            HISTORY,
            'history=[sl.SpliceWires(year=41, wires=5, panel="midspan")],  # here',
            "no panel is named 'midspan'",
        ),
        (
            PANELS_END,
            reopened(broken=30),
            "has 30 broken wires in year 48, but had 37 in year 40, and none were spliced",
        ),
        (PANELS_END, reopened(cable="north"), "no cable named 'north'"),
        (PANELS_END, reopened(cable=""), "some panels name their cable and some do not"),
        (PANELS_END, reopened(year=40), "two maps in year 40"),
        (PANELS_END, reopened(broken=2000), "leave none of the 11,592"),
        (
            "sl.AddStrands(year=55, share=0.3, cost=120),",
            "sl.AddStrands(year=45, share=0.3),  # here",
            "belong in history",
        ),
        ("share=0.10, sd=assumed(0.02)),", "share=10, sd=0.02),  # here", "share = 10; it must lie between 0 and 0.9"),
        (
            "share=0.10, sd=assumed(0.02)),",
            'share=0.1, sd=0.02, cable="west"),  # here',
            "no panel of the cable 'west' was opened",
        ),
        ('(50.25, 50.5): 24}, panels=1, place="a tower top"),', "(50, 51): 24}, panels=1),  # here", "overlap"),
        ("reference_content=0.6 * wppm,", "reference_content=0.6,  # here", "did you mean 0.6 * wppm?"),
    ],
)
def test_a_contradictory_history_is_shown_with_its_line(root, tmp_path, right, wrong, message):
    example = root / "examples/forth"
    source = (example / "deck.py").read_text(encoding="utf-8")
    assert right in source
    source = source.replace(right, wrong)
    (tmp_path / "inspection.csv").write_bytes((example / "inspection.csv").read_bytes())
    (tmp_path / "deck.py").write_text(source, encoding="utf-8")
    with pytest.raises(sl.InputError) as caught:
        sl.load_deck(tmp_path)
    assert message in str(caught.value)
    assert f"line {source[: source.index('# here')].count(chr(10)) + 1}:" in str(caught.value)
    assert len(str(caught.value).splitlines()) == 2


def test_a_splice_explains_fewer_broken_wires(forces_cable):
    first = sl.replace(forces_cable.panels[0], broken=37)
    panels = [first, sl.replace(first, year=48, broken=4)]
    assert sl.replace(forces_cable, panels=panels, history=[sl.SpliceWires(year=41, wires=33)]).present == 48
    with pytest.raises(sl.InputError, match="only 32 were spliced"):
        sl.replace(forces_cable, panels=panels, history=[sl.SpliceWires(year=41, wires=32)])


def test_two_cables_may_each_have_a_panel_of_one_name(forces_cable):
    panels = [sl.replace(forces_cable.panels[0], name="midspan", cable=cable) for cable in ("east", "west")]
    report = sl.StrengthLost(year=40, share=0.1, sd=0.02, panel="midspan")
    assert sl.replace(forces_cable, panels=panels, evidence=[sl.replace(report, cable="west")]).present == 40
    with pytest.raises(sl.InputError, match="Say which, with cable="):
        sl.replace(forces_cable, panels=panels, evidence=[report])
    third = sl.replace(panels[0], cable="north")
    with pytest.raises(sl.InputError, match="Name all its cables"):
        sl.replace(forces_cable, panels=[*panels, third])
    assert sl.replace(forces_cable, panels=[*panels, third], cables=("east", "west", "north", "south")).present == 40


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"law": lambda year, m: year**m, "variables": {"n": 1}}, "takes 'm', which is no variable"),
        ({"law": lambda year: year, "variables": {"n": 1}}, "does not take 'n'"),
        ({"law": lambda year: 1 / year}, "never fall with time"),
        ({"law": lambda year: np.sqrt(year - 5)}, "gives nan at year = 1"),
        ({"law": lambda year: math.sqrt(year)}, "Write it with NumPy"),
        ({"law": lambda year: 0 * year}, "no loss in 100 years"),
        ({"law": lambda year: year, "exponent": 1}, "either exponent, or a law"),
        ({"exponent": 1, "variables": {"n": 1}}, "variables belong to a law"),
    ],
)
def test_a_faulty_growth_law_is_named(changes, message):
    with pytest.raises(sl.InputError, match=message):
        sl.Corrosion(loss_factor=1, **changes)


@pytest.mark.parametrize(
    ("part", "changes", "message"),
    [
        ("bridge", {"dead": 121e3}, "dead over area is 0.536 MPa"),
        ("bridge", {"dead": sl.lognormal(median=121, sigma=0.04)}, r"did you mean 121 \* [kM]N"),
        ("bridge", {"live": 14 * MN}, "as a distribution"),
        ("bridge", {"live": sl.gumbel(mean=14e3, sd=2e3)}, "a tiny part of dead"),
        ("hydrogen", {"content": 0.2 * wppm}, "looks like a content in wppm"),
        ("hydrogen", {"content": 0.2, "reference_content": 0.6 * wppm}, r"did you leave out \* wppm"),
        (
            "wire",
            {"stages": [sl.Stage(loss=n * 0.1 * mm, strength=1600 * MPa, cov=0.02) for n in (4, 3, 2, 1)]},
            "in order",
        ),
    ],
)
def test_a_slip_in_the_owners_numbers_is_named(forces_cable, part, changes, message):
    with pytest.raises(sl.InputError, match=message):
        sl.replace(getattr(forces_cable, part), **changes)


def test_loads_go_with_a_frame_and_only_with_it(forces_cable, main_cable):
    with pytest.raises(sl.InputError, match="Leave out loads"):
        sl.replace(forces_cable, loads=main_cable.loads)
    with pytest.raises(sl.InputError, match="needs the argument 'loads'"):
        sl.replace(main_cable, loads=None)


@pytest.mark.parametrize(
    "finding",
    [
        sl.Measured(lambda loss: loss, year=40, value=0.1, sd=0.02),
        sl.NotFound(lambda crack: crack, year=40, pod=lambda size: size),
        sl.Passed(lambda strength: strength, year=40),
        sl.Likelihood(lambda strength: -strength),
    ],
)
def test_evidence_on_a_users_own_model_is_refused(forces_cable, finding):
    with pytest.raises(sl.InputError, match=f"cannot hold {type(finding).__name__}. A main cable takes StageCount, "):
        sl.replace(forces_cable, evidence=[finding])


def test_assumed_belongs_around_all_the_plans(forces_cable):
    with pytest.raises(sl.InputError, match="around the whole of 'plans'"):
        sl.replace(forces_cable, plans=[sl.assumed(sl.Dehumidify(year=45))])
