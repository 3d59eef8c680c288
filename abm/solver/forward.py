"""One year of a cohort's distribution, moved by lotteries between grid points.

A distribution is an array [type, state, grid point] of shares of the living. Each year leaves a
record: a vector of sums that is linear in the distribution, laid out as `RecordLayout` says.
"""

from typing import NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.solver.backward import CHANCE, PLACE, Scratch, windfall_places
from abm.solver.compiled import inlined, kernel
from abm.solver.grids import add_lottery
from abm.solver.problem import Menu, Terms

ESTATE = 0  # the mean estate of those who die before the year starts
AT_TOP, AT_BOTTOM = 1, 2  # the shares that end the year on the grid's last and first points
_FLOWS = 3


class RecordLayout(NamedTuple):
    """Where the rest of a record's entries start."""

    flows: int  # [choice] the share that takes it
    saved: int  # [type] the sum of positive a'
    owed: int  # [type, state] the sum of negative a'
    size: int


def record_layout(menu: Menu) -> RecordLayout:
    saved = _FLOWS + len(menu.target)
    owed = saved + len(menu.transition)
    return RecordLayout(_FLOWS, saved, owed, owed + len(menu.transition) * len(menu.first))


@kernel
def arrive(
    menu: Menu, terms: Terms, row: int, before: Floats, after: Floats, record: Floats, work: Scratch
) -> None:
    """Carry last year's closing distribution past death, a change of type and any windfall."""
    types, grid, mixing = len(menu.transition), menu.grid, terms.mixing[row]
    lucky, segments, shares = terms.windfall_chance[row], work.points[2], work.points[3]
    if lucky > 0.0:
        windfall_places(grid, terms.windfall[row], segments, shares)
    estate = 0.0
    for state in range(len(menu.first)):
        first, resale = menu.first[state], terms.resale[row, state]
        for kind in range(types):
            masses = after[kind, state]
            total = masses[first:]
            for i in range(len(total)):
                total[i] = 0.0
            for earlier in range(types):
                chance = mixing * menu.transition[earlier, kind] + (1 - mixing) * (kind == earlier)
                if chance > 0.0:
                    source = before[earlier, state, first:]
                    for i in range(len(total)):
                        total[i] += chance * source[i]
            # Downward, so that mass which has just risen is not lifted twice.
            for i in range(len(grid) - 1, first - 1, -1):
                mass = masses[np.uint64(i)]
                estate += mass * max(grid[np.uint64(i)] + resale, 0.0)
                if lucky > 0.0:
                    masses[np.uint64(i)] = mass - lucky * mass
                    add_lottery(masses, int(segments[i]), shares[i], lucky * mass)
    record[ESTATE] = estate


@kernel
def follow(menu: Menu, policy: Floats, before: Floats, after: Floats, record: Floats) -> None:
    """Apply the year's choices to the distribution that `arrive` left."""
    for entry in range(AT_TOP, len(record)):
        record[entry] = 0.0
    closing = after.reshape(-1)
    for i in range(len(closing)):
        closing[i] = 0.0
    for kind in range(len(menu.transition)):
        for state in range(len(menu.first)):
            masses = before[kind, state, menu.first[state] :]
            for choice in range(menu.choices_from[state], menu.choices_from[state + 1]):
                start, stop = menu.slots_from[choice], menu.slots_from[choice + 1]
                chance, place = policy[CHANCE, kind, start:stop], policy[PLACE, kind, start:stop]
                landing, flow = after[kind, menu.target[choice]], 0.0
                for i in range(stop - start):
                    mass = masses[i] * chance[i]
                    if mass > 1e-18:
                        k = min(int(place[i]), len(landing) - 2)
                        add_lottery(landing, k, place[i] - k, mass)
                        flow += mass
                record[_FLOWS + choice] += flow
    _record_positions(menu, after, record)


@inlined
def _record_positions(menu: Menu, masses: Floats, record: Floats) -> None:
    types, states, grid = len(menu.transition), len(menu.first), menu.grid
    saved = _FLOWS + len(menu.target)
    for kind in range(types):
        for state in range(states):
            row, savings, debt = masses[kind, state], 0.0, 0.0
            for i in range(len(grid)):
                savings += row[i] * max(grid[i], 0.0)
                debt += row[i] * min(grid[i], 0.0)
            record[saved + kind] += savings
            record[saved + types + kind * states + state] = debt
            record[AT_TOP] += row[-1]
            record[AT_BOTTOM] += row[0] * (grid[0] < 0.0)
