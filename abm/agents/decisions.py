"""Kernels in which households decide and settle.

They work on some ages at a time, so threads never write to the same place. `plans` is
[age, type * states + target state, ...], and `terms` has a row for each age.
"""

from typing import NamedTuple

import numpy as np

from abm.agents.bids import BLOCK, Bids, enter, post_offers, resolve
from abm.agents.chance import TASTE_BITS, bits, uniform
from abm.agents.households import FAMILY_MARKS, Columns
from abm.arrays import Flags, Floats, Ints
from abm.solver.compiled import kernel, step
from abm.solver.problem import LEAST_CONSUMPTION, STAY, TIE, Menu, Terms
from abm.solver.single import replace_by_utility

# Settlement adds these up by [age, choice].
COUNT, OPENING_DEBT, SAVED, OWED, OUTLAID, CONSUMED = range(6)
NEW_LOANS, NEW_LOANS_OWED, UNDERWATER = 6, 7, 8
MEASURES = 9

OPENING = -1.0
"""The radius that opens an auction."""


class Book(NamedTuple):
    """What one year's auction knows of its bidders."""

    taste: np.uint64  # the keys of the year's draws
    bereavement: np.uint64
    gumbel: Floats  # its quantiles
    easing: Floats  # [state] what bereavement takes off the cost of moving
    exposure: Floats  # [choice] how fast its payment moves with log prices
    like_staying: Flags  # [choice] whether it is a move within a rung
    choices: Ints  # [row]
    reaches: Floats  # [row] how far log prices can move before the choice may change
    takers: Ints  # [age, choice]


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
        for row in range(np.uint64(bounds[age + 1]), np.uint64(bounds[age])):
            kind, draw = households.kind[row], uniform(stream, households.identity[row])
            # The chance of staying put comes first, because most do.
            draw -= 1.0 - mixing[age] * (1.0 - transition[kind, kind])
            if draw > 0.0:
                for other in range(len(transition)):
                    if other != kind and draw > 0.0 and transition[kind, other] > 0.0:
                        draw -= mixing[age] * transition[kind, other]
                        households.kind[row] = other
            census[age, households.kind[row]] += 1


@kernel
def ask(
    menu: Menu,
    terms: Terms,
    plans: Floats,
    book: Book,
    households: Columns,
    bounds: Ints,
    ages: Ints,
    radius: float,
    bids: Bids,
) -> None:
    """Bring the book up to date with the quoted terms.

    At the `OPENING` everyone is asked. After that, only those whose reach is within the radius.
    """
    for age in ages:
        row, stop, placed = np.uint64(bounds[age + 1]), np.uint64(bounds[age]), False
        while row < stop:
            asked = 0
            while row < stop and asked < BLOCK:
                bids.rows[np.uint64(asked)] = row
                asked += (radius == OPENING) | (book.reaches[row] <= radius)
                row += np.uint64(1)
            if asked and not placed:
                post_offers(menu, terms, age, plans[age], bids)
                placed = True
            count = _collect(menu, terms, age, book, households, asked, bids)
            resolve(menu, plans[age], bids, count)
            _pick(menu, age, book, asked, count, radius == OPENING, bids)


@step
def _collect(
    menu: Menu, terms: Terms, age: int, book: Book, households: Columns, asked: int, bids: Bids
) -> int:
    """Enter a bid, with its taste shock, for each choice that could be a household's best."""
    count, utility, mask = 0, terms.utility[age], np.uint64(2**TASTE_BITS - 1)
    for member in range(asked):
        row = bids.rows[member]
        identity, a = households.identity[row], households.assets[row]
        kind, state = households.kind[row], households.state[row]
        bereaved = uniform(book.bereavement, identity) < terms.event_chance[age]
        moving = bereaved * book.easing[state] - menu.reluctance[kind]
        solvent, staying = a + terms.resale[age, state] >= 0.0, 0.0
        offers = bids.offers[kind]
        batch, draws = np.uint64(0), bits(book.taste, identity)
        for choice in range(
            np.uint64(menu.choices_from[state]), np.uint64(menu.choices_from[state + 1])
        ):
            if menu.writes_off[choice] and solvent:
                continue
            option = np.uint64(menu.option[choice])
            if option >> np.uint64(2) != batch:
                batch = option >> np.uint64(2)
                draws = bits(book.taste + batch, identity)
            quantile = (draws >> (np.uint64(TASTE_BITS) * (option & np.uint64(3)))) & mask
            appeal = utility[choice] + menu.taste_scale * book.gumbel[quantile]
            if option == STAY:
                staying = appeal
            else:
                appeal += moving
                # Such a move only costs money, so it loses at any price unless it appeals more.
                if book.like_staying[choice] and appeal <= staying:
                    continue
            enter(offers, np.uint64(choice), a, bids, np.uint64(count))
            bids.value[np.uint64(count)] = appeal
            count += 1
        bids.ends[member] = count
    return count


