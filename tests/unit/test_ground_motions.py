import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import spanlife as sl
from solvers.pier import stochastic

G = 9.80665
VALUES = np.round(0.3 * np.sin(np.arange(1, 41) * 0.7), 4)  # in g
# Samples, step, signed PGA and Sa(1 s) in g; the last from SciPy and eqsig, at the samples only
RECORDS = {
    "RSN753_LOMAP_CLS000.AT2": (7995, 0.005, 0.6447, 0.3957),
    "RSN808_LOMAP_TRI090.AT2": (7999, 0.005, -0.1601, 0.2373),
    "NIS090.AT2": (4096, 0.01, -0.5027, 0.2874),
    "RIO270.AT2": (1800, 0.02, -0.3854, 0.5381),
    "ARL360.at2": (2000, 0.02, 0.3081, 0.2931),
    "ANLA196.AT2": (1451, 0.02, -0.03980, 0.01493),
    "ce36456p_CE36456.V2": (3251, 0.02, -0.2732, 0.6805),
    "0111a.smc": (6001, 0.005, 0.1065, 0.06260),
    "HL.DLFA..HNE.D.20190728.160908.C.ACC.ASC": (13876, 0.005, -0.0002325, 0.00006741),
    "AOM0081801241951.NS": (13800, 0.01, 0.03690, 0.01299),
    "elcentro.dat": (1560, 0.02, -0.3188, 0.4541),
}


def rows(values, form, width):
    return "".join("".join(form % v for v in values[i : i + width]) + "\n" for i in range(0, len(values), width))


def peer(count_line="NPTS=  40, DT= .0200 SEC,", kind="ACCELERATION TIME SERIES IN UNITS OF G", form="%15.7E"):
    return f"PEER NGA STRONG MOTION DATABASE RECORD\nA quake, 90\n{kind}\n{count_line}\n{rows(VALUES, form, 5)}"


def smc():
    integers, reals = [-32768] * 48, [1.7e38] * 50
    integers[15:17], reals[1] = (1, 40), 50
    head = "2 CORRECTED ACCELEROGRAM\n" + "*\n" * 10 + rows(integers, "%10d", 8) + rows(reals, "%15.7E", 5)
    return head + "| a comment\n" + rows(VALUES * G * 100, "%10.3E", 8)


STYLES = {
    "peer": peer(),
    "peer, numbers first": peer("   40    0.0200    NPTS, DT"),
    "peer, lower case, run together": peer("npts=40, dt=2.0E-02", form=" %.5E").replace(" -", "-"),
    "peer, Fortran exponents": peer().replace("E-0", "D-0"),
    "peer, count and step on two lines": peer("NPTS= 40\nDT= .02"),
    "peer, numbers below their names": peer("NPTS, DT\n40 0.02", "Acceleration time series (g)"),
    "peer, with commas and a peak": peer(kind="ACCELERATION IN G, PGA= .3 G, PGV= 39 CM/SEC", form="%.5E, "),
    "csmip, newer": "Corrected accelerogram\nChan  1: 360 Deg\n"
    "   40 points of accel data equally spaced at  .020 sec, in cm/sec2. (8f10.5)\n"
    + rows(VALUES * G * 100, "%10.5f", 8).replace("\n", "\r\n")
    + "/&  End of data for channel  1\n",
    "smc": smc(),
    "esm": "EVENT_NAME: X\nSAMPLING_INTERVAL_S: 0.02\nNDATA: 40\nUNITS: m/s^2\nDATA_TYPE: ACCELERATION (PROCESSED)\n"
    + rows(VALUES * G, "%.6f", 1),
    "csv": "Time (s),Acceleration (g)\n" + "".join(f"{i * 0.02:.2f},{v}\n" for i, v in enumerate(VALUES)),
    "csv, counted, Fortran exponents": "t_s,acc_g\n40,0.02\n"
    + "".join(f"{i * 0.02:.2f},{v:.4E}\n" for i, v in enumerate(VALUES)).replace("E", "D"),
    "csv, German": "t [ms];a [cm/s²]\n"
    + "".join(f"{i * 20};{v * G * 100:.4f}\n" for i, v in enumerate(VALUES)).replace(".", ","),
}


