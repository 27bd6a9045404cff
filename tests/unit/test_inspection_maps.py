import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spanlife as sl
from spanlife.units import inch, mm

LONG = "Wedge,Ring,Depth (mm),Stage\n1,1,25,4\n1,2,75,3\n1,3,295,2\n2,1,25,4\n2,2,75,3\n2,3,295,2\n"
RINGS = "Wedge,Ring 1,Ring 2,Ring 3\n"
TWO_WEDGES = "1,4,3,2\n2,4,3,2\n"
FACES = "Wedge,Face,0-25 mm,25-75 mm,Broken\n1,L,4B,3,1\n1,R,3,?,0\n2,L,2,2,2\n"
COUNTS = "Stage,Wires\n2,70\n3,260\n4,170\n"


@pytest.fixture
def read(tmp_path):
    def save_and_read(content, **options):
        path = tmp_path / "map.csv"
        path.write_text(content, encoding="utf-8")
        with warnings.catch_warnings():
            warnings.simplefilter("error", sl.AccuracyWarning)
            return sl.read_inspection(path, **options)

    return save_and_read


def test_an_unseen_cell_counts_as_the_nearest_seen_one_outward():
    found = sl.InspectionMap(stages=[[4, None, 2, None], [3, 1, 1, 1]])
    assert found.filled.tolist() == [[4, 4, 2, 2], [3, 1, 1, 1]]
    # Four equally thick rings hold 7, 5, 3 and 1 sixteenths of the area.
    assert found.shares == pytest.approx({1: 9 / 32, 2: 4 / 32, 3: 7 / 32, 4: 12 / 32})
    assert (found.cells, found.seen_depth) == (6, 1.5)
    assert found.ring_edges.tolist() == [1, 0.75, 0.5, 0.25, 0]


def test_an_unseen_core_counts_as_the_innermost_seen_cell():
    found = sl.InspectionMap(stages=[[4, 2], [3, None]], depths=[30 * mm, 150 * mm], radius=300 * mm)
    assert found.ring_edges == pytest.approx([1, 0.9, 0.5])
    assert found.shares == pytest.approx({1: 0, 2: 0.81 / 2, 3: 0.5, 4: 0.19 / 2})
    assert (found.cells, found.seen_depth) == (3, pytest.approx(0.5 + 0.1))


def test_round_off_does_not_put_the_last_depth_beyond_the_radius():
    assert sl.InspectionMap(stages=[[4]], depths=[0.1 + 0.2], radius=0.3).ring_edges.tolist() == [1, 0]


def test_counts_give_their_own_shares():
    found = sl.InspectionMap(counts={2: 70, 3: 260, 4: 170})
    assert found.shares == {1: 0, 2: 0.14, 3: 0.52, 4: 0.34}
    assert (found.stages, found.filled.shape, found.cells, found.seen_depth) == ((), (0, 0), 500, 0)


@pytest.mark.parametrize("given", [{"counts": {4: 1, 2: 3}}, {"stages": [[4, None]], "depths": np.array([0.1, 0.2])}])
def test_a_map_is_hashable_and_picklable(given):
    found = sl.InspectionMap(**given)
    assert {found} == {pickle.loads(pickle.dumps(found)), sl.InspectionMap(**given)}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "Or give counts"),
        ({"stages": [[4]], "counts": {4: 1}}, "not both"),
        ({"stages": [[None, 3]]}, "surface must be seen"),
        ({"stages": [[4, 5]]}, "holds 5"),
        ({"stages": [[4]], "radius": 0.3}, "no effect without depths"),
        ({"stages": [[4]], "depths": [25]}, r"did you mean 25 \* mm"),
        ({"stages": [[4]], "depths": [0.1], "radius": 295}, r"did you mean 295 \* mm"),
        ({"stages": [[4]], "depths": [0.3], "radius": 0.2}, "beyond the radius"),
        ({"stages": [[4, 3]], "depths": [0.1]}, "1 depths for 2 rings"),
        ({"stages": [[4, 3]], "depths": [0.1, 0.1]}, "must rise"),
        ({"counts": {4: 1}, "depths": [0.1]}, "counts have no rings"),
        ({"counts": {4: 0}}, "no wire"),
        ({"counts": {5: 1}}, "counts"),
        ({"counts": {4: 1}, "broken": 2}, "more than the 1 wires"),
    ],
)
def test_a_map_that_makes_no_sense_is_refused(given, message):
    with pytest.raises(sl.InputError, match=message):
        sl.InspectionMap(**given)


