"""One year of the backward recursion: `choose`, then `expect`.

`ahead` holds the discounted value of ending the year at each grid point, and `now` the value of
facing the year's choices there. Both are arrays [VALUE or SLOPE, type, state, grid point].
"""

from typing import NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.solver.compiled import inlined, kernel
from abm.solver.elementary import add_utility, exp, log, utility
from abm.solver.envelope import (
    ONSET,
    OUTLAY,
    PLAN_ROWS,
    best_saving,
    between,
    continuation,
    continuation_slope,
    make_plan,
)
from abm.solver.grids import segment_near, share_along
from abm.solver.problem import STAY, Menu, Terms, cash_and_bound

VALUE, SLOPE = 0, 1
CHANCE, PLACE = 0, 1  # a policy is [CHANCE or PLACE, type, slot]; a place is segment + share
UNAFFORDABLE = -1e30


class Scratch(NamedTuple):
    """Working arrays, so that no kernel allocates. A slot is a choice at a grid point."""

    plans: Floats  # [state, PLAN_ROWS, point]
    slots: Floats  # [4, slot]
    points: Floats  # [4, point]
    spare: Floats  # [2, type, state, point]


def make_scratch(menu: Menu) -> Scratch:
    types, states, points = len(menu.transition), len(menu.first), len(menu.grid)
    return Scratch(
        np.zeros((states, PLAN_ROWS, points)),
        np.zeros((4, menu.slots_from[-1])),
        np.zeros((4, points)),
        np.zeros((2, types, states, points)),
    )


@inlined
def make_plans(menu: Menu, terms: Terms, row: int, kind: int, ahead: Floats, plans: Floats) -> None:
    """Fill one type's plan for each target state."""
    for state in range(len(menu.first)):
        make_plan(
            plans[state],
            menu.grid,
            menu.first[state],
            ahead[VALUE, kind, state],
            ahead[SLOPE, kind, state],
            terms.debt_price[row, kind, state],
            terms.saving_price[row, kind],
            menu.risk_aversion,
        )


@kernel
def choose(
    menu: Menu, terms: Terms, row: int, ahead: Floats, now: Floats, policy: Floats, work: Scratch
) -> None:
    """Fill `now` and the year's `policy` from `ahead`."""
    consumption, value, slope, weight = work.slots[0], work.slots[1], work.slots[2], work.slots[3]
    states = len(menu.first)
    for kind in range(len(menu.transition)):
        make_plans(menu, terms, row, kind, ahead, work.plans)
        for state in range(states):
            for choice in range(menu.choices_from[state], menu.choices_from[state + 1]):
                _save(menu, terms, row, kind, state, choice, policy[PLACE, kind], work)
        add_utility(consumption, menu.risk_aversion, value, slope)
        for state in range(states):
            _gaps_to_best(menu, state, value, weight, now[VALUE, kind, state, menu.first[state] :])
        for slot in range(len(weight)):
            # Weights too small to matter become exact zeros: subnormal numbers are slow.
            weight[slot] = exp(weight[slot]) if weight[slot] > -40.0 else 0.0
        for state in range(states):
            _logit(menu, state, terms.event_chance[row], kind, now, policy[CHANCE, kind], work)


@inlined
def _save(
    menu: Menu,
    terms: Terms,
    row: int,
    kind: int,
    state: int,
    choice: int,
    places: Floats,
    work: Scratch,
) -> None:
    """Find a choice's best saving at each grid point, and its value but for u(consumption)."""
    start, stop = menu.slots_from[choice], menu.slots_from[choice + 1]
    consumption, value = work.slots[0, start:stop], work.slots[1, start:stop]
    slope, place = work.slots[2, start:stop], places[start:stop]
    grid, target = menu.grid, menu.target[choice]
    positions, plan = grid[menu.first[state] :], work.plans[target]
    receipts = terms.income[row, kind] + terms.payment[row, choice]
    floor = max(terms.floor[row, kind, target], grid[menu.first[target]])
    keep = terms.keep[row, state] if menu.keeps_loan[choice] else 0.0
    writes_off = menu.writes_off[choice]
    open_below = -terms.resale[row, state] if writes_off else np.inf
    bonus = terms.utility[row, choice] - menu.reluctance[kind] * (menu.option[choice] != STAY)
    least_outlay = floor * terms.debt_price[row, kind, target]
    onset, highest = plan[ONSET], menu.first[target]
    for i in range(stop - start):
        cash, bound = cash_and_bound(positions[i], receipts, floor, keep, writes_off)
        consumption[i], value[i], slope[i], place[i] = 1.0, UNAFFORDABLE, 0.0, 0.0
        if positions[i] >= open_below or (cash <= least_outlay and bound == floor):
            continue
        while highest < len(grid) - 2 and onset[np.uint64(highest + 1)] <= cash:
            highest += 1
        k, t, at_bound = best_saving(plan, grid, cash, bound, highest, menu.risk_aversion)
        spent = cash - between(plan[OUTLAY], k, t)
        if spent <= 1e-12:
            continue
        consumption[i], value[i], place[i] = spent, bonus + continuation(plan, k, t), k + t
        if writes_off:
            slope[i] = -utility(spent, menu.risk_aversion)[1]  # cancels: `a` buys nothing
        elif at_bound and bound < floor:
            # The bound moves with `a`, so the slope gains the bound's multiplier.
            cost = terms.debt_price[row, kind, target] * utility(spent, menu.risk_aversion)[1]
            slope[i] = keep * (continuation_slope(plan, grid, k, t) - cost)


