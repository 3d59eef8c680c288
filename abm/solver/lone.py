"""Solve and follow one cohort alone, as a steady state needs.

In a batch it would leave seven lanes idle. So each of its types takes a lane, as if it were a
cohort of one type, and the batch moves values and households between the lanes.
"""

from typing import NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.solver.cohort import Batch, Cohort, Kept
from abm.solver.forward import record_layout
from abm.solver.lanes import LANES
from abm.solver.problem import STAY, Givens, Menu

_BY_TYPE = ("windfall", "income", "payment", "floor", "saving_price", "debt_price")


class Lived(NamedTuple):
    continuation: Floats  # [year, VALUE or MARGINAL, type, state, point]
    closing: Floats  # [year, type, state, point] the distribution that ends each year
    records: Floats  # [year, entry]


def live_alone(menu: Menu, givens: Givens, opening: Floats) -> Lived:
    """`givens` are a whole life's, and `opening` is the distribution before it."""
    types, years = len(menu.transition), len(givens.survival)
    if types > LANES or menu.exits:  # a region's arrivals are shared among all its types
        return _live(menu, givens, opening[None], None)
    one_type = menu._replace(transition=np.eye(1), reluctance=np.zeros(1), payment_types=1)
    own = [_of_type(menu, givens, kind) for kind in range(types)]
    end_to_end = Givens._make(map(np.concatenate, zip(*own, strict=True)))
    found = _live(one_type, end_to_end, opening[:, None], menu.transition)
    continuation, closing, records = (x.reshape(types, years, *x.shape[1:]) for x in found)
    return Lived(
        np.ascontiguousarray(np.moveaxis(continuation[:, :, :, 0], 0, 2)),
        np.ascontiguousarray(closing[:, :, 0].swapaxes(0, 1)),
        _joined(menu, one_type, records),
    )


def _live(menu: Menu, givens: Givens, openings: Floats, transition: Floats | None) -> Lived:
    """Solve a life for each opening. A batch finds openings by age, so their ages count them."""
    rows = np.arange(len(givens.survival))
    years = len(rows) // len(openings)
    found = Lived(
        np.zeros((len(rows), 2, *menu.shape), np.float32),
        np.zeros((len(rows), *menu.shape)),
        np.zeros((len(rows), record_layout(menu).size)),
    )
    lives = [Cohort(row=each * years, age=each, years=years) for each in range(len(openings))]
    batch = Batch(menu, givens, lives, None, Kept(found.continuation, rows), transition)
    batch.follow(openings, found.records, Kept(found.closing, rows))
    return found


def _of_type(menu: Menu, givens: Givens, kind: int) -> Givens:
    columns = {name: getattr(givens, name) for name in _BY_TYPE}
    own = {name: x[:, min(kind, x.shape[1] - 1), None] for name, x in columns.items()}
    reluctance = menu.reluctance[kind] * (menu.option != STAY)
    return givens._replace(utility=givens.utility - reluctance, **own)


def _joined(menu: Menu, one_type: Menu, records: Floats) -> Floats:
    """Turn each type's records, [type, year, entry], into the whole cohort's."""
    totals, choosers, *by_type = np.split(records, record_layout(one_type)[:-1], axis=-1)
    if menu.payment_types == 1:
        choosers = choosers.sum(axis=0, keepdims=True)
    return np.hstack([totals.sum(axis=0), *choosers, *(row for part in by_type for row in part)])
