import numpy as np
import pytest
from scipy import ndimage, stats

import spanlife as sl
from spanlife.units import day, kN, year


def test_long_and_short_records_give_the_yearly_maximum_of_exponential_days():
    exact = stats.gumbel_r(np.log(365.25), 1)
    values = np.random.default_rng(0).exponential(size=365 * 200)
    times = day * np.arange(len(values))
    assert sl.Record(times, values).yearly_maximum().ppf([0.5, 0.98]) == pytest.approx(exact.ppf([0.5, 0.98]), rel=0.06)
    with pytest.warns(sl.AccuracyWarning, match="years of record"):
        medians = [sl.Record(times[:1825], part).yearly_maximum().median() for part in values.reshape(-1, 1825)]
    assert np.mean(medians) == pytest.approx(exact.median(), rel=0.03)


def test_a_gap_is_not_counted_as_observed_time():
    times = np.concatenate([np.arange(100), np.arange(1000, 1100)]) * day
    assert sl.Record(times, np.arange(200)).years == pytest.approx(200 * day / year)


def test_rice_fit_of_a_gaussian_process_gives_its_crossing_rate():
    values = ndimage.gaussian_filter1d(np.random.default_rng(1).standard_normal(2_000_000), 10)
    fit = sl.Record(np.arange(len(values), dtype=float), 50 + 4 * values / values.std()).rice()
    crossings = year / (2 * np.pi * 10 * np.sqrt(2))  # of the mean, for this smoothing
    assert fit.p_value > 0.05
    assert fit.median() - 50 == pytest.approx(4 * np.sqrt(2 * np.log(crossings / np.log(2))), rel=0.04)
    assert fit.cdf(fit.isf(1e-6)) == pytest.approx(1 - 1e-6, abs=1e-12)


def test_rice_fit_says_when_the_tail_is_too_heavy():
    values = stats.pareto(1.5).rvs(200_000, random_state=2)
    with pytest.raises(sl.Error, match="heavier"):
        sl.Record(np.arange(len(values), dtype=float), values).rice()


def write_traffic(path, rows):
    header = "time,lane,speed (m/s),axle 1 (kN),axle 2 (kN),spacing 1 (m)\n"
    start = np.datetime64("2024-01-01T00:00:00")
    path.write_text(header + "".join(f"{start + int(t)},{lane},{v},{a},{b},{s}\n" for t, lane, v, a, b, s in rows))
    return sl.read_traffic(path)


def test_one_vehicle_traces_the_influence_line_from_its_own_end(tmp_path):
    traffic = write_traffic(tmp_path / "t.csv", [(0, 1, 10, 60, 40, 5)])
    for lanes, peak_time in (((), 2.0), ((1,), 8.0)):
        record = traffic.march([0, 20, 100], [0, 1, 0], reversed_lanes=lanes)
        assert record.values[round(peak_time / 0.1)] == pytest.approx(60 * kN + 40 * kN * (0.9375 if lanes else 0.75))
        assert np.trapezoid(record.values, record.times) == pytest.approx(100 * kN * 50 / 10, rel=1e-3)


def test_poisson_traffic_has_campbells_mean_and_variance(tmp_path, main_cable):
    times = np.sort(np.random.default_rng(3).uniform(0, 40_000, 8000))
    traffic = write_traffic(tmp_path / "t.csv", [(t, 1, 20, 200, "", "") for t in times])
    record = traffic.march([0, 500, 1000], [0, 1, 0])
    assert record.mean == pytest.approx(0.2 * 200 * kN * 500 / 20, rel=0.01)
    assert record.values.var() == pytest.approx(0.2 * (200 * kN) ** 2 * 1000 / 3 / 20, rel=0.15)
    with pytest.warns(sl.AccuracyWarning, match="queue"):
        load = traffic.yearly_load(main_cable.bridge)
    mean, cov = 0.2 * 200 * kN / 20, np.sqrt(1.2 / (0.2 * 1650 / 20))
    assert mean * (1 + 3 * cov) < load.median() < mean * (1 + 8 * cov)