@inlined
def _gaps_to_best(menu: Menu, state: int, values: Floats, gaps: Floats, best: Floats) -> None:
    """Find the best value, and each choice's gap to it in units of the taste scale."""
    start, stop, at = menu.choices_from[state], menu.choices_from[state + 1], menu.slots_from
    for i in range(len(best)):
        best[i] = UNAFFORDABLE
    for choice in range(start, stop):
        value = values[at[choice] : at[choice + 1]]
        for earlier in range(start, choice):
            if menu.option[earlier] == menu.option[choice]:
                _drop_worse(values[at[earlier] : at[earlier + 1]], value)
        for i in range(len(value)):
            best[i] = value[i] if value[i] > best[i] else best[i]
    sharpness = 1.0 / menu.taste_scale
    for choice in range(start, stop):
        value, gap = values[at[choice] : at[choice + 1]], gaps[at[choice] : at[choice + 1]]
        for i in range(len(value)):
            gap[i] = (value[i] - best[i]) * sharpness


@inlined
def _drop_worse(earlier: Floats, later: Floats) -> None:
    for i in range(min(len(earlier), len(later))):
        # The margin settles ties, which rounding would otherwise flip from year to year.
        later_wins = later[i] > earlier[i] + 1e-9
        earlier[i] = UNAFFORDABLE if later_wins else earlier[i]
        later[i] = later[i] if later_wins else UNAFFORDABLE


@inlined
def _logit(
    menu: Menu, state: int, event: float, kind: int, now: Floats, chances: Floats, work: Scratch
) -> None:
    """Turn weights into chances, values and slopes, averaging over whether an event occurs."""
    first, at, odds = menu.first[state], menu.slots_from, menu.event_odds[state]
    value, slope = now[VALUE, kind, state, first:], now[SLOPE, kind, state, first:]
    staying, moving = work.points[0, first:], work.points[1, first:]
    for i in range(len(value)):
        staying[i], moving[i], slope[i] = 0.0, 0.0, 0.0
    for choice in range(menu.choices_from[state], menu.choices_from[state + 1]):
        weight = work.slots[3, at[choice] : at[choice + 1]]
        total = staying if menu.option[choice] == STAY else moving
        for i in range(len(weight)):
            total[i] += weight[i]
    for i in range(len(value)):
        calm, stirred = staying[i] + moving[i], staying[i] + odds * moving[i]
        value[i] += menu.taste_scale * ((1.0 - event) * log(calm) + event * log(stirred))
        calm, stirred = (1.0 - event) / calm, event / stirred
        staying[i], moving[i] = calm + stirred, calm + odds * stirred
    for choice in range(menu.choices_from[state], menu.choices_from[state + 1]):
        start, stop = at[choice], at[choice + 1]
        own_slope, weight = work.slots[2, start:stop], work.slots[3, start:stop]
        chance = chances[start:stop]
        scale = staying if menu.option[choice] == STAY else moving
        for i in range(len(weight)):
            share = weight[i] * scale[i]
            chance[i] = share
            slope[i] += share * own_slope[i]


@inlined
def windfall_places(grid: Floats, windfall: float, segments: Floats, shares: Floats) -> None:
    """Find where each grid point lands after a windfall."""
    k = 0
    for i in range(len(grid)):
        k = segment_near(grid, grid[i] + windfall, k)
        segments[i], shares[i] = k, share_along(grid, k, grid[i] + windfall)


@kernel
def expect(menu: Menu, terms: Terms, row: int, now: Floats, ahead: Floats, work: Scratch) -> None:
    """Fill the previous year's `ahead` from this year's `now`, over death, type and windfall."""
    types, alive = len(menu.transition), terms.discount[row] * terms.survival[row]
    lucky, mixing = terms.windfall_chance[row], terms.mixing[row]
    if alive > 0.0 and lucky > 0.0:
        _average_over_windfall(menu, lucky, terms.windfall[row], now, work)
        now = work.spare
    for state in range(len(menu.first)):
        first = menu.first[state]
        _warm_glow(menu, terms, row, state, work.points)
        for part in range(2):
            glow = work.points[part, first:]
            for kind in range(types):
                total = ahead[part, kind, state, first:]
                for i in range(len(total)):
                    total[i] = glow[i]
                for after in range(types):
                    chance = mixing * menu.transition[kind, after] + (1 - mixing) * (kind == after)
                    if alive * chance > 0.0:
                        source = now[part, after, state, first:]
                        for i in range(len(total)):
                            total[i] += alive * chance * source[i]


@inlined
def _average_over_windfall(
    menu: Menu, lucky: float, windfall: float, now: Floats, work: Scratch
) -> None:
    segments, shares = work.points[2], work.points[3]
    windfall_places(menu.grid, windfall, segments, shares)
    for kind in range(len(menu.transition)):
        for state in range(len(menu.first)):
            for part in range(2):
                before, mean = now[part, kind, state], work.spare[part, kind, state]
                for i in range(np.uint64(menu.first[state]), np.uint64(len(mean))):
                    after = between(before, int(segments[i]), shares[i])
                    mean[i] = before[i] + lucky * (after - before[i])


@inlined
def _warm_glow(menu: Menu, terms: Terms, row: int, state: int, glow: Floats) -> None:
    weight = terms.discount[row] * (1.0 - terms.survival[row]) * menu.bequest_weight
    of_nothing = utility(menu.bequest_shift, menu.risk_aversion)[0]
    resale, grid, value, slope = terms.resale[row, state], menu.grid, glow[VALUE], glow[SLOPE]
    for i in range(len(grid)):
        estate = grid[i] + resale
        level, marginal = utility(menu.bequest_shift + max(estate, 0.0), menu.risk_aversion)
        value[i] = weight * (level - of_nothing)
        slope[i] = weight * marginal if estate >= 0.0 else 0.0
