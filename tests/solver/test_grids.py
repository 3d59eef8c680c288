"""The grid of debts and savings, as prices stretch it."""

import numpy as np
import pytest

from abm.solver.grids import mortgage_grid


@pytest.mark.parametrize("points", [20, 36, 100])
@pytest.mark.parametrize("stretch", [1.0, 1.4, 2.6])
def test_the_grid_rises_between_its_ends_with_zero_on_it_twice(points, stretch):
    grid = mortgage_grid(points, 6, 16, 80, stretch)
    assert grid[[0, -1]] == pytest.approx([-16, 80])
    assert list(grid[:-1][np.diff(grid) <= 0]) == [0]
    assert len(grid) == points if stretch == 1 else len(grid) > points


@pytest.mark.parametrize("points", [36, 100])
def test_savings_are_close_where_they_buy_dearer_homes(points):
    grid = mortgage_grid(points, 6, 16, 80, stretch=2.6)
    deposits = grid[(grid > 4.5) & (grid < 13)]  # from the opening price to twice as much
    assert deposits[0] < 4.5 * 1.07 and deposits[-1] > 13 / 1.07
    assert np.diff(np.log(deposits)).max() < 0.062
