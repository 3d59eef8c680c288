"""One scenario's population, earnings, mortgages and government."""

from dataclasses import dataclass

import numpy as np

from abm.arrays import Floats, Ints
from abm.papers.xu import population
from abm.papers.xu.kernels import Age, Terms
from abm.papers.xu.parameters import (
    EFFICIENCY,
    EQUIVALENCE_SCALE,
    HOUSEHOLD_SIZE,
    PERIOD,
    Parameters,
    Scenario,
)
from abm.solver.markov import MarkovChain, tauchen

_LEAST_CASH = 1e-4
"""What a seller who cannot repay is left with. It is so little that nobody risks it."""


@dataclass(frozen=True, eq=False)
class Loans:
    """Per unit of the house's value. Loan state 0 is no debt; each contract then has a state for
    each number of payments left, from one upward."""

    balance: Floats
    interest: Floats
    payment: Floats
    following: Ints
    first: Ints


class Economy:
    """The housing stock and the tax unit are the benchmark's in every scenario."""

    def __init__(self, given: Parameters, scenario: Scenario) -> None:
        self.parameters, self.scenario = given, scenario
        self.chain = _earnings_chain(given)
        efficiency = np.array(EFFICIENCY)
        working = efficiency > 0
        self.efficiency = efficiency / efficiency[working].mean()

        self.population = population.with_growth(given.population_growth)
        mean_earnings = self.population.shares @ self.efficiency
        self.housing_stock = given.housing_to_output / PERIOD * mean_earnings / given.labour_share
        model_units = mean_earnings / (PERIOD * given.mean_income_dollars / 1000)
        self.tax_unit = given.tax_unit * model_units**-given.tax_curvature

        if scenario in ("ageing", "combined"):
            self.population = population.with_growth(given.later_population_growth)
        elif scenario == "immigration":
            rate = (1 + given.immigration_rise) * self.population.immigration_rate
            self.population = population.with_immigration(rate)
        shares, workers = self.population.shares, self.population.shares[working].sum()
        self.payroll_tax = given.replacement_rate * (1 - workers) / workers
        self.pension = ~working * given.replacement_rate * (shares @ self.efficiency) / workers

        self.world_rate = given.low_interest_rate if scenario in ("low_rate", "combined") else None
        richest = self.chain.states[-1]
        self.assets = _stretched(given.asset_points, 5 * richest, scale=0.2)
        self.cash = _LEAST_CASH + _stretched(given.asset_points, 8 * richest, scale=0.1)
        largest = 15 * (1 - given.goods_share) * richest
        self.houses = _stretched(given.house_points, largest, scale=0.02)

    def loans(self, rate: float) -> Loans:
        """Lay out the standard mortgage, and the 80-20 loan if the scenario has it."""
        given, periods = self.parameters, self.parameters.mortgage_periods
        contracts = [_amortised(1 - given.down_payment, rate, periods)]
        if self.scenario in ("innovation", "combined"):
            second = _amortised(given.down_payment, rate + given.second_loan_premium, periods)
            contracts.append(contracts[0] + second)
        balance, interest, payment = np.hstack([np.zeros((3, 1)), *contracts])
        earlier = np.arange(len(balance)) - 1
        following = np.where(earlier % periods == 0, 0, earlier.clip(0))
        return Loans(
            balance, interest, payment, following, periods * np.arange(1, len(contracts) + 1)
        )

    def terms(self, rate: float, loans: Loans) -> Terms:
        given = self.parameters
        return Terms(
            assets=self.assets,
            cash=self.cash,
            houses=self.houses,
            interest=loans.interest,
            staying_cost=loans.payment + given.maintenance,
            sale_proceeds=1
            - given.selling_cost
            - given.maintenance
            - loans.balance
            - loans.interest,
            next_loan=loans.following,
            new_loan=loans.first,
            buying_cost=1 - loans.balance[loans.first] + given.buying_cost,
            interest_rate=float(rate),
            tax_scale=float(given.tax_scale),
            tax_curvature=float(given.tax_curvature),
            tax_unit=float(self.tax_unit),
            curvature=1.0 + given.goods_share * (given.risk_aversion - 1),
            taste_scale=float(given.taste_scale),
        )

    def ages(self, price: float, transfer: float) -> list[Age]:
        given = self.parameters
        scale = np.polynomial.Polynomial.fit(range(1, 6), EQUIVALENCE_SCALE, deg=4)
        power = (1 - given.goods_share) * (1 - given.risk_aversion)
        by_house = given.goods_share * (self.houses / price + given.shelter) ** power
        ages = []
        for efficiency, pension, size in zip(
            self.efficiency, self.pension, HOUSEHOLD_SIZE, strict=True
        ):
            earnings = efficiency * self.chain.states
            receipts = (1 - self.payroll_tax) * earnings + pension + transfer
            weight = scale(size) ** given.risk_aversion * by_house
            ages.append(Age(taxable=earnings + pension, receipts=receipts, weight=weight))
        return ages


def _earnings_chain(given: Parameters) -> MarkovChain:
    """Return three states a standard deviation apart, with a mean of one (equations 25-27)."""
    persistence, shock = given.earnings_persistence, np.sqrt(given.earnings_variance)
    logs = shock / np.sqrt(1 - persistence**2) * np.array([-1.0, 0.0, 1.0])
    chain = MarkovChain(np.exp(logs), tauchen(persistence * logs, logs, shock))
    return MarkovChain(chain.states / (chain.stationary @ chain.states), chain.transition)


def _amortised(principal: float, rate: float, periods: int) -> Floats:
    """Return the balance, interest and payment, with one payment left and upward (equation 4)."""
    annuity = np.cumsum((1 + rate) ** -np.arange(1.0, periods + 1))
    payment = principal / annuity[-1]
    return payment * np.array([annuity, rate * annuity, np.ones(periods)])


def _stretched(points: int, top: float, scale: float) -> Floats:
    """Return a grid from zero, with even steps up to about `scale` and even ratios beyond it."""
    return scale * np.sinh(np.linspace(0, np.arcsinh(top / scale), points))
