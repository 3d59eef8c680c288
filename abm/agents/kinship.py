"""Families: who is whose parent, and who inherits."""

from typing import NamedTuple

import numpy as np

from abm.agents.chance import Purpose, key, uniforms
from abm.agents.households import (
    COHORT_SPAN,
    HEIR,
    NOBODY,
    OWNERS_CHILD,
    RENTERS_CHILD,
    Columns,
    age_bounds,
)
from abm.agents.rows import matches, sorted_by_group
from abm.arrays import Floats, Ints
from abm.economy.ages import AGES, ENTRY_AGE, LIFE
from abm.economy.economy import Economy
from abm.economy.inheritance import likeness_to_parent
from abm.economy.ladder import Ladder
from abm.solver.markov import rouwenhorst


class Probate(NamedTuple):
    """Estates that wait to be paid out."""

    deceased: Ints
    amounts: Floats


def assign_parents(economy: Economy, households: Columns, age: int, year: int, seed: int) -> None:
    """Draw a parent for each household of `age` (from entry), by its birth year's fertility.

    An entrant's parent is alive. At the opening, older households may have lost theirs, and
    then count as heirs. Where earnings are inherited, the parent is drawn to suit the child's
    state. That is the same as the reverse, and leaves every household's own luck as it was.
    """
    bounds, gaps = age_bounds(households.identity, year), economy.kin.gaps
    rows = slice(bounds[age + 1], bounds[age])
    cohort = 100 + year - AGES[age] - economy.population.years[0]
    shares = economy.population.parent_age_shares[max(cohort, 0), gaps]
    surviving = np.append(np.cumprod(economy.timeline.survival[0, :LIFE]), np.zeros(2 * LIFE))
    cumulative = np.cumsum(shares * surviving[age + gaps] / surviving[gaps])
    children = households.identity[rows]
    gap = np.searchsorted(cumulative, uniforms(key(seed, 0, Purpose.PARENT_AGE), children))
    parent_age = np.minimum(age + np.append(gaps, LIFE)[gap], LIFE)
    first, count = bounds[parent_age + 1], bounds[parent_age] - bounds[parent_age + 1]
    draws = uniforms(key(seed, 0, Purpose.PARENT), children)
    parents = first + (draws * count).astype(int)
    if economy.scenario.earnings.inherited and count.any():
        earnings, states = economy.scenario.earnings, economy.types.earnings_state
        chain = rouwenhorst(earnings.states, float(likeness_to_parent(earnings, np.array(age))), 1)
        below = chain.transition.cumsum(axis=1)[states[households.kind[rows]], :-1]
        luck = uniforms(key(seed, 0, Purpose.PARENT_EARNINGS), children)
        wanted = parent_age * earnings.states + (below < luck[:, None]).sum(axis=1)
        found = _draw_by_age_and_state(households, bounds, states, wanted, draws)
        parents = np.where(found == NOBODY, parents, found)
    households.parent[rows] = np.where(count > 0, households.identity[parents], NOBODY)
    marks = np.where(economy.ladder.owns[households.state[parents]], OWNERS_CHILD, RENTERS_CHILD)
    orphan = HEIR * (age > 0 and economy.scenario.inheritance.heirs == "kin")
    households.marks[rows] |= np.where(count > 0, marks, orphan).astype(np.uint8)


def lodge_beside_parents(ladder: Ladder, households: Columns, entrants: int) -> None:
    """Start the last rows in their parents' regions, or with no parent in that of anyone at all."""
    rows = slice(households.size - entrants, None)
    parents = np.searchsorted(households.identity, households.parent[rows])
    anyone = np.linspace(0, households.size - entrants - 1, entrants).astype(int)
    beside = np.where(households.parent[rows] == NOBODY, anyone, parents)
    households.state[rows] = ladder.lodging[ladder.region[households.state[beside]]]


def _draw_by_age_and_state(
    households: Columns, bounds: Ints, states: Ints, wanted: Ints, draws: Floats
) -> Ints:
    """Return a row from each `wanted` group, numbered by age and then by earnings state."""
    count = int(states.max()) + 1
    ages = np.arange(wanted.max() // count, wanted.min() // count - 1, -1)
    start, stop = bounds[ages[0] + 1], bounds[ages[-1]]
    groups = np.repeat((ages * count).astype(np.uint16), bounds[ages] - bounds[ages + 1])
    groups += states.astype(np.uint16)[households.kind[start:stop]]
    order, sizes = sorted_by_group(groups, (int(ages[0]) + 1) * count)
    places = (sizes.cumsum() - sizes)[wanted] + (draws * sizes[wanted]).astype(int)
    return np.where(sizes[wanted] > 0, start + order.take(places, mode="clip").astype(int), NOBODY)


class FamilyTree:
    """Finds the heirs to estates: living children, or else living grandchildren."""

    def __init__(self) -> None:
        # The departed and their parents, through whom grandchildren are traced.
        self._departed = np.zeros((2, 0), dtype=np.int64)

    def remember(self, departed: Columns, year: int) -> None:
        links = np.hstack([self._departed, np.stack([departed.identity, departed.parent])])
        may_yet_leave_an_estate = links[1] >= (year - ENTRY_AGE - LIFE - 1) * COHORT_SPAN
        self._departed = links.compress(may_yet_leave_an_estate, axis=1)

    def divide(self, probate: Probate, living: Columns) -> tuple[Ints, Floats]:
        """Return the heirs' rows and their shares. The rest of the estates has no heir."""
        children, estates = matches(living.parent, probate.deceased)
        childless = np.flatnonzero(np.bincount(estates, minlength=len(probate.deceased)) == 0)
        between, passed_on = matches(self._departed[1], probate.deceased[childless])
        grandchildren, link = matches(living.parent, self._departed[0, between])
        rows = np.concatenate([children, grandchildren])
        estates = np.concatenate([estates, childless[passed_on[link]]])
        return rows, probate.amounts[estates] / np.bincount(estates)[estates]