def long_map(headings, *rings):
    rows = [f"{wedge},{ring},{stage}\n" for wedge in (1, 2) for ring, stage in zip(rings, (4, 3, 2), strict=True)]
    return f"Wedge,{headings},Stage\n" + "".join(rows)


@pytest.mark.parametrize(
    "content",
    [
        LONG,
        LONG.replace(" (mm),Stage\n", ",Stage\n,,mm,\n"),
        long_map("Ring,depth_m", "1,0.025", "2,0.075", "3,0.295"),
        long_map("Ring,Depth", "1,25 mm", "2,75 mm", "3,29.5 cm"),
        long_map("Ring,From (mm),To (mm)", "1,0,25", "2,25,75", "3,75,295"),
        long_map("Ring,Thickness (mm)", "1,25", "2,50", "3,220"),
        long_map("Depth (mm)", "25", "75", "295"),
        long_map("Depth (mm)", "0-25", "25-75", "75-295"),
        long_map("Ring", "0-25 mm", "25-75 mm", "75-295 mm"),
        long_map("Ring", "1 (25 mm)", "2 (75 mm)", "3 (295 mm)"),
        "Wedge,0-25 mm,25–75 mm,75 to 295 mm\n" + TWO_WEDGES,
        "75-295 mm,0-25 mm,25-75 mm,Wedge\n2,4,3,1\n2,4,3,2\n",
        long_map("Depth (m)", "2.5E-02", "7.5E-02", "2.95E-01"),
        "Wedge,25 mm,75 mm,295 mm\n" + TWO_WEDGES,
        "Depth (mm),0-25,25-75,75-295\n" + TWO_WEDGES,
        "Wedge,Ring 1 (25 mm),Ring 2 (75 mm),Ring 3 (295 mm)\n" + TWO_WEDGES,
        "Wedge,Ring 1 (25 mm thick),Ring 2 (50 mm thick),Ring 3 (220 mm thick)\n" + TWO_WEDGES,
        "Wedge,Outer (0-25 mm),Middle (25-75 mm),Inner (75-295 mm)\n" + TWO_WEDGES,
        RINGS + "Depth (mm),25,75,295\n" + TWO_WEDGES,
        RINGS + ",0-25 mm,25-75 mm,75-295 mm\n" + TWO_WEDGES,
        RINGS + TWO_WEDGES + "Thickness,25 mm,50 mm,220 mm\n",
        "Depth (mm),25,75,295\n" + RINGS + TWO_WEDGES,
        "Wedge,Outer,Middle,Inner\nDepth (mm),25,75,295\n" + TWO_WEDGES,
        "Wedge,Outer,Middle,Inner\nDepth (mm),0-25,25-75,75-295\n" + TWO_WEDGES,
        "Wedge,1,2,3\nDepth (cm),2.5,7.5,29.5\n" + TWO_WEDGES,
        "Wedge;0-2,5 cm;2,5-7,5 cm;7,5-29,5 cm\n" + TWO_WEDGES.replace(",", ";"),
        "Ring,Depth (mm),Wedge 1,Wedge 2\n1,25,4,4\n2,75,3,3\n3,295,2,2\n",
        "Depth (mm),North,South\n25,4,4\n75,3,3\n295,2,2\n",
        ",North,South\n0-25 mm,4,4\n25-75 mm,3,3\n75-295 mm,2,2\n",
    ],
)
def test_rings_are_weighted_by_their_depths(read, content):
    found = read(content)
    assert (found.stages, found.depths) == (((4, 3, 2),) * 2, (0.025, 0.075, 0.295))
    assert found.shares == pytest.approx({1: 0, 2: 220**2 / 295**2, 3: 24_500 / 295**2, 4: 1 - 270**2 / 295**2})


