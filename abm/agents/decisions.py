"""Kernels in which each household decides, at its own exact position.

They work on the rows of one range of ages, so threads never write to the same place. `plans` is
[age, type, state, ...], and `terms` has a row for each age.
"""

from typing import NamedTuple

import numpy as np

from abm.agents.chance import TASTE_BITS, bits, uniform
from abm.agents.households import FAMILY_MARKS, Columns
from abm.arrays import Floats, Ints
from abm.solver.compiled import inlined, kernel
from abm.solver.elementary import log, utility
from abm.solver.envelope import ONSET, OUTLAY, best_saving, between, continuation
from abm.solver.grids import segment_of
from abm.solver.problem import LEAST_CONSUMPTION, STAY, TIE, Menu, Terms, cash_and_bound
from abm.solver.saving import make_plans

# Settlement adds these up by [age, choice].
COUNT, OPENING_DEBT, SAVED, OWED, OUTLAID, CONSUMED = range(6)
NEW_LOANS, NEW_LOANS_OWED, UNDERWATER = 6, 7, 8
MEASURES = 9


class Luck(NamedTuple):
    """The keys of the year's draws."""

    taste: np.uint64
    bereavement: np.uint64
    gumbel: Floats


@kernel
def prepare(
    menu: Menu, terms: Terms, ahead: Floats, plans: Floats, ages: Ints, work: Floats
) -> None:
    """Turn the values that the path expects into plans. `work` has the shape of one age's."""
    for age in ages:
        stored, widened = ahead[age].reshape(-1), work.reshape(-1)
        for i in range(len(widened)):
            widened[i] = stored[i]
        for kind in range(len(menu.transition)):
            make_plans(menu, terms, age, kind, work, plans[age, kind])


@kernel
def draw_types(
    households: Columns,
    bounds: Ints,
    ages: Ints,
    transition: Floats,
    mixing: Floats,
    stream: np.uint64,
    census: Ints,
) -> None:
    """Move each household along the earnings chain, and count them by [age, type]."""
    for age in ages:
        for row in range(bounds[age + 1], bounds[age]):
            kind, draw = households.kind[row], uniform(stream, households.identity[row])
            # The chance of staying put comes first, because most do.
            draw -= 1.0 - mixing[age] * (1.0 - transition[kind, kind])
            if draw > 0.0:
                for other in range(len(transition)):
                    if other != kind and draw > 0.0 and transition[kind, other] > 0.0:
                        draw -= mixing[age] * transition[kind, other]
                        households.kind[row] = other
            census[age, households.kind[row]] += 1


@inlined
def try_choice(
    menu: Menu, terms: Terms, plans: Floats, age: int, kind: int, state: int, a: float, choice: int
) -> tuple[float, int, float, bool]:
    """Return a choice's consumption, its place on the grid, and whether its bound binds."""
    target = menu.target[choice]
    plan = plans[age, kind, target]
    cash, bound = cash_and_bound(
        a,
        terms.income[age, kind] + terms.payment[age, choice],
        terms.floor[age, kind, target],
        terms.keep[age, state] * menu.keeps_loan[choice],
        menu.writes_off[choice],
    )
    bound = max(bound, menu.grid[menu.first[target]])
    highest = segment_of(plan[ONSET], cash)
    k, t, at_bound = best_saving(plan, menu.grid, cash, bound, highest, menu.risk_aversion)
    return cash - between(plan[OUTLAY], k, t), k, t, at_bound


