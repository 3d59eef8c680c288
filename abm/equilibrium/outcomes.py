"""What a cohort's records mean for the markets."""

from typing import NamedTuple

import numpy as np

from abm.arrays import Floats, Ints
from abm.economy.budget import Budget
from abm.economy.economy import Economy
from abm.solver.forward import ESTATE, record_layout
from abm.solver.problem import Menu

# Outcomes are arrays that end in an axis of the dwellings occupied, followed by these.
ESTATES, REVENUE, WEALTH = -3, -2, -1


class Holdings(NamedTuple):
    """Means for a household in each row."""

    flows: Floats  # [..., row, choice]
    savings: Floats  # [..., row] as the bank values them today
    debt: Floats  # [..., row] likewise, and positive
    interest_taxes: Floats  # [..., row] net of mortgage relief


def holdings(menu: Menu, budget: Budget, records: Floats) -> Holdings:
    """Read `records`, [..., row, entry]."""
    layout = record_layout(menu)
    saved = records[..., layout.saved : layout.owed]
    owed = records[..., layout.owed :].reshape(*saved.shape, -1)
    savings = saved.sum(axis=-1) * budget.bank_saving_price
    debt = -(owed.sum(axis=-2) * budget.bank_debt_price).sum(axis=-1)
    outlay = (saved * budget.saving_price).sum(axis=-1) + (owed * budget.debt_price).sum((-1, -2))
    return Holdings(
        records[..., layout.flows : layout.saved], savings, debt, outlay - savings + debt
    )


def outcomes(menu: Menu, budget: Budget, records: Floats) -> Floats:
    """Return the outcomes for a household in each row. They are linear in the records."""
    flows, savings, debt, interest_taxes = holdings(menu, budget, records)
    ladder, conditions = budget.ladder, budget.conditions
    # Landlords pay property tax too, so the markets add it for the whole stock.
    bills = budget.bills(conditions.price, conditions.rent)
    taxes = bills.stamp_duty + (budget.income_taxes @ budget.economy.types.shares)[:, None]
    homes = conditions.price @ ladder.owned[ladder.target].T
    others = [
        np.broadcast_to(records[..., ESTATE], savings.shape),
        (flows * taxes).sum(axis=-1) + interest_taxes,
        (flows * homes).sum(axis=-1) + savings - debt,
    ]
    occupied = np.broadcast_to(flows @ ladder.occupied, (*savings.shape, len(ladder.dwellings)))
    return np.concatenate([occupied, np.stack(others, axis=-1)], axis=-1)


def head_counts(economy: Economy, periods: Ints, ages: Ints) -> Floats:
    """Return the households to which each row's outcomes apply: the living, or else the dead."""
    counts = np.repeat(
        economy.timeline.people[periods, ages][:, None], len(economy.ladder.dwellings) + 3, axis=1
    )
    counts[:, ESTATES] = economy.timeline.deaths[periods, ages]
    return counts
