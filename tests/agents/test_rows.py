import numpy as np
import pytest

from abm.agents.households import Columns
from abm.agents.turnover import _joined


@pytest.mark.parametrize("seed", range(20))
def test_joining_keeps_every_column_in_order_of_identity(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(40)
    everyone = Columns._make(rng.integers(99, size=size).astype(c.dtype) for c in Columns.blank(0))
    everyone.identity[:] = np.arange(size)
    is_new, leaves = rng.random((2, size)) < rng.choice([0, 0.3, 0.6, 1], (2, 1))
    old, new = everyone.take(np.flatnonzero(~is_new)), everyone.take(np.flatnonzero(is_new))
    found = _joined(old, np.flatnonzero(leaves[~is_new]), new)
    for column, expected in zip(found, everyone, strict=True):
        np.testing.assert_array_equal(column, expected[is_new | ~leaves], strict=True)
