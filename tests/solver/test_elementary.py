import numpy as np
import pytest
from numba import njit

from abm.solver import elementary
from abm.solver.grids import add_lottery, asset_grid, segment_near, segment_of, share_along
from abm.solver.lanes import in_lanes, spread
from abm.solver.markov import rouwenhorst

exp, log, utility = map(njit, [elementary.exp, elementary.log, elementary.utility])


def test_log_and_exp_match_the_c_library():
    numbers = np.random.default_rng(0).uniform(-600, 600, 2000)
    np.testing.assert_allclose([exp(x) for x in numbers], np.exp(numbers), rtol=1e-12)
    np.testing.assert_allclose([log(x) for x in np.exp(numbers)], numbers, rtol=0, atol=2e-13)


def test_utility_is_crra():
    assert utility(2.0, 1.0) == pytest.approx((np.log(2), 0.5))
    assert utility(2.0, 3.0) == pytest.approx((3 / 8, 1 / 8))


def test_grid_spans_its_limits_with_zero_twice():
    grid = asset_grid(100, 12, 60)
    assert (len(grid), grid[0], grid[-1]) == pytest.approx((100, -12, 60))
    assert (grid == 0).sum() == 2
    assert (np.diff(grid) >= 0).all()


def test_lotteries_keep_mass_and_mean():
    grid, masses = asset_grid(30, 5, 20), np.zeros(30)
    positions = np.append(np.random.default_rng(1).uniform(-5, 20, 200), 0.0)
    for position in positions:
        segment = segment_of(grid, position)
        assert segment == segment_near(grid, position, 7)
        assert segment == np.searchsorted(grid, position, side="right") - 1
        add_lottery(masses, segment, share_along(grid, segment, position), 1.0)
    assert masses.sum() == pytest.approx(len(positions))
    assert masses @ grid == pytest.approx(positions.sum())


@pytest.mark.parametrize("size", [2, 3, 7])
def test_rouwenhorst_matches_spread_and_persistence(size):
    chain = rouwenhorst(size, 0.9, 0.4)
    assert chain.stationary @ chain.states**2 == pytest.approx(0.16)
    np.testing.assert_allclose(chain.transition @ chain.states, 0.9 * chain.states, atol=1e-12)


def test_quick_log_and_exp_have_single_precision():
    @njit
    def both(numbers, powers):
        x, y = in_lanes(numbers), in_lanes(powers)
        for i in range(len(x)):
            x[i], y[i] = spread(elementary.quick_log(y[i])), spread(elementary.quick_exp(x[i]))

    numbers = np.random.default_rng(0).uniform(-1, 1, 4000) * np.tile([1, 80], 2000)
    logs, powers = numbers.copy(), np.exp(numbers)
    both(logs, powers)
    allowed = 2e-7 * np.maximum(abs(numbers), 1)
    assert (abs(logs - numbers) < allowed).all()
    assert (abs(powers / np.exp(numbers) - 1) < allowed).all()
