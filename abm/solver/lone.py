"""Solve and follow one cohort alone, as a steady state needs.

In a batch it would leave seven lanes idle. So each of its types takes a lane, as if it were a
cohort of one type, and the batch moves values and households between the lanes.
"""

import numpy as np

from abm.arrays import Floats
from abm.solver.cohort import Batch, Cohort, Kept
from abm.solver.forward import record_layout
from abm.solver.lanes import LANES
from abm.solver.problem import STAY, Givens, Menu

_BY_TYPE = ("windfall", "income", "payment", "floor", "saving_price", "debt_price")


class LoneCohort:
    """A whole life's `givens`, solved when it is made. It lasts as long as its `batch`."""

    def __init__(self, menu: Menu, givens: Givens) -> None:
        types, years = len(menu.transition), len(givens.survival)
        self._menu, self._lanes, transition = menu, 1, None
        if types <= LANES and not menu.exits:  # a region's arrivals are shared among all its types
            own = [_of_type(menu, givens, kind) for kind in range(types)]
            givens = Givens._make(map(np.concatenate, zip(*own, strict=True)))
            self._lanes, transition = types, menu.transition
            menu = menu._replace(transition=np.eye(1), reluctance=np.zeros(1), payment_types=1)
        # A batch finds each lane's opening by its age, so here ages only number the lanes.
        lives = [Cohort(row=lane * years, age=lane, years=years) for lane in range(self._lanes)]
        rows = np.arange(self._lanes * years)
        self._kept = Kept(np.zeros((len(rows), 2, *menu.shape), np.float32), rows)
        self.batch = Batch(menu, givens, lives, None, self._kept, transition)

    def continuation(self) -> Floats:
        """Return the continuation value, [year, VALUE or MARGINAL, type, state, point]."""
        return np.concatenate(np.split(self._kept.store, self._lanes), axis=2)

    def follow(self, opening: Floats) -> tuple[Floats, Floats]:
        """Return each year's closing distribution and record, from the distribution before."""
        menu, rows = self.batch.menu, self._kept.entries
        closings = Kept(np.zeros((len(rows), *menu.shape)), rows)
        records = np.zeros((len(rows), record_layout(menu).size))
        self.batch.follow(opening.reshape(self._lanes, *menu.shape), records, closings)
        by_lane = records.reshape(self._lanes, -1, records.shape[1])
        totals, choosers, *by_type = np.split(by_lane, record_layout(menu)[:-1], axis=-1)
        if self._menu.payment_types == 1:
            choosers = choosers.sum(axis=0, keepdims=True)
        joined = [totals.sum(axis=0), *choosers, *(lane for part in by_type for lane in part)]
        return np.concatenate(np.split(closings.store, self._lanes), axis=1), np.hstack(joined)


def _of_type(menu: Menu, givens: Givens, kind: int) -> Givens:
    columns = {name: getattr(givens, name) for name in _BY_TYPE}
    own = {name: x[:, min(kind, x.shape[1] - 1), None] for name, x in columns.items()}
    reluctance = menu.reluctance[kind] * (menu.option != STAY)
    return givens._replace(utility=givens.utility - reluctance, **own)