def read(tmp_path, content, **options):
    (tmp_path / "record").write_bytes(content if isinstance(content, bytes) else content.encode())
    return sl.read_ground_motion(tmp_path / "record", **options)


@pytest.mark.parametrize("name", RECORDS)
def test_real_records_read_whatever_their_name_and_not_when_cut(data, tmp_path, name):
    count, dt, pga, sa = RECORDS[name]
    content, is_plain = (data / "ground-motions" / name).read_bytes(), name == "elcentro.dat"
    record = read(tmp_path, content, unit="g" if is_plain else None)
    assert (len(record.acceleration), record.dt) == (count, pytest.approx(dt))
    assert max(record.acceleration, key=abs) / G == pytest.approx(pga, rel=5e-4)
    assert record.spectrum([1.0])[0] / G == pytest.approx(sa, rel=2.5e-3)  # peaks between samples add up to 0.2 %
    for end in () if is_plain else (150, len(content) // 5, len(content) // 2, len(content.rstrip(b"\x1a \r\n")) - 60):
        with pytest.raises(sl.InputError):
            read(tmp_path, content[:end])


def test_channels(data):
    path = data / "ground-motions" / "ce36456p_CE36456.V2"
    assert [sl.read_ground_motion(path, channel=n).pga for n in (2, 3)] == pytest.approx([0.94805, 2.56231])
    with pytest.raises(sl.InputError, match="1 to 3"):
        sl.read_ground_motion(path, channel=4)


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_other_header_styles(tmp_path, style, encoding):
    record = read(tmp_path, STYLES[style].encode(encoding))
    assert record.dt == pytest.approx(0.02)
    assert record.acceleration == pytest.approx(VALUES * G, rel=1e-3)


@given(style=st.sampled_from([name for name in STYLES if "csv" not in name]), share=st.floats(0, 1))
def test_a_cut_file_is_refused_or_loses_nothing(tmp_path_factory, style, share):
    try:
        record = read(tmp_path_factory.mktemp("cut"), STYLES[style][: int(share * len(STYLES[style]))])
    except sl.InputError:
        return
    assert record.acceleration == pytest.approx(VALUES * G, rel=1e-3)


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("0 0.1\n0.02 0.2\n0.04 0.1\n", {}, "states no unit"),
        ("0.1\n0.2\n0.1\n", {"unit": "g"}, "dt=0.01"),
        ("0 0.1\n0.02 0.2\n0.08 0.1\n0.1 0\n", {"unit": "g"}, "equal steps"),
        ("0 0.1\n0.02 0.2\n0.04 0.1\n0.06", {"unit": "g"}, "cut short"),
        ("0 100\n0.02 250\n0.04 10\n", {"unit": "g"}, "Check its unit"),
        ("0 0.1\n0.02 0.2\n0.04 0.1\n", {"unit": "cm/s"}, "no unit of acceleration"),
        (peer(), {"unit": "m/s2"}, "another was given"),
        (peer()[:-5], {}, "cut short"),
        (peer("NPTS= 30, DT= .02"), {}, "promises 30"),
        (peer(kind="VELOCITY TIME SERIES IN UNITS OF CM/S"), {}, "not acceleration"),
        (peer(kind="ACCELERATION"), {}, "states no unit"),
        ("t,a (g)\nn/a,0.1\n0.02,0.2\n0.04,0.1\n", {}, "row 2"),
        ("PGA = 0.02 g\nt,a\n0,0.1\n0.02,0.2\n", {}, "states no unit"),
        ("Station G\nt,a\n0,0.1\n0.02,0.2\n", {}, "states no unit"),
        ("t,a (0.1 g)\n0,0.1\n0.02,0.2\n", {}, "states no unit"),
        ("t,velocity (cm/s)\n0,0.1\n0.02,0.2\n", {"unit": "g"}, "not acceleration"),
        ("500\n" + rows(VALUES, "%.4f", 1), {"unit": "gal", "dt": 0.02}, "promises 500"),
        (rows(np.arange(20) / 50, "%.2f", 1), {"unit": "g", "dt": 0.02}, "only rises"),
        (rows(np.tile(VALUES, 2), "%.4E", 1)[:-5], {"unit": "g", "dt": 0.02}, "middle of a number"),
        ("", {}, "empty"),
        ("some words", {}, "no known format"),
    ],
)
def test_bad_files_are_refused(tmp_path, content, options, words):
    with pytest.raises(sl.InputError, match=words):
        read(tmp_path, content, **options)