def test_the_radius_and_the_unit_can_be_passed(read):
    found = read(RINGS + "Depth,1,2,4\n" + TWO_WEDGES, radius=10 * inch, units={"depth": "in"})
    assert found.shares == pytest.approx({1: 0, 2: 0.64, 3: 0.17, 4: 0.19})
    assert found.seen_depth == pytest.approx(2 * 0.4)


@pytest.mark.parametrize(
    "content",
    [
        "Wedge,Face,Ring 1,Ring 2\n1,L,4,3\n1,R,3,3\n2,L,2,1\n",
        "Side,Wedge,Ring 1,Ring 2\nleft,1,4,3\nright,2,2,1\nRight,1,3,3\n",
        "Wedge,Face,Outer,Inner\n1,A,4,3\n,B,3,3\n2,,2,1\n",
        "Wedge,Face,1,2\n1,1,4,3\n1,2,3,3\n2,1,2,1\n",
        "Wedge,Ring 1,Ring 2\n1L,4,3\n1R,3,3\n2,2,1\n",
        "1L,4,3\n1R,3,3\n2L,2,1\n",
        "Wedge,Side,Ring,Stage\n1,L,1,4\n1,L,2,3\n1,R,1,3\n1,R,2,3\n2,R,1,2\n2,R,2,1\n",
        "Wedge,Ring,Stage\n1a,1,4\n1a,2,3\n1b,1,3\n1b,2,3\n2a,1,2\n2a,2,1\n",
        "Ring,Wedge 1 L,Wedge 1 R,Wedge 2 L\n1,4,3,2\n2,3,3,1\n",
        "Wedge,1,1,2\nFace,L,R,L\nRing 1,4,3,2\nRing 2,3,3,1\n",
    ],
)
def test_a_wedge_with_one_face_weighs_as_much_as_one_with_two(read, content):
    found = read(content)
    assert found.stages == ((4, 3), (3, 3), (2, 1), (2, 1))
    assert found.shares[4] == pytest.approx(3 / 4 / 4)


@pytest.mark.parametrize("labels", [("Top left", "Top right", "Bottom"), ("1A", "1B", "1C")])
def test_sectors_that_only_look_like_faces_stay_single(read, labels):
    assert len(read(RINGS + "".join(f"{label},4,3,2\n" for label in labels)).stages) == 3


@pytest.mark.parametrize("word", ["?", "-", "–", "n/a", "NA", "Not seen", "unseen", "not inspected"])
def test_unseen_cells(read, word):
    expected = ((4, 3, None), (3, None, None))
    assert read(f"{RINGS}North,4,3,{word}\nSouth,III,{word},{word}\n").stages == expected
    assert read(f"4,3,{word}\n3,{word},{word}\n").stages == expected
    assert read(f"Wedge,Ring,Stage\nTop,Ring 1,4\nTop,Ring 2,{word}\n").stages == ((4, None),)


@pytest.mark.parametrize(
    "content",
    [RINGS + "1,4,3,\n", "Wedge,Outer,Middle,Inner\n1,4,3,\n", "Wedge,Ring,Stage\n1,1,4\n1,2,3\n1,3,\n"],
)
def test_an_inner_ring_that_is_blank_in_every_row_was_not_seen(read, content):
    assert read(content).stages == ((4, 3, None),)


@pytest.mark.parametrize(
    ("mark", "stage"), [("B", 4), ("x", 4), ("broken", 4), ("4B", 4), ("4*", 4), ("3 B", 3), ("3/4 (broken)", 3.5)]
)
def test_marks_for_broken_wires(read, mark, stage):
    for content in (f"{RINGS}1,{mark},3,2\n2,4,{mark},2\n", f"{mark},3,2\n4,{mark},2\n"):
        found = read(content)
        assert (found.stages, found.broken) == (((stage, 3, 2), (4, stage, 2)), 2)


