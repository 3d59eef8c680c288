"""Bids: one household's best saving under one choice, at its own exact position.

Bids are handled a few hundred at a time, one stage after another. Each stage is a short loop with
no unpredictable branch, which the processor overlaps far better than one whole decision.
"""

from typing import NamedTuple

import numpy as np

from abm.arrays import Floats, Ints
from abm.solver.compiled import kernel, step
from abm.solver.envelope import (
    CASH,
    INVERSE_WIDTH,
    ONSET,
    OUTLAY,
    best_saving,
    between,
    continuation,
)
from abm.solver.grids import segment_of, share_along, signed
from abm.solver.problem import Menu, Terms, cash_and_bound
from abm.solver.saving import make_plans, rises

BLOCK = 64
"""The households whose bids are handled together."""

# The fields of an offer. FREED_AT is the cash at which the floor stops binding, or NaN if the plan
# is not concave above the floor.
PLAN, RECEIPTS, FLOOR, FREED_AT, KEEP, WRITES_OFF = range(6)


class Bids(NamedTuple):
    """Working arrays by bid, and the state of one age's plans at the quoted terms."""

    offers: Floats  # [type, choice, field]
    floors: Floats  # [plan]
    plan: Ints  # type * states + target state
    choice: Ints
    cash: Floats
    bound: Floats  # NaN if it is the floor of a concave plan
    sought: Floats  # the cash to look up in the plan
    segment: Ints
    value: Floats  # all of it but the utility of consumption
    spent: Floats
    saving: Floats
    level: Floats  # the utility of consumption
    swing: Floats  # how fast value moves with log prices
    ends: Ints  # [household in block] where its bids end
    rows: Ints  # [household in block]


def make_bids(menu: Menu) -> Bids:
    size = BLOCK * int((menu.choices_from[1:] - menu.choices_from[:-1]).max())
    plans = len(menu.transition) * len(menu.first)
    plan, choice, segment, ends, rows = np.zeros((5, size), dtype=np.uint64)
    cash, bound, sought, value, spent, saving = np.zeros((6, size))
    level, swing = np.zeros((2, size), dtype=np.float32)
    by_bid = plan, choice, cash, bound, sought, segment, value, spent, saving, level, swing
    return Bids(
        np.zeros((len(menu.transition), len(menu.target), 6)), np.zeros(plans), *by_bid, ends, rows
    )


@kernel
def prepare(
    menu: Menu, terms: Terms, ages: Ints, ahead: Floats, plans: Floats, work: Floats
) -> None:
    """Turn the values that the path expects into `plans`. `work` has the shape of one age's."""
    widened, states = work.reshape(-1), len(menu.first)
    for age in ages:
        stored = ahead[age].reshape(-1)
        for i in range(len(widened)):
            widened[i] = stored[i]
        for kind in range(len(menu.transition)):
            make_plans(menu, terms, age, kind, work, plans[age][kind * states :])


@kernel
def post_offers(menu: Menu, terms: Terms, age: int, plans: Floats, bids: Bids) -> None:
    """Gather what each choice offers each type of this age, at the quoted terms."""
    grid, states = menu.grid, len(menu.first)
    for plan in range(len(plans)):
        kind, target = divmod(plan, states)
        floor = max(terms.floor[age, kind, target], grid[menu.first[target]])
        k, cash = segment_of(grid, floor), plans[plan, CASH]
        freed_at = between(cash, k, share_along(grid, k, floor)) if rises(cash[k:]) else np.nan
        bids.floors[plan] = floor
        for choice in range(len(menu.target)):
            if menu.target[choice] == target:
                offer = bids.offers[kind, choice]
                offer[PLAN], offer[FLOOR], offer[FREED_AT] = plan, floor, freed_at
                offer[RECEIPTS] = terms.income[age, kind] + terms.payment[age, choice]
                offer[KEEP] = terms.keep[age, menu.origin[choice]] * menu.keeps_loan[choice]
                offer[WRITES_OFF] = menu.writes_off[choice]


@step
def enter(offers: Floats, choice: np.uint64, a: float, bids: Bids, i: np.uint64) -> None:
    """Write down bid `i`: the cash and the bound at position `a`, given one type's offers."""
    floor, freed_at = offers[choice, FLOOR], offers[choice, FREED_AT]
    cash, bound = cash_and_bound(
        a, offers[choice, RECEIPTS], floor, offers[choice, KEEP], offers[choice, WRITES_OFF] > 0.0
    )
    bids.plan[i], bids.choice[i], bids.cash[i] = signed(offers[choice, PLAN]), choice, cash
    # In a concave plan, whoever has less than `freed_at` saves as if they had just that.
    usual = (bound == floor) & (freed_at == freed_at)
    bids.sought[i] = freed_at if usual & (freed_at > cash) else cash
    bids.bound[i] = np.nan if usual else bound


@kernel
def resolve(menu: Menu, plans: Floats, bids: Bids, count: int) -> None:
    """Find each bid's saving and consumption, and add the value of that saving."""
    grid, flat, segment, sought = menu.grid, plans.reshape(-1), bids.segment, bids.sought
    size, points = np.uint64(plans[0].size), np.uint64(len(grid))
    onset, pivots = np.uint64(ONSET) * points, bids.spent
    for i in range(count):
        segment[i] = bids.plan[i] * size + onset
    remaining = points - np.uint64(1)
    while remaining > np.uint64(1):
        half = remaining >> np.uint64(1)
        # Apart, the comparisons are vectorised; in one loop they would be compiled into branches.
        for i in range(count):
            pivots[i] = flat[segment[i] + half]
        for i in range(count):
            segment[i] += half * np.uint64(pivots[i] <= sought[i])
        remaining -= half

    for i in range(count):
        plan, bound = plans[bids.plan[i]], bids.bound[i]
        place = segment[i] - bids.plan[i] * size - onset
        k, t = (
            signed(place),
            min((sought[i] - plan[CASH, place]) * plan[INVERSE_WIDTH, place], 1.0),
        )
        if bound == bound:  # an older loan, or a plan with several optima
            lowest = grid[menu.first[bids.plan[i] % np.uint64(len(menu.first))]]
            k, t, _ = best_saving(
                plan, grid, bids.cash[i], max(bound, lowest), k, menu.risk_aversion
            )
        bids.spent[i] = bids.cash[i] - between(plan[OUTLAY], k, t)
        bids.saving[i] = between(grid, k, t)
        bids.value[i] += continuation(plan, k, t)
