import numpy as np
import pytest

from abm.economy.recurrence import carried_forward


@pytest.mark.parametrize("periods", [1, 2, 7, 64, 221])
def test_a_recurrence_gives_what_a_loop_does(periods):
    rng = np.random.default_rng(periods)
    added, kept = rng.random((3, periods, 2)), rng.uniform(-0.1, 1.2, (periods, 1)).clip(0)
    opening = level = rng.random(2)
    expected = [level := added[:, t] + kept[t] * level for t in range(periods)]
    found = carried_forward(added, kept, opening)
    np.testing.assert_allclose(found, np.stack(expected, axis=1), rtol=1e-13)
