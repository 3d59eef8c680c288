"""Elasticities (section 3), a cut in the transaction cost (3.3) and single shocks (4).

Every comparison gives households the same luck on both sides.
"""

import functools
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from abm.errors import ConvergenceError
from abm.papers.attanasio.economy import AGES, make_years
from abm.papers.attanasio.parameters import Education, Parameters
from abm.papers.attanasio.simulation import Lives, lifetime_utility, simulate, simulate_with
from abm.papers.attanasio.solution import Solution, solve, solve_years, surprised

BANDS = {"26-35": (26, 35), "36-50": (36, 50), "51-60": (51, 60), "36-60": (36, 60)}
FACTORS = {
    "income": ("income_high", "income_low"),
    "income_variance": ("income_variance_high", "income_variance_low"),
    "loan_to_income": ("loan_to_income",),
    "price": ("house_price",),
    "price_variance": ("price_variance",),
    "loan_to_value": ("loan_to_value",),
    "fixed_cost": ("transaction_cost",),
}
"""The parameters that each elasticity scales."""
STEP = 0.05
"""Half the width of a central difference. With few states, smaller steps give lumpy responses."""
SHOCK, SHOCK_AGES = 0.01, (30, 40, 50)


def by_band(profiles: pd.DataFrame) -> pd.DataFrame:
    """Average profiles over each band of ages, and over the whole of life."""
    means = {band: profiles.loc[first:last].mean() for band, (first, last) in BANDS.items()}
    return pd.DataFrame(means | {"lifetime": profiles.mean()}).T


def elasticities(
    given: Parameters, education: Education, factor: str, baseline: pd.DataFrame
) -> pd.DataFrame:
    """Return each band's response to a foreseen, lifelong change. `baseline` holds profiles."""

    def scaled(multiple: float) -> pd.DataFrame:
        changes = {name: multiple * getattr(given, name) for name in FACTORS[factor]}
        return by_band(simulate(solve(given.model_copy(update=changes), education)).profiles)

    levels = by_band(baseline).replace(0, np.nan)
    return (scaled(1 + STEP) - scaled(1 - STEP)) / (2 * STEP * levels)


def halved_cost(baseline: Solution) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return Table 10's columns, and the profiles under the foreseen cut.

    The cost is in full in column a, halved to everyone's surprise in b, and halved as known in c.
    """
    given = baseline.parameters
    full, half = given.transaction_cost, given.transaction_cost / 2
    foreseen = solve(given.model_copy(update={"transaction_cost": half}), baseline.education)
    cases = {"a": (baseline, full), "b": (baseline, half), "c": (foreseen, half)}
    columns, utilities = {}, {}
    for name, case in cases.items():
        lives = simulate_with(*case)
        columns[name], utilities[name] = lives.statistics, lifetime_utility(lives)
    table = pd.DataFrame(columns)
    for target in "bc":
        table.loc[f"consumption_equivalent_pct_vs_{target}"] = [
            _consumption_equivalent(utility, sum(utilities[target]), given.risk_aversion)
            for utility in utilities.values()
        ]
    table.loc["initial_asset_equivalent_vs_c"] = [
        _asset_equivalent(functools.partial(simulate_with, *case), utilities[name], utilities["c"])
        for name, case in cases.items()
    ]
    return table, lives.profiles


def _consumption_equivalent(utility: tuple[float, float], target: float, aversion: float) -> float:
    """Return the percent rise in all consumption that reaches `target`, with choices held fixed."""
    of_consumption, added = utility
    return 100 * (((target - added) / of_consumption) ** (1 / (1 - aversion)) - 1)


def _asset_equivalent(
    with_gift: Callable[[float], Lives], utility: tuple[float, float], target: tuple[float, float]
) -> float:
    """Return the gift at 22 that lifts `utility` to `target`."""

    @functools.cache
    def shortfall(gift: float) -> float:
        return sum(target) - sum(lifetime_utility(with_gift(gift)) if gift else utility)

    if shortfall(0.0) <= 0:
        return 0.0
    for enough in (0.5, 4.0, 32.0):
        if shortfall(enough) <= 0:
            return brentq(shortfall, 0.0, enough, xtol=1e-3)
    raise ConvergenceError(
        f"No gift up to {enough:g} makes up for the full transaction cost. Lower transaction_cost."
    )


def shock_responses(baseline: Solution, profiles: pd.DataFrame) -> Mapping[tuple, pd.DataFrame]:
    """Return percent changes in `profiles`, by shock (price or income) and the age when it strikes.

    A shock scales every state from that age on, by what is left of it, so it is exactly 1%.
    """
    given, education = baseline.parameters, baseline.education

    def solved(**factors: np.ndarray | float) -> Solution:
        return solve_years(given, education, make_years(given, education, **factors))

    def response(actual: Solution, age: int) -> pd.DataFrame:
        shocked = simulate(surprised(baseline, actual, age)).profiles
        return 100 * (shocked / profiles.replace(0, np.nan) - 1)

    richer = solved(income_factor=1 + SHOCK)
    responses = {("income", age): response(richer, age) for age in SHOCK_AGES}
    for age in SHOCK_AGES:
        left = given.price_persistence ** (AGES - age).clip(0)
        responses["price", age] = response(solved(price_factor=(1 + SHOCK) ** left), age)
    return responses
