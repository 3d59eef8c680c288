import numpy as np
import pytest

from abm.agents.households import Columns
from abm.agents.rows import sorted_by_group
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


@pytest.mark.parametrize("size", [0, 1, 500])
def test_sorting_by_group_is_a_stable_sort(size):
    groups = np.random.default_rng(size).integers(2, 9, size).astype(np.uint16)
    order, sizes = sorted_by_group(groups, 12)
    np.testing.assert_array_equal(order, np.argsort(groups, kind="stable"))
    np.testing.assert_array_equal(sizes, np.bincount(groups, minlength=12))