@inlined
def _best_choice(
    menu: Menu,
    terms: Terms,
    plans: Floats,
    exposure: Floats,
    luck: Luck,
    households: Columns,
    age: int,
    row: int,
    work: Floats,
) -> tuple[int, float]:
    """Return the best choice, and its reach: how far log prices can move before it may change."""
    identity, a = households.identity[row], households.assets[row]
    kind, state = int(households.kind[row]), int(households.state[row])
    moving = -menu.reluctance[kind]
    if uniform(luck.bereavement, identity) < terms.event_chance[age]:
        moving += menu.taste_scale * log(menu.event_odds[state])
    start, stop = menu.choices_from[state], menu.choices_from[state + 1]
    values, swings = work[0], work[1]
    best, best_value, reach, nearness = start, -np.inf, np.inf, 0.0
    for choice in range(start, stop):
        values[choice] = -np.inf
        if menu.writes_off[choice] and a + terms.resale[age, state] >= 0.0:
            continue
        spent, k, t, at_bound = try_choice(menu, terms, plans, age, kind, state, a, choice)
        target, option = menu.target[choice], menu.option[choice]
        # Prices move cash, and also a binding limit on the loan.
        exposed = exposure[choice] - at_bound * terms.floor[age, kind, target] + 1e-9
        if spent <= LEAST_CONSUMPTION:
            reach = min(reach, -spent / exposed)
            continue
        level, slope = utility(spent, menu.risk_aversion)
        draws = bits(luck.taste + np.uint64(option >> 2), identity)
        quantile = (draws >> np.uint64(TASTE_BITS * (option & 3))) & np.uint64(2**TASTE_BITS - 1)
        value = level + continuation(plans[age, kind, target], k, t) + terms.utility[age, choice]
        value += menu.taste_scale * luck.gumbel[quantile] + moving * (option != STAY)
        values[choice], swings[choice] = value, exposed * slope
        if value > best_value + TIE:
            best, best_value, nearness = choice, value, exposed / spent
    # Slopes are first-order, so leave room: half as much again, and most of consumption intact.
    nearness *= 2.0 * menu.risk_aversion
    for choice in range(start, stop):
        if choice != best and values[choice] > -np.inf:
            gap = max(best_value - values[choice], 1e-12)
            nearness = max(nearness, 1.5 * (swings[best] + swings[choice]) / gap)
    return best, min(reach, 1.0 / nearness)


@kernel
def ask(
    menu: Menu,
    terms: Terms,
    plans: Floats,
    exposure: Floats,
    luck: Luck,
    households: Columns,
    bounds: Ints,
    ages: Ints,
    choices: Ints,
    reaches: Floats,
    radius: float,
    takers: Ints,
    work: Floats,
) -> None:
    """Bring `choices` and the `takers` of each [age, choice] up to date with the quoted terms.

    A `radius` of -1 opens the auction: everyone is asked, and `reaches` is filled. After that, only
    those whose reach is within the radius are asked again.
    """
    for age in ages:
        for row in range(bounds[age + 1], bounds[age]):
            if radius >= 0.0 and reaches[np.uint64(row)] > radius:
                continue
            choice, reach = _best_choice(
                menu, terms, plans, exposure, luck, households, age, row, work
            )
            if radius < 0.0:
                reaches[row] = reach
            else:
                takers[age, choices[row]] -= 1
            choices[row] = choice
            takers[age, choice] += 1


@kernel
def settle(
    menu: Menu,
    terms: Terms,
    plans: Floats,
    households: Columns,
    bounds: Ints,
    ages: Ints,
    choices: Ints,
    consumption: Floats,
    sums: Floats,
    families: Ints,
) -> None:
    """Carry out each household's choice, and count `families` by [age, marks, state]."""
    for age in ages:
        for row in range(bounds[age + 1], bounds[age]):
            kind, state = int(households.kind[row]), int(households.state[row])
            a, choice = households.assets[row], int(choices[row])
            spent, k, t, _ = try_choice(menu, terms, plans, age, kind, state, a, choice)
            target, after = menu.target[choice], between(menu.grid, k, t)
            households.assets[row], households.state[row], consumption[row] = after, target, spent
            families[age, households.marks[row] % FAMILY_MARKS, target] += 1

            total = sums[age, choice]
            saved, owed = max(after, 0.0), max(-after, 0.0)
            total[COUNT] += 1.0
            total[OPENING_DEBT] += max(-a, 0.0)
            total[SAVED] += saved
            total[OWED] += owed
            total[OUTLAID] += saved * terms.saving_price[age, kind]
            total[OUTLAID] -= owed * terms.debt_price[age, kind, target]
            total[CONSUMED] += spent
            principal = owed * terms.debt_price[age, kind, target]
            is_new = (owed > 0.0) & ((not menu.keeps_loan[choice]) | (principal > -a))
            total[NEW_LOANS] += is_new
            total[NEW_LOANS_OWED] += is_new * owed
            total[UNDERWATER] += principal > terms.resale[age, target]
