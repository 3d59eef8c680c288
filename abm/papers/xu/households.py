"""Solve a life backward at given prices, then follow a cohort through it."""

import numpy as np
import pandas as pd

from abm.arrays import Floats
from abm.papers.xu.economy import Economy, Loans
from abm.papers.xu.kernels import choose, follow
from abm.papers.xu.population import ADULT_SURVIVAL, AGES


def life_cycle(economy: Economy, rate: float, price: float, transfer: float) -> pd.DataFrame:
    """Return means by age. Stocks are those at the start of the period unless named `closing`."""
    loans, chain = economy.loans(rate), economy.chain
    terms, ages = economy.terms(rate, loans), economy.ages(price, transfer)
    # Entrants own nothing, so only the first house need be solved for them.
    ages[0] = ages[0]._replace(weight=ages[0].weight[:1])
    states, points = (len(chain.states), len(terms.houses), len(loans.balance)), len(terms.assets)
    ahead, now = np.zeros((len(ages), *states, 2, points)), np.empty((*states, 2, points))
    policy = np.empty((len(ages), *states, 4, points))
    for j in reversed(range(len(ages))):
        choose(terms, ages[j], ahead[j], now, policy[j])
        if j > 0:
            discount = economy.parameters.discount_factor * ADULT_SURVIVAL[j - 1]
            np.einsum("ef,f...->e...", discount * chain.transition, now, out=ahead[j - 1])

    opening = np.zeros((*states, points))
    opening[:, 0, 0, 0] = chain.stationary
    rows = []
    for j, age in enumerate(ages):
        closing = np.zeros_like(opening)
        consumption = follow(terms, age, ahead[j], policy[j], opening, closing)
        closed = {f"closing_{name}": x for name, x in _stocks(economy, loans, closing).items()}
        rows.append({"consumption": consumption} | _stocks(economy, loans, opening) | closed)
        opening = np.einsum("ef,e...->f...", chain.transition, closing)
    table = pd.DataFrame(rows, index=pd.Index(AGES, name="age"))
    return table.assign(earnings=economy.efficiency, pension=economy.pension)


def _stocks(economy: Economy, loans: Loans, masses: Floats) -> dict[str, float]:
    by_loan, by_assets = masses.sum(axis=(0, 3)), masses.sum(axis=(0, 1, 2))
    values = economy.houses @ by_loan
    return {
        "deposits": by_assets @ economy.assets,
        "house_value": values.sum(),
        "mortgage_debt": values @ loans.balance,
        "mortgage_interest": values @ loans.interest,
        "at_grid_top": by_assets[-1] + by_loan[-1].sum(),
    }
