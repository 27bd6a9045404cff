from dataclasses import replace

import numpy as np
import pytest

import spanlife as sl

BOX = {"a": (1.0, 3.0), "b": (-2e6, 5e6)}


def bowl(a, b):
    return 4 + a - 2 * a**2 + (b / 1e6) ** 2


def saddle(a, b):
    return bowl(a, b) + a * b / 1e6


def test_a_quadratic_is_reproduced():
    surface = sl.response_surface(saddle, BOX)
    assert surface(a=[1.5, 2.5], b=1e6) == pytest.approx(saddle(np.array([1.5, 2.5]), 1e6))
    assert surface.error < 1e-10


def test_bucher_bourgund_owns_up_to_the_cross_term_it_lacks():
    assert sl.response_surface(bowl, BOX, kind="bucher-bourgund").error < 1e-10
    surface = sl.response_surface(saddle, BOX, kind="bucher-bourgund")
    assert len(surface.runs) == 5
    assert 1 < surface.error <= 3.5  # the cross term about the centre is at most 1 x 3.5


def test_a_spline_converges_at_fourth_order():
    coarse, fine = (sl.response_surface(lambda x: np.exp(x), {"x": (0, 1)}, kind="spline", runs=n) for n in (11, 21))
    assert np.log2(coarse.error / fine.error) == pytest.approx(4, abs=0.2)


def test_one_output_of_several_can_be_taken():
    both = sl.response_surface(lambda a, b: [bowl(a, b), saddle(a, b)], BOX)
    assert both(a=[1, 2, 3], b=0).shape == (3, 2)
    assert replace(both, runs=both.runs[:, 1])(a=2, b=1e6) == pytest.approx(saddle(2, 1e6))


def test_it_warns_outside_its_range():
    with pytest.warns(sl.AccuracyWarning, match="a from 1 to 3, not 4"):
        sl.response_surface(bowl, BOX)(a=4, b=0)