@pytest.mark.parametrize(
    "content",
    [
        "Wedge,Ring,Stage,Broken?\n1,1,4,yes\n1,2,3,Y\n2,1,4B,yes\n2,2,2,no\n",
        "Wedge,Ring,Stage,Broken wires\n1,1,4,2\n1,2,3,\n2,1,4,1\n2,2,2,0\n",
        "Wedge,Ring 1,Ring 2,Broken\n1,4B,3,2\n2,4,2,1\nTotal,,,3\n",
        "Wedge,Outer,Inner,Broken\n1,4,3,3\n2,4,2,\n",
        "Wedge,Ring 1,Ring 2\n1,4,3\n2,4,2\nBroken,2,1\n",
        "Wedge,Ring 1,Ring 2\n1,4,3\n2,4,2\nBroken wires: 3\n",
        "Wedge,Ring 1,Ring 2\n1,4*,3*\n2,4*,2\n* broken wire\n",
        "Ring,Wedge 1,Wedge 2\n1,4,4\n2,3,2\nBroken,2,1\n",
    ],
)
def test_counts_of_broken_wires(read, content):
    found = read(content)
    assert (found.stages, found.broken) == (((4, 3), (4, 2)), 3)


def test_the_broken_wires_of_a_repeated_face_count_once(read):
    assert read(FACES).broken == 3


def test_a_note_on_depths_is_not_dropped_in_silence(read):
    with pytest.raises(sl.AccuracyWarning, match=r"row 4.*the rings are equally thick"):
        read(RINGS + TWO_WEDGES + "Each ring is 25 mm thick\n")


def test_a_remark_on_broken_wires_is_not_dropped_in_silence(read):
    content = "Wedge,Ring 1,Ring 2,Remarks\n1,4,3,two wires broken\n"
    with pytest.raises(sl.AccuracyWarning, match="row 2, column 4: 'two wires broken' is not read"):
        read(content)
    assert read(content.replace("two", "no")).broken == 0


@pytest.mark.parametrize(
    ("content", "broken"),
    [
        (COUNTS, 0),
        (COUNTS + "Total,500\nCounted in May by the owner\n", 0),
        (COUNTS + "Broken,3\n", 3),
        (COUNTS + "Broken wires,3\nTotal,500\n", 3),
        (COUNTS.replace("170", "167") + "Broken wires,3\nTotal,500\n", 3),
        ("Count,Share,Grade\n170,34%,IV\n70,14%,II\n260,52%,III\n", 0),
        ("Stage,Count,Broken\nStage 2,70,0\nStage 3,260,1\nStage 4,170,2\n", 3),
        ("Stage 2,Stage 3,Stage 4\n70,260,170\n", 0),
        ("Panel,Stage 2,Stage 3,Stage 4,Broken,Total\n12,70,260,170,3,500\n", 3),
    ],
)
def test_plain_counts(read, content, broken):
    assert read(content) == sl.InspectionMap(counts={2: 70, 3: 260, 4: 170}, broken=broken)


def test_counts_may_have_thousands_marks(read):
    assert read('Stage,Wires\n3,"1,260"\n4,2 000\n2,7.0E+01\n').counts == {2: 70, 3: 1260, 4: 2000}


