"""Turn parameters into the states, limits and grids of each age."""

import numpy as np

from abm.arrays import Floats
from abm.papers.attanasio.kernels import FLAT, HOUSE, Rules, Year
from abm.papers.attanasio.parameters import FIRST_AGE, LAST_AGE, Education, Parameters
from abm.solver.grids import asset_grid
from abm.solver.markov import tauchen

AGES = np.arange(FIRST_AGE, LAST_AGE + 1)
_ELAPSED = AGES - FIRST_AGE


def housing_services(given: Parameters) -> Floats:
    """Return each tenure's share of the benefits of a house."""
    return np.array([0.0, given.flat_benefit_ratio, 1.0])


def make_rules(given: Parameters) -> Rules:
    services = housing_services(given)
    weight = np.exp(given.house_exponent * services)
    return Rules(
        gross_interest=1.0 + given.interest_rate,
        transaction_cost=float(given.transaction_cost),
        risk_aversion=float(given.risk_aversion),
        size=np.array([0.0, given.flat_price_ratio, 1.0]),
        weight=weight,
        # The solver's utility is zero at a consumption of 1, and the paper's is not.
        bonus=weight / (1 - given.risk_aversion) + given.house_benefit * services,
    )


def make_years(
    given: Parameters,
    education: Education,
    income_factor: Floats | float = 1.0,
    price_factor: Floats | float = 1.0,
) -> list[Year]:
    """Lay out every age. The factors, one number or one for each age, scale all its states."""
    income, income_chances = _incomes(given, education)
    price, price_chances = _prices(given)
    income *= np.reshape(income_factor, (-1, 1))
    price *= np.reshape(price_factor, (-1, 1))
    by_income = given.loan_to_income * income[:, :, None, None]
    by_value = given.loan_to_value * price[:, None, :, None] * make_rules(given).size
    floor = -np.minimum(by_income, by_value)
    floor[-1] = 0.0
    grids = _grids(given, income, price, floor)
    return [
        Year(
            income=income[t],
            price=price[t],
            income_chances=income_chances[t],
            price_chances=price_chances[t],
            floor=floor[t],
            keeps_loan=bool(AGES[t] < LAST_AGE),
            grid=grids[t],
        )
        for t in _ELAPSED
    ]


def _incomes(given: Parameters, education: Education) -> tuple[Floats, list[Floats]]:
    """Return a random walk, on states that widen with age. Income at 22 holds one shock."""
    first, growth, curvature, variance = (
        getattr(given, f"income{part}_{education}")
        for part in ("", "_growth", "_curvature", "_variance")
    )
    t = np.arange(given.retirement_age - FIRST_AGE)[:, None]
    reach = np.linspace(-given.grid_width, given.grid_width, given.income_points)
    walk = reach * np.sqrt((t + 1) * variance)
    earnings = first * np.exp(growth * t + curvature * t**2 - (t + 1) * variance / 2 + walk)
    earlier = np.vstack([np.zeros_like(reach), walk[:-1]])
    chances = [tauchen(*pair, np.sqrt(variance)) for pair in zip(earlier, walk, strict=True)]
    retired = len(AGES) - len(t)
    pensions = np.tile(given.replacement_rate * earnings[-1], (retired, 1))
    return np.vstack([earnings, pensions]), chances + [np.eye(len(reach))] * retired


def _prices(given: Parameters) -> tuple[Floats, list[Floats]]:
    """Return an AR(1) about a trend. It starts on the trend; a shock's mean is -variance / 2."""
    persistence, variance = given.price_persistence, given.price_variance
    reach = given.grid_width * np.sqrt(variance / (1 - persistence**2))
    gaps = np.linspace(-reach, reach, given.price_points)
    mean_gap = -variance / 2 * (1 - persistence**_ELAPSED) / (1 - persistence)
    prices = given.house_price * np.exp((given.price_trend * _ELAPSED + mean_gap)[:, None] + gaps)
    start = np.zeros((len(gaps), len(gaps)))
    start[:, len(gaps) // 2] = 1.0
    later = tauchen(persistence * gaps, gaps, np.sqrt(variance))
    return prices, [start] + [later] * (len(AGES) - 1)


def _grids(given: Parameters, income: Floats, price: Floats, floor: Floats) -> list[Floats]:
    """Reach down to the largest loan of any age so far, and up to what the richest could save."""
    points = given.asset_points
    debts = np.maximum.accumulate(-floor.min(axis=(1, 2))).clip(0.1)
    growth = max(1.0, 1 + given.interest_rate) ** _ELAPSED
    saved = growth * (2 * given.initial_wealth + np.cumsum(income[:, -1] / 2 / growth))
    grids = []
    for debt, most in zip(debts, saved + price[:, -1], strict=True):
        flat, house = (asset_grid(points, debt[tenure], most) for tenure in (FLAT, HOUSE))
        savings = np.unique(house.clip(0))
        none = np.interp(np.linspace(0, 1, points), np.linspace(0, 1, len(savings)), savings)
        grids.append(np.array([none, flat, house]))
    return grids
