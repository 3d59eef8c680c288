"""Expected values are the paper's, brute force, or those of an independent implementation."""

import numpy as np
import pandas as pd
import pytest

from abm.errors import ConvergenceError, InputError
from abm.papers import coleman, replicate
from abm.papers.coleman.economy import Economy
from abm.papers.coleman.households import FLAT, HOUSE, PATTERNS, best_plans

DEFAULTS = coleman.Parameters()
PRICES = np.array([0, 0, 210_000, 326_000])


def worst_errors(comparison):
    """In dwellings and points, but in percent for prices."""
    errors = (comparison["model"] - comparison["value"]).abs()
    prices = comparison["statistic"].str.startswith("price")
    errors[prices] *= 100 / comparison["value"]
    assert errors.notna().all()
    return errors.groupby(comparison["statistic"]).max().drop("pct_new_houses_large")


def assert_within(comparison, total, sizes, prices, young_and_old, other_shares):
    limits = pd.Series(
        {"population": 0, "total_houses": total}
        | dict.fromkeys(["small_houses", "large_houses"], sizes)
        | dict.fromkeys(["price_small", "price_large"], prices)
        | dict.fromkeys(["pct_cohort0_owning", "pct_cohort3_large"], young_and_old)
    )
    errors = worst_errors(comparison)
    assert errors[errors > limits.reindex(errors.index, fill_value=other_shares)].to_dict() == {}


def test_the_patterns_are_the_papers():
    listed = """0RFF 0RHF 0RHH 0FFF 0FHF 0FHH 0HHF 0HHH RRFF RRHF RRHH RFFF RFHF RFHH RHHF RHHH
        FFFF FFHF FFHH FHHF FHHH HHHF HHHH"""
    assert ["".join("0RFH"[home] for home in homes) for homes in PATTERNS] == listed.split()


def grid_search(economy, stages):
    """Return the best utility of a single household, by dynamic programming on a grid."""
    best = -np.inf
    for pattern, homes in enumerate(PATTERNS):
        carried, value = np.zeros(1), np.zeros(1)
        for stage, years, home in zip(stages, economy.years, homes, strict=True):
            limit = np.broadcast_to(stage.debt_limit, stage.cash.shape)[0, pattern]
            grid = np.r_[
                -min(limit, 4e5) * np.linspace(0, 1, 100), np.linspace(0, 1, 200) ** 2 * 6e5
            ]
            assets = np.zeros(1) if stage is stages[-1] else grid
            spent = stage.cash[0, pattern] + carried[:, None] - assets
            felt = np.log(spent / years, out=np.full(spent.shape, -np.inf), where=spent > 0)
            value = (value[:, None] + stage.weight * (felt + economy.benefits[home])).max(axis=0)
            carried = assets * np.where(assets > 0, stage.saving_return.item(), stage.debt_return)
        best = max(best, value.item())
    return best


@pytest.mark.parametrize("changes", [{}, {"interest_rate": 0.02}, {"peak_income_ratio": 0.7}])
@pytest.mark.parametrize(("income_type", "inherited"), [(0, 0), (170, 420_000), (399, 0)])
def test_no_plan_on_a_grid_beats_the_closed_form(changes, income_type, inherited):
    economy = Economy(coleman.Parameters(**changes), 15)
    stages = economy.stages(PRICES, np.array([income_type]), np.array([inherited]))
    utility = best_plans(stages, economy.years, economy.benefits).utility.item()
    assert -1e-9 < utility - grid_search(economy, stages) < 0.003


def test_plans_leave_nothing_and_heirs_get_the_homes_that_are_left():
    economy = Economy(DEFAULTS, 15)
    plans = economy.plans(PRICES[FLAT], PRICES[HOUSE])
    inherited = np.zeros(400)
    inherited[1::2] = PRICES[plans.homes[:, 3]].reshape(-1, 2).sum(axis=1)
    stages = economy.stages(PRICES, np.arange(400), inherited)
    assert (best_plans(stages, economy.years, economy.benefits).homes == plans.homes).all()
    assert np.abs(plans.assets[:, 3]).max() < 1e-6


@pytest.fixture(scope="module")
def state():
    return coleman.solve(DEFAULTS)


def test_the_baseline_matches_an_independent_implementation(state):
    figures = state.statistics
    assert list(figures[["small_houses", "large_houses"]]) == pytest.approx([422.5, 544.5], abs=3)
    assert [state.flat_price, state.house_price] == pytest.approx([210_100, 326_400], abs=750)
    assert state.annual_rent == pytest.approx(8_336, abs=30)
    assert list(figures.filter(like="cohort")) == pytest.approx([46.5, 35, 94.75, 12.75], abs=1)
    assert state.excess_demand <= 0.5


@pytest.fixture(scope="module")
def table_2():
    return replicate("coleman", only=2)


def test_table_2_is_near_the_papers(table_2):
    assert len(table_2.comparison) == 177
    assert_within(table_2.comparison, 14, 65, 2, 17, 7)
    assert "(200,000)" in str(table_2)


def test_everyone_would_rather_save_than_be_taxed_for_a_longer_retirement(table_2):
    assert list(table_2.tables["welfare"]["pct_preferring_self_funding"]) == [100] * 4


def test_without_loans_fewer_of_the_young_own(state):
    without = coleman.solve(coleman.Parameters(loan_to_value=0))
    assert without.statistics["pct_cohort0_owning"] < state.statistics["pct_cohort0_owning"]


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"interest_rate": 0.005}, InputError, "no rent"),
        ({"pension": 400_000}, InputError, "tax of 145%"),
        ({"flat_intercept": 5e6}, ConvergenceError, "afford no home"),
        ({"flat_intercept": -5e6}, ConvergenceError, "zero or less"),
    ],
)
def test_an_impossible_economy_is_explained(changes, error, message):
    with pytest.raises(error, match=message):
        coleman.solve(coleman.Parameters(**changes), 20)


@pytest.mark.slow
def test_every_table_is_near_the_papers():
    result = replicate("coleman")
    assert len(result.comparison) == 1062
    assert_within(result.comparison, 14, 65, 2, 17, 7)
    preferring = result.tables["welfare"]["pct_preferring_self_funding"]
    assert (preferring == 100).sum() == 11
    assert preferring.min() > 99


@pytest.mark.slow
@pytest.mark.parametrize("table", ["1", "2", "3"])
def test_the_fitted_drift_brings_tables_1_to_3_closer(table):
    rows = replicate("coleman", only=table, changes={"fitted_drift": True}).comparison
    converged = rows.query("not (table == '3' and section == 2 and retirement_years == 17)")
    assert_within(converged, 6, 22, 1, 4.5, 4.5)
