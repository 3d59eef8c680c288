"""Where a formula has a special case, results beside it are those at it."""

import numpy as np
import pytest
from numba import njit
from scipy.special import boxcox

import abm
from abm.economy.credit import income_limit
from abm.papers import coleman, replicate, sun
from abm.results.continuum import value_table
from abm.solver import elementary
from abm.solver.crra import crra

utility = njit(elementary.utility)

SMALL = {
    "years": 12,
    "earnings.states": 2,
    "simulation.households": 2000,
    "solver.asset_points": 24,
    "solver.extra_years": 10,
    "solver.tolerance": 1e-3,
}
BESIDE_ONE = [0.9999999999999999, 1.0000000000000002, 0.9999999, 1.0000001]
RISK_AVERSION = "preferences.risk_aversion"
HAIR = 1e-13


def assert_alike(first, second):
    # One household that chooses otherwise moves the simulation's figures by this much.
    for table, tolerance in [("steady", 1e-5), ("equilibrium", 1e-5), ("series", 2e-3)]:
        columns = ["price_index", "ownership", "mortgage_debt"]
        ours, theirs = (getattr(run, table)[columns] for run in (first, second))
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance, err_msg=table)


@pytest.mark.parametrize("distance", [2e-16, 1e-11, 1e-7, 9e-6, 2e-5, 1e-3, 0.029, 0.031, 0.4])
@pytest.mark.parametrize("side", [-1, 1])
def test_utility_keeps_its_digits_at_any_distance_from_log(distance, side):
    risk_aversion, spent = 1 + side * distance, np.geomspace(1e-4, 100, 41)
    curvature = 1 - risk_aversion
    level, slope = np.expm1(curvature * np.log(spent)) / curvature, spent**-risk_aversion
    found = np.array([utility(amount, risk_aversion) for amount in spent])
    np.testing.assert_allclose(found.T, [level, slope], rtol=1e-10, atol=1e-10)
    np.testing.assert_allclose(crra(spent, risk_aversion), found[:, 0], atol=1e-10)


def run_and_reform(risk_aversion, changes):
    settings = SMALL | changes | {RISK_AVERSION: risk_aversion}
    reform = {"credit.loan_to_income": 2.0, "macro.productivity_growth": 0.005}
    return abm.run("stationary", settings), abm.run("stationary", settings | reform)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    # With strong taste shocks, choices that leave almost nothing to consume are taken too.
    [{"macro.productivity_growth": 0.01}, {"preferences.taste_scale": 1.5}],
    ids=["growth", "strong tastes"],
)
def test_markets_households_and_welfare_are_continuous_at_log_utility(changes):
    at_one = run_and_reform(1.0, changes)
    gains = abm.welfare(*at_one)["consumption_equivalent_pct"]
    assert abs(gains).max() > 1
    for risk_aversion in BESIDE_ONE:
        beside = run_and_reform(risk_aversion, changes)
        assert_alike(beside[0], at_one[0])
        values = (runs[0].lifetime_values for runs in (beside, at_one))
        np.testing.assert_allclose(*values, rtol=1e-5, atol=1e-3)
        found = abm.welfare(*beside)["consumption_equivalent_pct"]
        np.testing.assert_allclose(found, gains, rtol=1e-4, atol=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("zeros", "others"),
    [
        (["macro.interest_rate", "macro.inflation"], {"credit.debt_service": 0.1}),
        (["macro.productivity_growth"], {RISK_AVERSION: 2.0}),
        (["supply.land_elasticity"], {"supply.kind": "land"}),
        (["government.income_tax", "government.progressivity", "inheritance.tax"], {}),
        (["preferences.bequest_weight", "credit.reverse_mortgage"], {}),
        (["expectations.trend_share"], {"expectations.kind": "trend"}),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_a_run_is_continuous_at_zero(zeros, others):
    # Two loose searches can end further apart than the runs may be, whatever the equilibria.
    settings = SMALL | others | {"solver.tolerance": 1e-5}
    runs = [abm.run("ageing", settings | dict.fromkeys(zeros, x)) for x in (0.0, HAIR)]
    assert_alike(*runs)


@pytest.mark.parametrize("rate", [0.0, 1e-16, -1e-16, 1e-12, -9e-10, 2e-9, -1e-7, 1e-4, 0.05])
def test_the_debt_service_limit_is_the_sum_of_discounted_payments_around_zero_interest(rate):
    changes = {"credit.debt_service": 0.1, "macro.inflation": 0.0}
    scenario = abm.load_scenario("ageing", changes)
    contract, one = scenario.credit.contracts["standard"], np.ones(1, dtype=int)
    payments = 0.1 / (1 + rate) ** np.arange(1, contract.term + 1)
    limit = income_limit(
        scenario.credit, scenario.macro, contract, 2030 * one, 40 * one, rate * one
    )
    assert limit == pytest.approx(payments.sum(), rel=1e-6)


@pytest.mark.parametrize("paper", ["attanasio", "xu"])
@pytest.mark.parametrize("risk_aversion", [1.0, *BESIDE_ONE])
def test_papers_whose_utility_has_no_limit_at_one_refuse_it_and_its_neighbours(
    paper, risk_aversion
):
    """Both multiply `c ** (1 - gamma) / (1 - gamma)` by a weight that differs between choices."""
    with pytest.raises(abm.InputError, match=r"(?s)risk_aversion.*from 1\.\d+ to 4"):
        replicate(paper, changes={"risk_aversion": risk_aversion})


@pytest.mark.parametrize(
    "zeros",
    [
        ["work_curvature", "sector_attachment"],
        ["goods_adjustment_cost", "building_adjustment_cost"],
        ["workforce_growth", "land_growth", "goods_technology_growth", "pension_share"],
    ],
)
def test_suns_transition_is_continuous_at_zero(zeros):
    paths = [sun.transition(sun.Parameters(**dict.fromkeys(zeros, x))) for x in (0.0, HAIR)]
    np.testing.assert_allclose(*paths, rtol=1e-7, atol=1e-7)


def test_colemans_prices_are_continuous_at_zero():
    zeros = ["inflation", "price_drift", "low_tax", "reverse_mortgage"]
    at, beside = (coleman.solve(coleman.Parameters(**dict.fromkeys(zeros, x))) for x in (0.0, HAIR))
    assert (beside.flat_price, beside.house_price) == pytest.approx((at.flat_price, at.house_price))


@pytest.mark.parametrize("risk_aversion", [0.7, 1.0, 2.0])
def test_growth_adds_to_an_entrants_value_what_it_adds_to_a_unit_of_consumption(risk_aversion):
    """With the solver's part set to zero, what is left is a sum over the years of a life."""
    changes = SMALL | {RISK_AVERSION: risk_aversion, "macro.productivity_growth": 0.01}
    solved = abm.solve("stationary", changes)
    solved.behaviour.value[:] = 0
    alive = np.cumprod(solved.economy.timeline.survival[0, 1:])
    years, discount = 1 + np.arange(len(alive)), solved.economy.scenario.preferences.discount_factor
    expected = (discount**years * alive) @ boxcox(1.01**years, 1 - risk_aversion)
    assert value_table(solved)["value"][0] == pytest.approx(expected)