@pytest.mark.parametrize(
    "content",
    [
        "Sector,Ring,Condition\n1,1,4\n1,2,2\n1,3,1\n2,1,3\n2,2,2\n2,3,2\n",
        "Sector,Ring,Stage,Condition,Pit depth\n1,1,4,wet,0.3\n1,2,2\n1,3,1\n2,1,3\n2,2,2\n2,3,2\n",
        ",Top,Bottom\nRing 1,4,3\nRing 2,2,2\nRing 3,1,2\n",
        ",Top,Bottom\nCore,1,2\nMiddle,2,2\nSurface,4,3\n",
        "Ring,Top,Bottom\n1,4,3\n2,2,2\n3,1,2\n",
        "Sector,Ring,Stage\n1,1,4\n1,2,2\n1,3,1\n2,1,3\n2,2,2\n2,3,2\nWorst,1,4\nWorst,2,2\nWorst,3,2\n",
        RINGS + "1,4,2,1\n2,3,2,2\nChecked by,n/a\n",
        "Sector 1,Sector 2\n4,3\n2,2\n1,2\n",
        "Sector,Centre,Middle,Outer\nP,1,2,4\nQ,2,2,3\n",
        RINGS + "1,4,2,1\n2,3,2,2\nMaximum,4,2,2\nMean,3.5,2,1.5\n",
        "Sector,Outer,Middle,Inner,Worst\n1,4,2,1,4\n2,3,2,2,3\n",
        "Stage 4,Stage 2,Stage 1\nStage 3,Stage 2,Stage 2\n",
    ],
)
def test_the_layout_follows_the_headings(read, content):
    assert read(content) == sl.InspectionMap(stages=[[4, 2, 1], [3, 2, 2]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LONG.replace("2,2,75", "2,2,80"), "row 6, column 3: '80' differs from '75'"),
        (LONG.replace(" (mm)", ""), "row 2, column 3: '25' states no unit.*units="),
        (LONG.replace("(mm)", "(m)"), "25 m deep"),
        (LONG.replace("(mm)", "(wires)"), "'wires' is no unit"),
        (LONG.replace(",25,", ",0,"), "'0' is no deeper"),
        (LONG.replace(",75,", ",,"), "where ring 2 from the surface ends"),
        (LONG.replace("Depth", "Radius"), "row 1, column 3: 'Radius .mm.' may change the map"),
        (LONG.replace("Depth (mm)", "Wires"), "'Wires' may change the map"),
        ("Cable diameter: 800 mm\n" + LONG, "row 1.*Pass the cable's radius"),
        (long_map("Ring,From (mm)", "1,0", "2,25", "3,75"), "where ring 1 from the surface ends"),
        (long_map("Ring,To (mm),Thickness (mm)", "1,25,25", "2,75,25", "3,100,25"), "is not the ring from"),
        (long_map("Ring", "1 (core)", "2", "3"), "would be ring 1 from the surface"),
        ("Wedge,0-25 mm,30-75 mm,75-295 mm\n" + TWO_WEDGES, "column 3: '30-75 mm' does not start at 0.025 m"),
        ("Wedge,0-25 mm,25-75 mm,>75 mm\n" + TWO_WEDGES, "column 4: '>75 mm'"),
        ("Wedge,Ring 1 (25 mm),Ring 2 (25 mm),Ring 3 (25 mm)\n" + TWO_WEDGES, "is no deeper"),
        ("Wedge,Ring 1,Ring 2,Core\n" + TWO_WEDGES, "'Core' may change the map"),
        ("Wedge,25,75,295\n" + TWO_WEDGES, "neither count the rings nor give depths"),
        ("Wedge,Wires 1-5,Wires 6-20,Wires 21-60\n" + TWO_WEDGES, "neither count the rings nor give depths"),
        ("Wedge,Ring 1 (core),Ring 2,Ring 3\n" + TWO_WEDGES, "would be ring 1 from the surface"),
        ("Ring,1,2,3\n" + TWO_WEDGES, "its row or of its column"),
        (RINGS + "Radius (in),4,3,2\n" + TWO_WEDGES, "not the name of a sector"),
        ("Wedge,Wire,Stage\n1,1,4\n1,2,3\n", "'Stage' fits no layout"),
        ("Wedge,Left,Right\n1,4,3\n2,3,3\n", "'Left' is a face"),
        ("Wedge,Ring (1 = core),Stage\n1,1,2\n1,2,4\n", "counts from the core"),
        ("Sector,1,2\nInside,4,3\nOutside,3,2\n", "its row or of its column"),
        (RINGS + "Tiefe (cm),1,2.5,4\n" + TWO_WEDGES, "not the name of a sector"),
        (RINGS + "(in),1,2,4\n" + TWO_WEDGES, "not the name of a sector"),
        (RINGS + ",1,2,4\n" + TWO_WEDGES, "not the name of a sector"),
        (RINGS + "1,?,3,2\n", "row 2, column 2: '.' is at the surface"),
        (RINGS + "1,4,3,\n2,4,3,2\n", r"row 2, column 4: the cell is empty.*Write \? for a cell not seen"),
        (RINGS + "1,4,,2\n2,4,,2\n", "the cell is empty"),
        (RINGS + "1,4,3,none\n", "'none' is no corrosion stage"),
        (RINGS + "1,4,3,X\nX = not inspected\n", "row 3.*'x' is read as a broken wire"),
        (RINGS + "1,4,3,-\nKey: - = no corrosion\n", "read as a cell not seen"),
        (RINGS + "1,4,3,2*\n* estimated value\n", "read as a broken wire"),
        ("1B,3,2\n2B,3,1\n", "sector numbers or stages"),
        (",Top,Bottom\nRing 1,4,3\nRing 2,7,2\n", "row 3, column 2: '7'"),
        (FACES.replace("1,R", "1,L"), "row 3, column 1.*given twice"),
        (FACES.replace(",L,", ",North,").replace(",R,", ",South,"), "not as its two faces"),
        (FACES.replace("3,1\n", "3,0\n"), "fewer broken wires than the 1"),
        (FACES.replace("3,1\n", "3,yes\n"), "does not say how many"),
        (FACES + "Total,,,,4\n", "gives 4 broken wires, and the sectors 3"),
        ("Wedge,Ring,Stage,Broken\n1,1,4,no\n1,2,?,yes\n", "not seen, but has a broken wire"),
        (COUNTS + "Total,501\n", "row 5, column 2: the total is 501, but the stages add up to 500"),
        (COUNTS + "4,10\n", "'4' is given twice"),
        (COUNTS + "3.5,10\n", "'3.5' is no whole stage"),
        (COUNTS.replace("70\n3", "7.5\n3"), "'7.5' is no whole number"),
        (COUNTS.replace("170", "1.000"), "may be 1 or 1000"),
        (COUNTS.replace("Wires", "Wires (%)"), "gives shares"),
        ("Stage,Percent\n2,14\n3,52\n4,34\n", "map.csv"),
        ("Panel,Stage 3,Stage 4\n1,10,20\n2,30,40\n", "row 3.*second row of counts"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_place(read, content, message):
    with pytest.raises(sl.InputError, match=message) as refusal:
        read(content)
    assert "map.csv" in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "radius", "message"),
    [
        (LONG, 295, r"did you mean 295 \* mm"),
        (LONG, "0.3", "must be a number"),
        (LONG, 0.2, "map.csv, row 4, column 3: '295'.*beyond radius"),
        (RINGS + TWO_WEDGES, 0.3, "map.csv gives no depths"),
        (COUNTS, 0.3, "map.csv gives no depths"),
        ("Wedge,Ring 1 (25 mm),Ring 2 (50 mm),Ring 3 (220 mm)\n" + TWO_WEDGES, 0.295, "may be a thickness"),
    ],
)
def test_a_radius_that_does_not_fit_is_refused(read, content, radius, message):
    with pytest.raises(sl.InputError, match=message):
        read(content, radius=radius)


@pytest.mark.filterwarnings("ignore::spanlife.AccuracyWarning")
@given(
    st.sampled_from([LONG, FACES, COUNTS + "Broken,3\nTotal,500\n", "Depth (mm),Wedge 1,Wedge 2\n25,4,B\n75,3,?\n"]),
    st.integers(0, 90),
    st.integers(0, 40),
    st.sampled_from(["", ",", "\n", "-", "?", "B", "0", ";", "#"]),
)
def test_a_damaged_map_reads_or_is_refused_but_never_crashes(tmp_path_factory, content, place, lost, damage):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(content[:place] + damage + content[place + lost :], encoding="utf-8")
    try:
        assert sum(sl.read_inspection(path).shares.values()) == pytest.approx(1)
    except sl.InputError as error:
        assert "damaged.csv" in str(error)