def test_a_saved_record_reads_back(tmp_path):
    sl.GroundMotion(dt=0.02, acceleration=VALUES).save(tmp_path / "record.csv")
    assert sl.read_ground_motion(tmp_path / "record.csv").acceleration == pytest.approx(VALUES)


@pytest.mark.parametrize("period", [0.01, 0.03, 0.05, 0.3, 4.0])
def test_spectrum_of_a_coarse_record(period):
    record = sl.GroundMotion(dt=0.02, acceleration=[0, *np.random.default_rng(1).standard_normal(25), 0])
    omega, time = 2 * np.pi / period, np.arange(0, record.duration + period, min(period / 100, 0.002))
    ground = np.interp(time, record.time, record.acceleration)
    exact = np.abs(signal.lsim(([omega**2], [1, 0.1 * omega, omega**2]), ground, time)[1]).max()
    assert record.spectrum(period) == pytest.approx(exact, rel=2e-3)
    assert record.spectrum([0, 1e-4]) == pytest.approx(record.pga, rel=2e-3)


def test_spectrum_of_a_sudden_acceleration():
    overshoot = math.exp(-math.pi * 0.05 / math.sqrt(1 - 0.05**2))
    assert sl.GroundMotion(dt=0.02, acceleration=np.ones(300)).spectrum(0.07) == pytest.approx(1 + overshoot, rel=2e-3)


def test_simulated_motions_have_their_intensity_duration_and_frequency():
    site, rng = sl.StochasticMotions(magnitude=7, distance=2e4), np.random.default_rng(0)
    shape = stochastic.shape_of(site, np.zeros(6))
    assert shape == pytest.approx((0.0311, 18.68, 9.49, 6.20, -0.066, 0.304), rel=2e-3)
    motions = np.array([stochastic.simulate(shape, rng) / G for _ in range(100)])
    energy = np.pi / 2 * 0.01 * np.cumsum(np.mean(motions**2, axis=0))
    early, middle, late = 0.01 * np.searchsorted(energy / energy[-1], (0.05, 0.45, 0.95))
    assert (energy[-1], late - early, middle) == pytest.approx(shape[:3], rel=0.05)
    crossings = np.mean(np.diff(np.sign(motions[:, 850:1050])) > 0) / 0.01
    assert crossings == pytest.approx(shape.frequency, rel=0.07)
    assert np.abs(motions.sum(axis=1)).max() < 0.03 * np.abs(motions.cumsum(axis=1)).max()  # the ground comes to rest


def test_a_seed_fixes_a_simulated_motion():
    site = sl.StochasticMotions(magnitude=7, distance=2e4)
    assert site.record(seed=3).pga == site.record(seed=3).pga != site.record(seed=4).pga
    with pytest.warns(sl.AccuracyWarning, match="extrapolated"):
        sl.StochasticMotions(magnitude=5.5, distance=2e4).record()
    with pytest.raises(sl.InputError, match=r"20 \* km"):
        sl.StochasticMotions(magnitude=7, distance=20)
