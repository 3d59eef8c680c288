import numpy as np
import pytest

from abm.solver.markov import tauchen


def test_three_states_give_the_matrix_printed_by_xu():
    # Xu (2013), equation 26: persistence 0.85, shock variance 0.30, states one deviation apart.
    states = np.sqrt(0.3 / (1 - 0.85**2)) * np.array([-1, 0, 1])
    printed = [[0.747, 0.248, 0.005], [0.171, 0.658, 0.171], [0.005, 0.248, 0.747]]
    assert tauchen(0.85 * states, states, np.sqrt(0.3)) == pytest.approx(
        np.array(printed), abs=1e-3
    )


def test_a_fine_grid_keeps_the_mean_and_variance_of_the_shock():
    expected, states = np.array([-0.3, 0.45]), np.linspace(-3, 3, 601)
    chances = tauchen(expected, states, 0.2)
    assert chances.sum(axis=1) == pytest.approx(1)
    assert chances @ states == pytest.approx(expected)
    assert chances @ states**2 - expected**2 == pytest.approx(0.2**2, rel=1e-3)
