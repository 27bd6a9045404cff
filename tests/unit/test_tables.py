import io
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spanlife as sl
from spanlife.units import MPa, ksi

MAP = "Sector,Ring 1,Ring 2,Ring 3\n1,3.5,3,2\n2,4,3,1\n"
STAGES = ((3.5, 3, 2), (4, 3, 1))
WEATHER = (
    "time,wind speed (m/s),temperature (°C)\n2024-01-13 00:00,1.5,10\n2024-02-01 06:00,2.5,11\n2024-02-02 12:00,5,12\n"
)


@pytest.fixture
def saved(tmp_path):
    def save(content, encoding="utf-8"):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


def workbook(*sheets):
    """The least that a spreadsheet program saves."""
    main, links = "http://schemas.openxmlformats.org/spreadsheetml/2006/main", "http://schemas.openxmlformats.org"
    buffer, numbers = io.BytesIO(), range(1, len(sheets) + 1)

    def cell(text):
        is_number = text.replace(".", "").isdigit()
        return f"<c><v>{text}</v></c>" if is_number else f'<c t="inlineStr"><is><t>{text}</t></is></c>'

    def relations(*pairs):
        kind = f"{links}/officeDocument/2006/relationships"
        items = "".join(
            f'<Relationship Id="r{n}" Type="{kind}/{k}" Target="{t}"/>' for n, (k, t) in enumerate(pairs, 1)
        )
        return f'<Relationships xmlns="{links}/package/2006/relationships">{items}</Relationships>'

    with zipfile.ZipFile(buffer, "w") as book:
        listed = "".join(f'<sheet name="S{n}" sheetId="{n}" r:id="r{n}"/>' for n in numbers)
        spaces = f'xmlns="{main}" xmlns:r="{links}/officeDocument/2006/relationships"'
        book.writestr("_rels/.rels", relations(("officeDocument", "xl/workbook.xml")))
        book.writestr("xl/workbook.xml", f"<workbook {spaces}><sheets>{listed}</sheets></workbook>")
        book.writestr(
            "xl/_rels/workbook.xml.rels", relations(*(("worksheet", f"worksheets/sheet{n}.xml") for n in numbers))
        )
        for n, text in enumerate(sheets, 1):
            rows = "".join(f"<row>{''.join(map(cell, line.split(',')))}</row>" for line in text.splitlines())
            book.writestr(
                f"xl/worksheets/sheet{n}.xml", f'<worksheet xmlns="{main}"><sheetData>{rows}</sheetData></worksheet>'
            )
    return buffer.getvalue()


def test_the_example_map_has_tians_shares(root):
    shares = sl.read_inspection(root / "examples/main-cable/inspection.csv").shares
    assert shares == pytest.approx({1: 0, 2: 0.14931, 3: 0.54861, 4: 0.30208}, abs=1e-5)


