"""Taming, closing gaps, and interpolating and placing values that span a wide range."""

import numpy as np
import pytest
from scipy import special

from lbsurv.numerics.arrays import locate
from lbsurv.numerics.extremes import close_gaps, tamed
from lbsurv.numerics.interpolation import Interpolation

RANDOM = np.random.default_rng(0).standard_normal(3000)


def test_only_extreme_values_are_tamed():
    rare, spline = np.arange(3000) == 7, np.maximum(RANDOM - np.sort(RANDOM)[1498], 0) ** 3
    ordinary = np.array([RANDOM, rare, np.minimum(spline, 1), np.ones(3000)])
    assert tamed(ordinary) is ordinary
    wild = np.where(rare, 1e6, ordinary[:1])
    assert np.flatnonzero(tamed(wild) != wild).tolist() == [7]
    assert np.abs(tamed(wild)).max() < 5


def test_closing_gaps_keeps_the_bulk_the_order_and_the_shares():
    values = np.array([-1e9, -1, 0, 0.5, 2, 1e6, 1e6 + 1])
    closed = close_gaps(values)
    assert (closed[1:5] == values[1:5]).all() and np.ptp(closed) < 200
    for size in range(1, 8):
        shares = special.softmax(closed[:size]), special.softmax(values[:size])
        np.testing.assert_allclose(*shares, atol=1e-9)


def test_interpolation_keeps_its_relative_accuracy_over_a_wide_range():
    points = np.append(10 * RANDOM, [-400, 300])
    grid = Interpolation(points, np.pi, 16)
    np.testing.assert_allclose(np.exp(grid.nodes) @ grid.basis, np.exp(points), rtol=1e-6)


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize(
    "grid", [np.exp(RANDOM), np.ceil(np.exp(RANDOM)), RANDOM, [1.0], [1, 1e99]]
)
def test_many_values_are_placed_as_by_bisection(grid, side):
    grid = np.sort(grid)
    odd = [0.0, -0.0, -1.0, np.inf, -np.inf, 1e-300]
    values = np.concatenate([grid, np.nextafter(grid, 0), np.exp(3 * RANDOM), odd])
    assert (locate(grid, values, side) == np.searchsorted(grid, values, side)).all()
