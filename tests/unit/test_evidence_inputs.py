"""Evidence that cannot be, or can hardly be, and slips in stating it."""

import numpy as np
import pytest
from scipy import stats

import spanlife as sl

MEMBER = {"r": sl.uniform(low=70, high=130), "s": sl.normal(mean=50, sd=8)}


def resistance(r):
    return r


def read(value, sd):
    return sl.Measured(resistance, value=value, sd=sd)


def updated(*evidence, **options):
    return sl.failure_probability(lambda r, s: r - s, MEMBER, evidence=evidence, cov=0.2, **options)


def forecast(*evidence, **options):
    return sl.failure_over_time(
        lambda r, s, year: r - year - s, MEMBER, yearly="s", years=20, evidence=evidence, **options
    )


@pytest.mark.parametrize("solve", [updated, forecast])
@pytest.mark.parametrize(
    ("evidence", "words"),
    [
        ([sl.Passed(lambda r: r - 140)], r"evidence\[0\] \(Passed\) is impossible"),
        ([sl.Passed(lambda r: r - 110), sl.Passed(lambda r: 100 - r)], "impossible as a whole"),
        ([read(140, 0)], "cannot give its value"),
        ([read(105, 0), read(95, 0)], "is impossible: it is exact"),
        ([read(100, 5), sl.NotFound(resistance, pod=1)], r"evidence\[1\] \(NotFound\) is impossible"),
        ([sl.NotFound(resistance, pod=lambda size: size)], "must lie between 0 and 1"),
        ([sl.NotFound(resistance, pod=lambda size: -size / 1000)], "must lie between 0 and 1"),
        ([sl.NotFound(resistance, pod=lambda size: np.nan * size)], "pod of .* returned NaN at size"),
        ([sl.Likelihood(lambda r: np.log(r - 100))], r"\(Likelihood\) returned NaN at r = "),
        ([sl.Measured(lambda rr: rr, value=100, sd=1)], "takes 'rr'.*Did you mean 'r'"),
        ([sl.Passed(lambda r: r > 90)], "r - 90 in place of r > 90"),
        ([sl.Measured(lambda r, year: r - year, value=90, sd=1)], "Say when it was seen"),
        (["r > 90"], "must be Survived, Measured"),
    ],
)
def test_faulty_evidence_is_named(solve, evidence, words):
    with pytest.raises(sl.InputError, match=words):
        solve(*evidence)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sl.NotFound(resistance, pod=90), "pod = 90; it must lie between 0 and 1"),
        (lambda: read(float("nan"), 1), "finite"),
        (lambda: read(100, -1), "sd = -1"),
        (lambda: updated(sl.Survived(year=5)), "g must depend on the year"),
        (lambda: updated(read(100, 3), method="form"), "cannot take evidence"),
        (lambda: forecast(sl.Survived(year=20)), "leaves nothing to forecast"),
        (lambda: forecast(sl.Measured(lambda s: s, value=50, sd=1, year=3)), "drawn anew each year"),
        (
            lambda: sl.failure_over_time(
                lambda r, year: r - 50 * year, MEMBER, years=9, evidence=[sl.Survived(year=5)]
            ),
            "Survival to the year of the evidence is impossible",
        ),
    ],
)
def test_a_slip_gets_its_way_out(call, words):
    with pytest.raises(sl.InputError, match=words):
        call()


@pytest.mark.parametrize("solve", [updated, forecast])
@pytest.mark.parametrize(
    ("evidence", "words"),
    [
        ([read(60, 1)], "can hardly explain"),
        ([read(95, 1), read(75, 1)], r"misses evidence\[.\] \(Measured\) by 10"),
        ([sl.Passed(lambda r: 70.01 - r)], "a probability of 1..e-04"),
        ([sl.Likelihood(lambda r: stats.norm.pdf(90, r, 3))], "logarithm"),
    ],
)
def test_strange_evidence_warns(solve, evidence, words):
    with pytest.warns(sl.AccuracyWarning, match=words):
        solve(*evidence)


def test_evidence_that_rules_out_failure_gives_no_number():
    with pytest.raises(sl.ConvergenceError, match="or the evidence rules that out"):
        updated(sl.Passed(lambda r, s: r - s))
