import numpy as np
import pytest
from scipy import special

import spanlife as sl

MARGIN = {"r": sl.normal(mean=5, sd=0.8), "s": sl.normal(mean=2, sd=0.6)}  # β = 3 exactly


def margin(r, s):
    return r - s


def test_the_call_of_the_front_page():
    answer = sl.failure_probability(
        lambda r, s: r - s, {"r": sl.lognormal(mean=200, sd=20), "s": sl.gumbel(mean=60, sd=12)}, seed=1
    )
    assert answer.pf == pytest.approx(1.1921e-6, rel=4 * answer.cov)  # by quadrature
    assert answer.beta == pytest.approx(-special.ndtri(answer.pf))
    assert answer.cov <= 0.05
    assert answer.calls < 100_000
    assert answer.method


@pytest.mark.parametrize("method", ["monte carlo", "importance"])
def test_sampling_finds_a_normal_margin(method):
    answer = sl.failure_probability(margin, MARGIN, method=method, seed=2)
    assert answer.pf == pytest.approx(special.ndtr(-3), rel=4 * answer.cov)
    assert answer.pf == sl.failure_probability(margin, MARGIN, method=method, seed=2).pf
    assert answer.pf != sl.failure_probability(margin, MARGIN, method=method, seed=3).pf


@pytest.mark.parametrize("sign", [1, -1])
def test_form_is_exact_for_a_plane_and_keeps_the_sign(sign):
    answer = sl.failure_probability(lambda r, s: sign * (r - s), MARGIN, method="form")
    assert answer.beta == pytest.approx(3 * sign, abs=1e-4)


def test_nan_is_never_safe():
    with pytest.raises(sl.InputError, match="NaN at r ="):
        sl.failure_probability(lambda r, s: np.where(s > 3, np.nan, r - s), MARGIN)
