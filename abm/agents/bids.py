"""Bids: one household's best saving under one choice, at its own exact position.

Bids are handled hundreds at a time and in single precision, one stage after another. Each stage is
a short loop with no branch, so that the processor does eight or more at once.
"""

from typing import Any, NamedTuple

import numpy as np

from abm.arrays import Floats, Ints
from abm.solver.compiled import inlined, kernel, step
from abm.solver.envelope import (
    CASH,
    CUBE,
    INVERSE_WIDTH,
    LEVEL,
    LINEAR,
    ONSET,
    OUTLAY,
    PLAN_ROWS,
    RIVALS_BELOW,
    SQUARE,
    best_saving,
    between,
    continuation,
)
from abm.solver.grids import segment_of, share_along
from abm.solver.machine import on_stack
from abm.solver.problem import Menu, Terms
from abm.solver.saving import make_plans
from abm.solver.single import ONE, ZERO, single

BLOCK = 1024
"""The most bids that are handled together."""
AT_FLOOR = -1
_UNSETTLED = -2
_int: Any = np.int32


class Bids(NamedTuple):
    """Working arrays by bid. A plan is numbered `type * states + target state`."""

    plan: Ints
    cash: Floats
    kept: Floats  # the position down to which an older loan may be kept, or zero
    segment: Ints  # of the grid, in which the saving lies, or AT_FLOOR
    share: Floats  # of the way along it
    spent: Floats
    later: Floats  # the value of the saving
    floors: Floats  # [plan] the lowest position on a new loan at the quoted terms
    least: Floats  # [3, plan] that position, its outlay and its value


def make_bids(menu: Menu) -> Bids:
    plans = len(menu.transition) * len(menu.first)
    plan, segment = np.zeros((2, BLOCK), dtype=np.int32)
    cash, kept, share, spent, later = np.zeros((5, BLOCK), dtype=np.float32)
    least = np.zeros((3, plans), dtype=np.float32)
    return Bids(plan, cash, kept, segment, share, spent, later, np.zeros(plans), least)


@kernel
def prepare(menu: Menu, terms: Terms, age: int, ahead: Floats, plans: Floats) -> None:
    """Turn the values that the path expects of one age into its `plans`."""
    for kind in range(len(menu.transition)):
        make_plans(menu, terms, age, kind, ahead, plans[kind * len(menu.first) :])


@kernel
def post_floors(menu: Menu, terms: Terms, age: int, plans: Floats, bids: Bids) -> None:
    """Find what borrowing to the limit means in each of this age's plans."""
    grid, states, zero = menu.grid, len(menu.first), segment_of(menu.grid, 0.0)
    for kind in range(len(menu.transition)):
        for target in range(states):
            plan = kind * states + target
            floor = max(terms.floor[age, kind, target], grid[menu.first[target]])
            k = segment_of(grid, floor) if floor < 0.0 else zero
            t = share_along(grid, k, floor)
            bids.floors[plan] = bids.least[0, plan] = floor
            bids.least[1, plan] = between(plans[plan, OUTLAY], k, t)
            bids.least[2, plan] = continuation(plans[plan], k, t)


@inlined
def _at(table: Floats, place: int) -> Any:
    return table[np.uint32(place) & np.uint32(2**31 - 1)]


@kernel
def resolve(menu: Menu, plans: Floats, bids: Bids, count: int, first: int) -> None:
    """Find each bid's saving, from the grid's `first` point up, with its consumption and value."""
    flat, points = plans.reshape(-1), len(menu.grid)
    plan, cash, kept = bids.plan, bids.cash, bids.kept
    place = on_stack(BLOCK, np.int32)
    share = on_stack(BLOCK, np.float32)
    spent = on_stack(BLOCK, np.float32)
    later = on_stack(BLOCK, np.float32)

    for i in range(count):
        place[i] = plan[i] * PLAN_ROWS * points + first
    remaining = points - 1 - first
    while remaining > 1:
        half = _int(remaining >> 1)
        onset = flat[ONSET * points + half :]
        for i in range(count):
            place[i] += half * _int(_at(onset, place[i]) <= cash[i])
        remaining -= half

    cash_at, inverse = flat[CASH * points :], flat[INVERSE_WIDTH * points :]
    outlay, next_outlay = flat[OUTLAY * points :], flat[OUTLAY * points + 1 :]
    level, linear = flat[LEVEL * points :], flat[LINEAR * points :]
    square, cube = flat[SQUARE * points :], flat[CUBE * points :]
    for i in range(count):
        k = place[i]
        t, low = min((cash[i] - _at(cash_at, k)) * _at(inverse, k), ONE), _at(outlay, k)
        share[i], spent[i] = t, low + t * (_at(next_outlay, k) - low)
        later[i] = _at(level, k) + t * (_at(linear, k) + t * (_at(square, k) + t * _at(cube, k)))

    rivals, lowest = flat[RIVALS_BELOW * points :], bids.least[0]
    least_outlay, least_value = bids.least[1], bids.least[2]
    for i in range(count):
        floor, least = _at(lowest, plan[i]), _at(least_outlay, plan[i])
        rival, value = _at(rivals, place[i]), _at(least_value, plan[i])
        bound = (share[i] < ZERO) | (spent[i] <= least)
        unsettled = (bound & (kept[i] < floor)) | (~bound & (rival > min(floor, kept[i])))
        k = _int(place[i] - plan[i] * PLAN_ROWS * points)
        place[i] = _int(_UNSETTLED - k) if unsettled else _int(AT_FLOOR) if bound else k
        spent[i] = cash[i] - (least if bound else spent[i])
        later[i] = value if bound else later[i]

    for i in range(count):
        bids.segment[i], bids.share[i] = place[i], share[i]
        bids.spent[i], bids.later[i] = spent[i], later[i]
    for i in range(count):
        if place[i] <= _UNSETTLED:
            _search(menu, plans, bids, i, _UNSETTLED - place[i])


@step
def _search(menu: Menu, plans: Floats, bids: Bids, i: int, k: int) -> None:
    """Settle a bid that keeps an older loan, or whose plan has several optima."""
    number = np.uint32(bids.plan[i])
    plan, floor, cash = plans[number], bids.floors[number], np.float64(bids.cash[i])
    lowest = menu.grid[menu.first[number % np.uint32(len(menu.first))]]
    bound = max(min(floor, bids.kept[i]), lowest)
    k, t, at_bound = best_saving(plan, menu.grid, cash, bound, k, menu.risk_aversion)
    bids.segment[i], bids.share[i] = AT_FLOOR if at_bound and bound == floor else k, t
    bids.spent[i] = cash - between(plan[OUTLAY], k, t)
    bids.later[i] = single(continuation(plan, k, t))
