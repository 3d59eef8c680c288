"""The steady state: a house price, a transfer and an interest rate that satisfy equations 18-20."""

import functools
import warnings
from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd
from scipy.optimize import brentq, root

from abm.arrays import Floats
from abm.errors import AccuracyWarning, ConvergenceError, InputError, suggest
from abm.papers.xu.economy import Economy
from abm.papers.xu.households import life_cycle
from abm.papers.xu.parameters import Parameters, Scenario
from abm.papers.xu.population import ADULT_SURVIVAL

TOLERANCE = 2e-6
"""In units of mean earnings. The demographic experiments move aggregates by only 1e-3."""
_PROFILES = ["earnings", "pension", "consumption", "deposits", "house_value", "mortgage_debt"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Equilibrium:
    """A steady state. Amounts are per adult, in five years' earnings; rates are per five years."""

    interest_rate: float
    house_price: float
    mortgage_debt: float
    deposits: float
    transfer: float
    """What everyone receives from the estates of those who die."""
    payroll_tax: float
    immigration_rate: float
    population_growth: float
    max_residual: float
    profiles: pd.DataFrame
    """Means by age, and each age's `share` of adults. Stocks are those that open the period."""


def solve(parameters: Parameters, scenario: Scenario = "benchmark") -> Equilibrium:
    """Find the steady state of `benchmark`, or of one of the paper's experiments.

    Those are `ageing`, `immigration`, `innovation` (the 80-20 loan), `low_rate` and `combined`.
    """
    if scenario not in get_args(Scenario):
        hint = suggest(str(scenario), get_args(Scenario))
        raise InputError(f"scenario = {scenario!r} is not allowed. {hint}")
    markets = _Markets(Economy(parameters, scenario))
    found = markets.clear()
    residual = float(np.abs(markets.residuals(found)).max())
    if not residual <= TOLERANCE:
        raise ConvergenceError(
            f"The markets of the {scenario} scenario did not clear: a gap of {residual:.1e} is "
            f"left, and {TOLERANCE:.0e} is allowed. A larger taste_scale smooths demand."
        )
    return _described(markets, found, residual)


class _Markets:
    """The unknowns are the log price, the transfer and, in a closed economy, the interest rate."""

    def __init__(self, economy: Economy) -> None:
        self.economy = economy
        self._life_cycle = functools.cache(functools.partial(life_cycle, economy))

    def prices(self, unknowns: Floats) -> tuple[float, float, float]:
        rate = unknowns[2] if self.economy.world_rate is None else self.economy.world_rate
        # The limits only keep a wild trial step from overflowing.
        price = np.exp(np.clip(unknowns[0], -10, 10))
        return float(np.clip(rate, -0.5, 5)), float(price), max(float(unknowns[1]), 0.0)

    def profiles(self, unknowns: Floats) -> pd.DataFrame:
        return self._life_cycle(*self.prices(unknowns))

    def residuals(self, unknowns: Floats) -> Floats:
        economy, profiles = self.economy, self.profiles(unknowns)
        rate, price, _ = self.prices(unknowns)
        living = economy.population.shares @ profiles
        dying = (economy.population.shares * (1 - ADULT_SURVIVAL)) @ profiles
        houses_left = (1 - economy.parameters.selling_cost) * dying["closing_house_value"]
        estates = dying["closing_deposits"] + houses_left - dying["closing_mortgage_debt"]
        # Equation 20 as printed. It omits paying out the dead's deposits, so deposits exceed debt.
        repaid = living["mortgage_debt"] + living["mortgage_interest"]
        net_lending = living["closing_mortgage_debt"] - repaid - dying["closing_mortgage_debt"]
        funds = living["closing_deposits"] - (1 + rate) * living["deposits"] - net_lending
        excess_demand = living["closing_house_value"] - price * economy.housing_stock
        return np.array([excess_demand, estates - unknowns[1], funds])[: len(unknowns)]

    def clear(self) -> Floats:
        """Take quasi-Newton steps, and bracket the interest rate if they go astray."""
        growth = self.economy.population.growth
        start = np.array([0.0, 0.02, growth + 0.1])
        if self.economy.world_rate is not None:
            return self._newton(start[:2], held=())
        # Equation 20 has a second, meaningless root below the rate of growth.
        lowest = growth + 0.03
        found = self._newton(start, held=())
        if found[2] > lowest and np.abs(self.residuals(found)).max() <= TOLERANCE:
            return found
        return self._bracketed(start[:2], lowest)

    def _newton(self, start: Floats, held: tuple[float, ...]) -> Floats:
        def gaps(unknowns: Floats) -> Floats:
            return self.residuals(np.append(unknowns, held))[: len(start)]

        def slopes(unknowns: Floats) -> Floats:
            step = 2e-3  # wide enough to pass over the ripples that the grids leave
            changes = [gaps(unknowns + move) - gaps(unknowns) for move in step * np.eye(len(start))]
            return np.column_stack(changes) / step

        options = {"maxfev": 25, "xtol": 1e-10}
        return root(lambda x: _zero_if_small(gaps(x)), start, jac=slopes, options=options).x

    def _bracketed(self, start: Floats, lowest: float) -> Floats:
        @functools.cache
        def at(rate: float) -> Floats:
            return np.append(self._newton(start, held=(rate,)), rate)

        def funds(rate: float) -> float:
            return float(_zero_if_small(self.residuals(at(rate))[2:])[0])

        for highest in lowest + np.array([0.1, 0.3, 0.9]):
            if funds(lowest) * funds(highest) <= 0:
                return at(brentq(funds, lowest, highest, maxiter=30, disp=False))
        raise ConvergenceError(
            f"No interest rate from {lowest:.3f} to {highest:.3f} clears the financial market of "
            f"the {self.economy.scenario} scenario. Change discount_factor or replacement_rate."
        )


def _zero_if_small(gaps: Floats) -> Floats:
    """Stop scipy's solvers, which test the size of a step and not that of the residual."""
    return gaps if np.abs(gaps).max() > TOLERANCE else np.zeros_like(gaps)


def _described(markets: _Markets, found: Floats, residual: float) -> Equilibrium:
    economy, profiles = markets.economy, markets.profiles(found)
    rate, price, transfer = markets.prices(found)
    totals = economy.population.shares @ profiles
    if totals["at_grid_top"] > 1e-3:
        warnings.warn(
            f"In the {economy.scenario} scenario {totals['at_grid_top']:.1%} of households hold "
            "the largest house or deposit on the grids, so demand is understated.",
            AccuracyWarning,
            stacklevel=3,
        )
    return Equilibrium(
        interest_rate=rate,
        house_price=price,
        mortgage_debt=float(totals["mortgage_debt"]),
        deposits=float(totals["deposits"]),
        transfer=transfer,
        payroll_tax=float(economy.payroll_tax),
        immigration_rate=economy.population.immigration_rate,
        population_growth=economy.population.growth,
        max_residual=residual,
        profiles=profiles[_PROFILES].assign(share=economy.population.shares),
    )
