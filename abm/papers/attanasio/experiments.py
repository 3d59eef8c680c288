"""Elasticities (section 3), a cut in the transaction cost (3.3) and single shocks (4).

Every comparison gives households the same luck on both sides. A solve spreads itself over the
threads, so only simulations are handed to `in_parallel`.
"""

import functools
import math
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from abm.arrays import Floats
from abm.errors import ConvergenceError
from abm.papers.attanasio.economy import AGES, make_years
from abm.papers.attanasio.parameters import Education, Parameters
from abm.papers.attanasio.simulation import Utility, lifetime_utility, simulate, simulate_with
from abm.papers.attanasio.solution import Solution, solve, solve_years, surprised
from abm.solver.threads import in_parallel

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

    def scaled(multiple: float) -> Solution:
        changes = {name: multiple * getattr(given, name) for name in FACTORS[factor]}
        return solve(given.model_copy(update=changes), education)

    raised, lowered = map(by_band, _profiles([scaled(1 + STEP), scaled(1 - STEP)]))
    return (raised - lowered) / (2 * STEP * by_band(baseline).replace(0, np.nan))


def _profiles(solutions: Iterable[Solution]) -> list[pd.DataFrame]:
    return in_parallel(lambda solution: simulate(solution).profiles, solutions)


def halved_cost(baseline: Solution) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return Table 10's columns, and the profiles under the foreseen cut.

    The cost is in full in column a, halved to everyone's surprise in b, and halved as known in c.
    """
    given = baseline.parameters
    full, half = given.transaction_cost, given.transaction_cost / 2
    foreseen = solve(given.model_copy(update={"transaction_cost": half}), baseline.education)
    cases = {"a": (baseline, full), "b": (baseline, half), "c": (foreseen, half)}

    def outcome(name: str) -> tuple[pd.Series, Utility, pd.DataFrame]:
        lives = simulate_with(*cases[name])
        return lives.statistics, lifetime_utility(lives), lives.profiles

    statistics, utilities, profiles = {}, {}, {}
    for name, found in zip(cases, in_parallel(outcome, cases), strict=True):
        statistics[name], utilities[name], profiles[name] = found

    def gift_to_match_c(name: str) -> float:
        def with_gift(gift: float) -> Utility:
            return lifetime_utility(simulate_with(*cases[name], gift)) if gift else utilities[name]

        return _asset_equivalent(with_gift, utilities["c"].total)

    table = pd.DataFrame(statistics)
    for target in "bc":
        table.loc[f"consumption_equivalent_pct_vs_{target}"] = [
            consumption_equivalent(utility, utilities[target].total, given.risk_aversion)
            for utility in utilities.values()
        ]
    table.loc["initial_asset_equivalent_vs_c"] = in_parallel(gift_to_match_c, cases)
    return table, profiles["c"]


def consumption_equivalent(utility: Utility, target: float, risk_aversion: float) -> float:
    """Return the percent rise in all consumption that reaches `target`, with choices held fixed."""
    needed = target - utility.of_housing
    if needed >= 0:  # the term in consumption is negative, however much is consumed
        return math.inf
    return 100 * ((needed / utility.of_consumption) ** (1 / (1 - risk_aversion)) - 1)


def _asset_equivalent(with_gift: Callable[[float], Utility], target: float) -> float:
    """Return the gift at 22 that lifts utility to `target`."""

    @functools.cache
    def shortfall(gift: float) -> float:
        return target - with_gift(gift).total

    if shortfall(0.0) <= 0:
        return 0.0
    for enough in (0.5, 4.0, 32.0):
        if shortfall(enough) <= 0:
            return brentq(shortfall, 0.0, enough, xtol=1e-3)
    raise ConvergenceError(
        f"No gift up to {enough:g} makes up for the full transaction cost. Lower transaction_cost."
    )


def shock_responses(
    baseline: Solution, profiles: pd.DataFrame
) -> dict[tuple[str, int], pd.DataFrame]:
    """Return percent changes in `profiles`, by shock (price or income) and the age when it strikes.

    A shock scales every state from that age on, by what is left of it, so it is exactly 1%.
    """
    given, education = baseline.parameters, baseline.education

    def solved(**factors: Floats | float) -> Solution:
        return solve_years(given, education, make_years(given, education, **factors))

    richer = solved(income_factor=1 + SHOCK)
    shocks = {("income", age): surprised(baseline, richer, age) for age in SHOCK_AGES}
    for age in SHOCK_AGES:
        left = given.price_persistence ** (AGES - age).clip(0)
        shocks["price", age] = surprised(baseline, solved(price_factor=(1 + SHOCK) ** left), age)
    return {
        shock: 100 * (shocked / profiles.replace(0, np.nan) - 1)
        for shock, shocked in zip(shocks, _profiles(shocks.values()), strict=True)
    }