@step
def _pick(
    menu: Menu, age: int, book: Book, asked: int, count: int, opening: bool, bids: Bids
) -> None:
    """Take each household's best bid, and at the opening find its reach."""
    value, spent, level, swing, exposed = bids.value, bids.spent, bids.level, bids.swing, bids.cash
    for i in range(count):
        level[i], swing[i] = spent[i] if spent[i] > LEAST_CONSUMPTION else 1.0, 0.0
    replace_by_utility(level[:count], menu.risk_aversion, swing)
    for i in range(count):
        value[i] = value[i] + level[i] if spent[i] > LEAST_CONSUMPTION else -np.inf
    for i in range(count):
        # Prices move cash, and also a limit that binds.
        floor = bids.floors[bids.plan[i]]
        exposed[i] = book.exposure[bids.choice[i]] - floor * (bids.saving[i] <= floor + 1e-9) + 1e-9

    start, takers = np.uint64(0), book.takers[age]
    for member in range(asked):
        row, stop, best, highest = bids.rows[member], bids.ends[member], start, value[start]
        for i in range(start + np.uint64(1), stop):
            better = value[i] > highest + TIE
            best, highest = (np.uint64(i) if better else best), (value[i] if better else highest)
        if opening:
            # Slopes are first-order, so leave room: half as much again, and most of consumption.
            own, reach = (
                exposed[best] * swing[best],
                spent[best] / (2 * menu.risk_aversion * exposed[best]),
            )
            for i in range(start, stop):
                affordable = spent[i] > LEAST_CONSUMPTION
                gap = highest - value[i] if affordable else -spent[i]
                speed = 1.5 * (own + exposed[i] * swing[i]) if affordable else exposed[i]
                reach = min(reach, (np.inf if i == best else gap) / speed)
            book.reaches[row] = reach
        else:
            takers[book.choices[row]] -= 1
        book.choices[row] = bids.choice[best]
        takers[bids.choice[best]] += 1
        start = stop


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
    bids: Bids,
) -> None:
    """Carry out each household's choice, and count `families` by [age, marks, state]."""
    for age in ages:
        post_offers(menu, terms, age, plans[age], bids)
        totals, counts, resale = sums[age], families[age], terms.resale[age]
        saving_price, debt_price = terms.saving_price[age], terms.debt_price[age].reshape(-1)
        for first in range(bounds[age + 1], bounds[age], len(bids.plan)):
            count = min(len(bids.plan), bounds[age] - first)
            kinds, assets = households.kind[first:], households.assets[first:]
            states, marks = households.state[first:], households.marks[first:]
            chosen, consumed = choices[first:], consumption[first:]
            for i in range(count):
                enter(bids.offers[kinds[i]], np.uint64(chosen[i]), assets[i], bids, np.uint64(i))
            resolve(menu, plans[age], bids, count)
            for i in range(count):
                choice, a, after = bids.choice[i], assets[i], bids.saving[i]
                target = np.uint64(menu.target[choice])
                # Rounding may not carry a saving past its limit.
                after = max(after, bids.floors[bids.plan[i]]) if np.isnan(bids.bound[i]) else after
                assets[i], states[i], consumed[i] = after, target, bids.spent[i]
                counts[np.uint64(marks[i] & (FAMILY_MARKS - 1)), target] += 1

                saved, owed = max(after, 0.0), max(-after, 0.0)
                principal = owed * debt_price[bids.plan[i]]
                is_new = (owed > 0.0) & ((not menu.keeps_loan[choice]) | (principal > -a))
                total = totals[choice]
                total[COUNT] += 1.0
                total[OPENING_DEBT] += max(-a, 0.0)
                total[SAVED] += saved
                total[OWED] += owed
                total[OUTLAID] += saved * saving_price[kinds[i]] - principal
                total[CONSUMED] += bids.spent[i]
                total[NEW_LOANS] += is_new
                total[NEW_LOANS_OWED] += is_new * owed
                total[UNDERWATER] += principal > resale[target]