@pytest.mark.parametrize(
    "content",
    [
        MAP.encode("utf-8-sig"),
        MAP.encode("utf-16"),
        MAP.encode("utf-16-le"),
        ("Brücke Süd, Feld 12\n\n" + MAP).encode("cp1252"),
        MAP.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        MAP.replace(",", "\t").upper(),
        MAP.replace(",", " , ").replace("\n", "\n,,,\n") + "Note: ring 1 is the surface\n",
        "sector,ring1,ring2,ring3,remarks\nA,Stage 3/4,stage 3,II,wet\nB,S4,3.0,1,\n",
        "Sector,Ring 3,Ring 1,Ring 2\n2,1,4,3\n1,2,3.5,3\n",
        "Ring,Sector 1,Sector 2\nRing 1,3.5,4\nRing 2,3,3\nRing 3,2,1\n",
        "3.5,3,2\n4,3,1\n",
        "3.5 3 2\n4 3 1\n",
        "sector,1,2,3\n1,3.5,3,2\n2,4,3,1\n",
        ",outer,middle,inner\nN,3.5,3,2\nS,4,3,1\n",
        "outer,middle,inner\n3.5,3,2\n4,3,1\n",
        "Sector 1,3.5,3,2\nSector 2,4,3,1\n",
        "Stage,Sector,Ring\n1,2,3\n3.5,1,1\n3,1,2\n2,1,3\n4,2,1\n3,2,2\n",
        workbook("Panel 12\n" + MAP),
    ],
    ids=lambda content: repr(content[:24] if isinstance(content, str) else content[:8]),
)
def test_a_map_reads_the_same_however_it_was_saved(saved, content):
    assert sl.read_inspection(saved(content)).stages == STAGES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MAP.replace("4,3,1", "4,,1"), "table.csv, row 3, column 3: the cell is empty"),
        (MAP.replace("4,3,1", "5,3,1"), "row 3, column 2: '5' is no corrosion stage"),
        (MAP.replace("3.5", "3,5"), "row 2, column 5"),
        (MAP[:-3], "row 3, column 4"),
        (MAP.replace("\n2,", "\n1,"), "given twice"),
        ("1,3,2\n2,3,1\n", "sector numbers or stages"),
        ("sector,ring,stage\n1,1,3\n1,2,3\n2,1,4\n", "no row for sector 2, ring 2"),
        ("\n\n", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(255)), "not a text file"),
        (workbook(MAP, MAP), "sheet='S1'"),
        (workbook(MAP)[:300], "cannot be opened"),
    ],
    ids=range(11),
)
def test_a_doubtful_map_is_refused_with_its_place(saved, content, message):
    with pytest.raises(sl.Error, match=message):
        sl.read_inspection(saved(content))


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(300_000_000)
    with pytest.raises(sl.Error, match="the limit is 250 MB"):
        sl.read_weather(tmp_path / "huge.csv")


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("stage,strength (MPa)\n3,1650.5\n4,1500\n", {}),
        (f"Stage;STRENGTH [ksi]\nStage 3;{1650.5 * MPa / ksi}\nstage 4;{1500 * MPa / ksi}\n".replace(".", ","), {}),
        ('stage,strength_mpa\n3,"1,650.5"\n4,"1,500"\n4,n/a\n', {}),
        ("stage;strength\n;N/mm²\n3;1.650,5\n4;1.500\n4;-999\n", {}),
        ("stage,strength\n3,1650.5 MPa\n4,1500 MPa\n", {}),
        ("stage,strength\n3,1.6505\n4,1.5\n", {"units": {"strength": "GPa"}}),
    ],
)
def test_tensile_tests_read_in_any_unit_and_spelling(saved, content, options):
    specimens = sl.read_tensile_tests(saved(content), **options)
    assert specimens.stage == (3, 4)
    assert specimens.strength == pytest.approx((1650.5 * MPa, 1500 * MPa))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("stage,strength\n3,1650\n", "states no unit"),
        ("stage,strength (mm)\n3,1650\n", "no unit that converts"),
        ("stage,strength (ksi)\n3,1650\n", "row 2, column 2 .strength.: '1650' is not within"),
        ("stage,strength (MPa)\n3,16S0\n", "row 2.*not a number"),
        ("strength (MPa),stage\n#REF!,3\n1650,3\n", "row 2.*not a number"),
        ("stage,load\n3,1650\n", "no header row"),
    ],
)
def test_doubtful_tensile_tests_are_refused(saved, content, message):
    with pytest.raises(sl.Error, match=message):
        sl.read_tensile_tests(saved(content))


def test_a_thousands_mark_is_settled_by_the_range_or_else_by_the_user(saved):
    assert sl.read_tensile_tests(saved("stage;strength (MPa)\n3;1.650\n")).strength == (1650 * MPa,)
    path = saved("year;breaks\n30;1.000\nTotal;1.000\n")
    with pytest.raises(sl.Error, match="decimal="):
        sl.read_break_counts(path)
    assert sl.read_break_counts(path, decimal=",") == {30: 1000}


def test_break_counts_need_the_opening_year_and_skip_unmonitored_years(saved):
    path = saved("Year,Wire breaks\n2021,4\n2019,0\n2020,\n")
    assert sl.read_break_counts(path, opened=1990) == {29: 0, 31: 4}
    with pytest.raises(sl.Error, match="opened="):
        sl.read_break_counts(path)


