"""What a cohort's records mean for the markets."""

from itertools import accumulate, pairwise, starmap
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats, Ints
from abm.economy.budget import Budget
from abm.economy.economy import Economy
from abm.economy.ladder import Ladder
from abm.solver.forward import ESTATE, record_layout
from abm.solver.problem import Menu

# Outcomes are arrays that end in an axis of the `Counts`, followed by these.
ESTATES, REVENUE, INTEREST_TAXES, WEALTH, HOMES = range(-5, 0)


class Counts(NamedTuple):
    """Where the outcomes that count households lie. The last two are empty without regions."""

    occupiers: slice  # by dwelling
    tenants: slice  # by sloped dwelling
    parents: slice  # by region: the entrants' parents, as the year begins
    adults: slice  # by region: persons

    @classmethod
    def of(cls, ladder: Ladder) -> "Counts":
        regions = ladder.regions * (ladder.regions > 1)
        ends = accumulate([0, len(ladder.dwellings), len(ladder.sloped), regions, regions])
        return cls._make(starmap(slice, pairwise(ends)))

    @property
    def outcomes(self) -> int:
        """How many there are, with the others."""
        return int(self.adults.stop - ESTATES)


class Holdings(NamedTuple):
    """Means for a household in each row."""

    flows: Floats  # [..., row, choice]
    savings: Floats  # [..., row] as the bank values them today
    debt: Floats  # [..., row] likewise, and positive
    interest_taxes: Floats  # [..., row] net of mortgage relief
    choosers: Floats  # [..., row, 1 or type, choice] the flows, by type where payments need it


def holdings(menu: Menu, budget: Budget, records: Floats) -> Holdings:
    """Read `records`, [..., row, entry]."""
    layout = record_layout(menu)
    saved = records[..., layout.saved : layout.owed]
    owed = records[..., layout.owed : layout.facing].reshape(*saved.shape, -1)
    savings = saved.sum(axis=-1) * budget.bank_saving_price
    debt = -(owed.sum(axis=-2) * budget.bank_debt_price).sum(axis=-1)
    outlay = (saved * budget.saving_price).sum(axis=-1) + (owed * budget.debt_price).sum((-1, -2))
    choosers = records[..., layout.choosers : layout.saved]
    choosers = choosers.reshape(*savings.shape, -1, len(menu.target))
    return Holdings(choosers.sum(axis=-2), savings, debt, outlay - savings + debt, choosers)


def outcomes(menu: Menu, budget: Budget, records: Floats) -> Floats:
    """Return the outcomes for a household in each row. They are linear in the records."""
    flows, savings, debt, interest_taxes, choosers = holdings(menu, budget, records)
    ladder, deals = budget.ladder, budget.deals(budget.conditions.price, budget.conditions.rent)
    homes = (flows * deals.held[:, 0]).sum(axis=-1)
    others = [
        np.broadcast_to(records[..., ESTATE], savings.shape),
        (choosers * budget.revenue(deals)).sum(axis=(-1, -2)),
        interest_taxes,
        homes + savings - debt,
        homes,
    ]
    counted = [ladder.occupied, ladder.let[:, ladder.sloped]]
    if ladder.regions > 1:
        counted += [ladder.in_region[ladder.origin], ladder.in_region[ladder.target]]
    return np.concatenate([flows @ np.hstack(counted), np.stack(others, axis=-1)], axis=-1)


def head_counts(economy: Economy, periods: Ints, ages: Ints) -> Floats:
    """Return the households to which each row's outcomes apply: the living, or else the dead."""
    timeline, where, rows = economy.timeline, Counts.of(economy.ladder), (periods, ages)
    counts = np.repeat(timeline.people[rows][:, None], where.outcomes, axis=1)
    counts[:, where.parents] = timeline.parents[rows][:, None]
    counts[:, where.adults] /= timeline.households_per_adult[rows][:, None]
    counts[:, ESTATES] = timeline.deaths[rows]
    return counts
