"""The array helpers whose fast paths only large samples reach."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lbsurv.numerics.arrays import locate, snap, sort_order


@given(seed=st.integers(0, 1000), spread=st.sampled_from([1e-13, 1e-9, 1.0, 1e200]))
def test_sorting_and_searching_with_ties_zeros_and_signs(seed, spread):
    rng = np.random.default_rng(seed)
    values = rng.integers(-1, 2, 60_000) + spread * rng.integers(-999, 999, 60_000)
    order = sort_order(values)
    assert np.array_equal(values[order], np.sort(values)) and len(set(order)) == len(values)
    grid = np.unique(values[:500])
    assert np.array_equal(locate(grid, values), np.searchsorted(grid, values, "right"))


def test_snapping_merges_rounding_errors_and_nothing_else():
    values = np.array([0.3, 0.1 + 0.2, 5, 0.7 - 0.4, 0, 1e-300, 0.3000001, 5 + 1e-13])
    low = 0.7 - 0.4
    assert snap(values).tolist() == [low, low, 5, low, 0, 1e-300, 0.3000001, 5]
