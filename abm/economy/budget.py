"""A household's budget at given prices: its income, its housing bills and its credit.

Everything is by row, which is one period and age. The continuum and the explicit households both
take their budgets from here.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from abm.arrays import Floats, Ints
from abm.economy import credit
from abm.economy.ages import AGES
from abm.economy.cash_flows import Account, CashFlow, Deals, active_flows
from abm.economy.economy import Economy
from abm.economy.government import income_tax, pension_claim
from abm.economy.transfers import by_income, depends_on_choice
from abm.scenario.fields import along


class Conditions(NamedTuple):
    """What markets and the government set, by period (or by row)."""

    price: Floats  # [period, dwelling]
    rent: Floats  # [period, dwelling] as tenants pay it
    interest: Floats
    bequests: Floats  # estates paid out after tax, for each household
    rebate: Floats
    payroll_tax: Floats
    pension: Floats
    amenity: Floats  # [period, region] the yearly utility of living there
    entry: Floats  # [period, region] the shares in which entrants start

    def at(self, periods: Ints | list[int]) -> "Conditions":
        return Conditions(*(column[periods] for column in self))


def _net(account: Account, flows: list[CashFlow], basis: Any) -> Any:
    """Return what an account receives of these flows, less what it pays."""
    total: Any = 0.0
    for flow in flows:
        amount = flow.amount(basis)
        total = total + amount if flow.payee == account else total - amount
    return total


class Budget:
    """The budget in the rows given by `periods` and `ages` (counted from entry).

    `conditions` has one entry for each row. Methods that take prices let an auction quote others.
    """

    def __init__(self, economy: Economy, periods: Ints, ages: Ints, conditions: Conditions) -> None:
        self.economy, self.periods, self.ages, self.conditions = economy, periods, ages, conditions
        self.scenario, self.ladder = economy.scenario, economy.ladder
        self.years = economy.timeline.years[periods]
        self.contracts = list(self.scenario.credit.contracts.values())
        government, level = self.scenario.government, economy.types.level

        working = economy.timeline.working[periods, ages][:, None]
        self.earnings = working * economy.wages[ages][:, None] * level
        retired = (1 - working) * economy.timeline.size[periods, ages][:, None]
        self.claims = retired * pension_claim(government, self.years, level)
        self.pensions = conditions.pension[:, None] * self.claims
        self.payroll_taxes = conditions.payroll_tax[:, None] * self.earnings
        taxable = self.earnings - self.payroll_taxes + self.pensions
        self.income_taxes, self.marginal_tax = income_tax(government, self.years, taxable)
        self.after_tax = taxable - self.income_taxes

    @cached_property
    def regional_pay(self) -> Floats:
        """What work in each region adds to `earnings`, or takes off, [row, type, region]."""
        return self.earnings[..., None] * (self.economy.timeline.pay[self.periods, None] - 1)

    @cached_property
    def tax_on_regional_pay(self) -> Floats:
        """The payroll and income tax on it."""
        payroll = self.conditions.payroll_tax[:, None, None] * self.regional_pay
        taxable = (self.after_tax + self.income_taxes)[..., None] + self.regional_pay - payroll
        taxes = income_tax(self.scenario.government, self.years, taxable.reshape(len(taxable), -1))
        return payroll + taxes[0].reshape(taxable.shape) - self.income_taxes[..., None]

    @cached_property
    def gross_income(self) -> Floats:
        """Earnings and pension, [row, type, 1 or state]."""
        national = (self.earnings + self.pensions)[..., None]
        if self.ladder.regions == 1:
            return national
        return national + self.regional_pay[..., self.ladder.region]

    def rate(self, schedule: float | dict[int, float]) -> Floats:
        """Return a column by row, or a single row if that will do, which is much quicker."""
        if isinstance(schedule, dict):
            return along(schedule, self.years)[:, None]
        return np.array([[schedule]])

    @cached_property
    def rebates(self) -> Floats:
        """A negative rebate is a levy, which takes at most half an income and any yearly grants."""
        yearly = (each for each in self.scenario.transfers.values() if not depends_on_choice(each))
        grants = sum(np.maximum(by_income(each, self), 0) for each in yearly)
        return np.maximum(self.conditions.rebate[:, None], -0.5 * self.after_tax - grants)

    @cached_property
    def net_income(self) -> Floats:
        """What comes in whatever is chosen, after taxes and before inheritances, [row, type]."""
        return _net("households", active_flows(self.scenario, "income"), self)

    @cached_property
    def income(self) -> Floats:
        """The same, with the payment from the pool of estates."""
        pooled = self.economy.heirs.pooled[self.periods, self.ages] * self.conditions.bequests
        return self.net_income + pooled[:, None]

    def deals(self, price: Floats, rent: Floats) -> Deals:
        homes = (price @ self.ladder.dealt).reshape(-1, 4, 1, len(self.ladder.target))
        rents = (rent @ self.ladder.let.T).reshape(-1, 1, homes.shape[-1])
        return Deals(self, homes[:, 0], homes[:, 1], homes[:, 2], homes[:, 3], rents)

    def payment(self, deals: Deals) -> Floats:
        """Return what each choice brings in, or costs if negative, [row, 1 or type, choice]."""
        return _net("households", active_flows(self.scenario, "choice"), deals)

    def revenue(self, deals: Deals) -> Floats:
        """Return what is left for the rebate, from a household that takes each choice."""
        incomes, choices = (
            [flow for flow in active_flows(self.scenario, basis) if flow.rebated]
            for basis in ("income", "choice")
        )
        if not incomes:  # as the rebate itself is among them, there is none
            return np.zeros((1, 1, 1))
        # Before the rebate, so that only a levy which cannot be paid in full counts here.
        left = _net("treasury", incomes, self) @ self.economy.types.shares + self.conditions.rebate
        return left[:, None, None] + _net("treasury", choices, deals)

    def resale(self, price: Floats) -> Floats:
        """Return what each state's home would fetch after fees, [row, state]."""
        return (1 - self.rate(self.scenario.housing.selling_fee)) * (price @ self.ladder.owned.T)

    def floor(self, price: Floats) -> Floats:
        """Return the lowest position on a new loan, [row, type, state]."""
        by_income, by_value, reverse = self._limits
        home = (price @ self.ladder.owned.T / self.bank_debt_price)[:, None]
        return -np.maximum(np.minimum(by_income, by_value * home), reverse * home, order="C")

    def deepest_debt(self) -> Floats:
        """Return the lowest position that a home could secure in any row, by state."""
        _, by_value, reverse = self._limits
        home = self.conditions.price @ self.ladder.owned.T / self.bank_debt_price
        return -(np.maximum(by_value, reverse)[:, 0] * home).max(axis=0)

    @cached_property
    def _limits(self) -> tuple[Floats, Floats, Floats]:
        scenario, years, ages = self.scenario, self.years, AGES[self.ages]
        loans = list(zip(self.contracts, self._loan_rates, strict=True))
        multiple = [
            credit.income_limit(scenario.credit, scenario.macro, loan, years, ages, rate)
            for loan, rate in loans
        ]
        reverse = [
            credit.reverse_limit(scenario.credit, loan, years, ages, rate) for loan, rate in loans
        ]
        by_value = [credit.value_limit(loan, years) for loan in self.contracts]
        per_income = self._by_state(multiple) / self.bank_debt_price
        return (
            self.gross_income * per_income[:, None],
            self._by_state(by_value)[:, None],
            self._by_state(reverse)[:, None],
        )

    @cached_property
    def _loan_rates(self) -> list[Floats]:
        interest = self.conditions.interest
        return [credit.loan_rate(contract, self.years, interest) for contract in self.contracts]

    def _by_state(self, by_contract: list[Floats]) -> Floats:
        return np.array(by_contract).T.take(self.ladder.contract, axis=-1)

    @cached_property
    def keep(self) -> Floats:
        """The share of an older loan that may still be owed next year, [row, state]."""
        kept = [credit.kept_share(self.scenario.macro, loan, self.years) for loan in self.contracts]
        return self._by_state(kept)

    @cached_property
    def bank_saving_price(self) -> Floats:
        """What the bank receives for a unit of next year's savings, [row]."""
        return credit.bond_price(self.scenario.macro, self.years, self.conditions.interest)

    @cached_property
    def bank_debt_price(self) -> Floats:
        """What the bank lends against a unit of next year's debt, [row, state]."""
        prices = [
            credit.bond_price(self.scenario.macro, self.years, rate) for rate in self._loan_rates
        ]
        return self._by_state(prices)

    @cached_property
    def saving_price(self) -> Floats:
        """What the household pays for it, with the tax on interest, [row, type]."""
        tax = along(self.scenario.government.interest_tax, self.years)
        price = credit.price_after_tax(
            self.scenario.macro, self.years, self.conditions.interest, tax
        )
        return np.repeat(price[:, None], self.earnings.shape[1], axis=1)

    @cached_property
    def debt_price(self) -> Floats:
        """What the household gets for it, with any relief on interest, [row, type, state]."""
        relief = (self.rate(self.scenario.government.mortgage_relief) * self.marginal_tax).T
        return self._by_state(
            [
                credit.price_after_tax(self.scenario.macro, self.years, rate, relief)
                for rate in self._loan_rates
            ]
        )