@pytest.mark.parametrize(
    "dates",
    [
        ("13/01/2024 00:00", "01/02/2024 06:00", "02/02/2024 12:00"),
        ("1/13/2024 12:00 AM", "2/1/2024 6:00 AM", "2/2/2024 12:00 PM"),
        ("13.01.2024 00:00", "01.02.2024 06:00", "02.02.2024 12:00"),
        ("13-Jan-24 00:00", "01-Feb-24 06:00", "02-Feb-24 12:00"),
        ("2024-01-13T01:00+01:00", "2024-02-01T06:00Z", "2024/02/02 12:00"),
        ("45304", "45323.25", "45324.5"),
    ],
)
def test_dates_read_in_every_spelling(saved, dates):
    clean = sl.read_weather(saved(WEATHER)).wind_speed.times
    rows = "".join(f"{date},{speed}\n" for date, speed in zip(dates, (1, 2, 3), strict=True))
    assert sl.read_weather(saved("Date,Wind (mph)\n" + rows)).wind_speed.times == pytest.approx(clean, abs=0.5)


def test_day_against_month_is_never_guessed(saved):
    path = saved("date,wind (m/s)\n01/02/2024,1\n02/02/2024,2\n03/02/2024,3\n")
    with pytest.raises(sl.Error, match=r"row 2, column 1 .*day_first"):
        sl.read_weather(path)
    assert np.diff(sl.read_weather(path, day_first=True).wind_speed.times).tolist() == [86_400] * 2


def test_missing_value_codes_enter_no_statistic(saved):
    gaps = "2024-03-01,99.0,999\n2024-03-02,-999,NaN\n2024-03-03,,-99.9\n"
    weather = sl.read_weather(saved(WEATHER + gaps, "cp1252"))
    assert (weather.wind_speed.mean, weather.temperature.mean) == pytest.approx((3, 284.15))
    hot = sl.read_weather(saved("date,temp (°F)\n2024-07-01,99\n2024-07-02,99\n2024-07-03,99\n"))
    assert hot.temperature.mean == pytest.approx(310.372, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "wind", "celsius"), [("2019-08_historical", 3.6316, 15.0206), ("2019_realtime", 4.8022, 8.1216)]
)
def test_both_ndbc_layouts(data, name, wind, celsius):
    weather = sl.read_weather(data / "bridges" / f"ndbc_46097_{name}.txt")
    assert (weather.wind_speed.mean, weather.temperature.mean - 273.15) == pytest.approx((wind, celsius), abs=1e-4)
    assert np.median(np.diff(weather.wind_speed.times)) == 600
    with pytest.warns(sl.AccuracyWarning, match="misses whole seasons"):
        assert weather.wind_load(drag_depth=1).median() > 1.25 / 2 * weather.wind_speed.values.max() ** 2


READERS = {
    "inspection.csv": sl.read_inspection,
    "tensile-tests.csv": sl.read_tensile_tests,
    "wire-breaks.csv": lambda path: sl.read_break_counts(path, opened=2009),
    "weather.csv": sl.read_weather,
    "traffic.csv": sl.read_traffic,
}


@pytest.mark.filterwarnings("ignore::spanlife.AccuracyWarning")
@pytest.mark.parametrize("name", READERS)
@given(st.integers(0, 400), st.integers(0, 400), st.sampled_from([b"", b'"', b",", b"\n", b"-", b"\xff", b"nan", b";"]))
def test_a_damaged_file_reads_or_is_refused_but_never_crashes(root, tmp_path_factory, name, end, place, damage):
    content = (root / "examples/main-cable" / name).read_bytes()[:end]
    path = tmp_path_factory.getbasetemp() / name
    path.write_bytes(content[:place] + damage + content[place:])
    try:
        assert "nan" not in repr(READERS[name](path)).replace("'nan", "").replace("nan'", "").split("wire=")[0]
    except sl.Error as error:
        assert name in str(error)
