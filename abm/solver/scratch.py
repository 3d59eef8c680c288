"""Working arrays, so that no kernel allocates, and the layout of values and policies.

`ahead` holds the discounted value of ending a year at each grid point, and `now` the value of
facing the year's choices there. Both are arrays [VALUE or SLOPE, type, state, grid point].

A policy is an array [CHANCE or PLACE, slot]. A slot is a choice, at a grid point of its origin, for
a type, in that order, so that each choice's slots make one long loop. A place is a segment of the
grid plus the share of the way along it.
"""

from typing import NamedTuple

import numpy as np

from abm.arrays import Floats, Ints
from abm.solver.envelope import PLAN_ROWS
from abm.solver.problem import Menu

VALUE, SLOPE = 0, 1
CHANCE, PLACE = 0, 1
UNAFFORDABLE = -1e30


class Scratch(NamedTuple):
    plans: Floats  # [state, PLAN_ROWS, point], for one type
    twins: Ints  # [choice] the first choice with the same budget, whose slots hold its saving
    later: Floats  # [slot] the value of what is saved
    current: Floats  # [slot] consumption, and then its utility
    slope: Floats  # [slot]
    total: Floats  # [slot]
    best: Floats  # [point * type]
    reluctance: Floats  # [point * type]
    sums: Floats  # [4, point * type]
    glow: Floats  # [2, point]
    segments: Ints  # [point] where a windfall leads
    shares: Floats  # [point]
    spare: Floats  # [2, type, state, point]


def make_scratch(menu: Menu) -> Scratch:
    types, states, points = len(menu.transition), len(menu.first), len(menu.grid)
    slots = menu.slots_from[-1]
    return Scratch(
        plans=np.zeros((states, PLAN_ROWS, points)),
        twins=np.zeros(len(menu.target), dtype=np.int64),
        later=np.zeros(slots),
        current=np.zeros(slots, dtype=np.float32),
        slope=np.zeros(slots, dtype=np.float32),
        total=np.zeros(slots),
        best=np.zeros(points * types),
        reluctance=np.tile(menu.reluctance, points),
        sums=np.zeros((4, points * types), dtype=np.float32),
        glow=np.zeros((2, points)),
        segments=np.zeros(points, dtype=np.uint32),
        shares=np.zeros(points),
        spare=np.zeros((2, types, states, points)),
    )
