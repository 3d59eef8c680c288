"""What users' own grants and taxes come to, for each household and choice."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from abm.arrays import Flags, Floats
from abm.economy.ages import AGES
from abm.economy.ladder import Ladder
from abm.economy.regions import earnings_differ
from abm.scenario.fields import Schedule
from abm.scenario.settings import Scenario
from abm.scenario.transfers import Transfer

if TYPE_CHECKING:
    from abm.economy.budget import Budget
    from abm.economy.cash_flows import Deals

# Lodging must stay affordable, or some household would have no choice at all. So these are the
# most that taxes take of a lodger's income (beside a levy's half), and of what a sale brings.
_MOST_OF_INCOME, _MOST_OF_SALE = 0.45, 0.5


def depends_on_choice(transfer: Transfer) -> bool:
    limits = [transfer.from_tenure, transfer.to_tenure, transfer.from_dwellings, transfer.dwellings]
    limits += [transfer.from_regions, transfer.regions]
    return bool(
        transfer.on != "year" or any(limits) or transfer.share_of_price or transfer.share_of_rent
    )


def payments_differ_by_type(scenario: Scenario) -> bool:
    """Say whether what some choice pays depends on the household's income."""
    return earnings_differ(scenario) or any(
        depends_on_choice(transfer) and (transfer.max_income is not None or _is_tax(transfer))
        for transfer in scenario.transfers.values()
    )


def eligible_choices(transfer: Transfer, scenario: Scenario, ladder: Ladder) -> Flags:
    rungs = list(scenario.rungs.values())

    def where(attribute: str, allowed: tuple[str, ...] | None, states: np.ndarray) -> Flags:
        passes = [allowed is None or getattr(rung, attribute) in allowed for rung in rungs]
        return np.array(passes)[ladder.rung[states]]

    def within(allowed: tuple[str, ...] | None, states: np.ndarray) -> Flags | bool:
        return allowed is None or np.isin(list(scenario.regions), allowed)[ladder.region[states]]

    occasions = {
        "year": np.ones_like(ladder.moves),
        "purchase": ladder.bought.any(axis=1),
        "sale": ladder.sold.any(axis=1),
        "move": ladder.moves & ~ladder.defaults,
    }
    concerned = ladder.origin if transfer.on == "sale" else ladder.target
    return (
        occasions[transfer.on]
        & where("tenure", transfer.from_tenure, ladder.origin)
        & where("tenure", transfer.to_tenure, ladder.target)
        & where("dwelling", transfer.from_dwellings, ladder.origin)
        & where("dwelling", transfer.dwellings, concerned)
        & within(transfer.from_regions, ladder.origin)
        & within(transfer.regions, concerned)
    )


def can_apply(transfer: Transfer, scenario: Scenario, ladder: Ladder) -> bool:
    """Say whether each amount that the transfer states is paid on some choice."""
    eligible = eligible_choices(transfer, scenario, ladder)
    priced = ladder.sold if transfer.on == "sale" else ladder.occupied
    bases = [
        (transfer.share_of_price, priced),
        (transfer.share_of_rent, ladder.let),
    ]
    return bool(eligible.any()) and all(base[eligible].any() for share, base in bases if share)


def by_income(transfer: Transfer, budget: Budget) -> Floats:
    """Return a transfer that no choice alters, [row, type]."""
    amount = budget.rate(transfer.amount) * _eligible_households(transfer, budget)
    return np.maximum(amount, -_bearable(budget))


def by_choice(transfer: Transfer, deals: Deals) -> Floats:
    """Return a transfer by [row, 1 or type, choice]."""
    budget, ladder = deals.budget, deals.budget.ladder
    price = deals.sale if transfer.on == "sale" else deals.lived_in
    amount = (
        deals.rate(transfer.amount)
        + deals.rate(transfer.share_of_price) * price
        + deals.rate(transfer.share_of_rent) * deals.rent
    )
    amount = amount * eligible_choices(transfer, budget.scenario, ladder)
    amount = amount * _eligible_households(transfer, budget)[:, :, None]
    if not _is_tax(transfer):
        return amount
    if transfer.on == "sale":
        return np.maximum(amount, -_MOST_OF_SALE * deals.sale / _count_taxes(budget.scenario))
    least = np.where(ladder.lodges[ladder.target], -_bearable(budget)[:, :, None], -np.inf)
    return np.maximum(amount, least)


def tax_on_leaving(deals: Deals) -> Floats | float:
    """Return the most tax that anyone pays on selling to go and lodge, [row, state]."""
    ladder, listed = deals.budget.ladder, deals.budget.scenario.transfers.values()
    taxes = [by_choice(each, deals) for each in listed if each.on == "sale" and _is_tax(each)]
    if not taxes:
        return 0.0
    most = sum(np.maximum(-tax, 0).max(axis=1) for tax in taxes)
    leaves = ladder.lodges[ladder.target] & ~ladder.defaults & ~ladder.relocates
    return most @ (leaves[:, None] & (ladder.origin[:, None] == np.arange(len(ladder.rung))))


def _eligible_households(transfer: Transfer, budget: Budget) -> Flags:
    """Return [row, 1 or type]."""
    age = AGES[budget.ages, None]
    eligible = (age >= transfer.ages[0]) & (age <= transfer.ages[1])
    if transfer.max_income is None:
        return eligible
    return eligible & (budget.earnings + budget.pensions <= budget.rate(transfer.max_income))


def _bearable(budget: Budget) -> Floats:
    rebate = np.maximum(budget.conditions.rebate, 0)[:, None]
    return (_MOST_OF_INCOME * budget.after_tax + rebate) / max(_count_taxes(budget.scenario), 1)


def _count_taxes(scenario: Scenario) -> int:
    return sum(map(_is_tax, scenario.transfers.values()))


def _is_tax(transfer: Transfer) -> bool:
    def lowest(schedule: Schedule) -> float:
        return min(schedule.values()) if isinstance(schedule, dict) else schedule

    return min(map(lowest, (transfer.amount, transfer.share_of_price, transfer.share_of_rent))) < 0
