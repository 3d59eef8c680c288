from itertools import product

import numpy as np
import pytest

import abm
from abm.economy.ages import LIFE
from abm.economy.choices import menu_of
from abm.economy.economy import with_dates
from abm.equilibrium import passes
from abm.equilibrium.jacobian import path_jacobian
from abm.equilibrium.markets import Markets
from abm.equilibrium.passes import THINNED
from abm.equilibrium.solve import solve_steady_states
from abm.equilibrium.steady import stationary_life
from abm.equilibrium.transition import Stage


def relative_prices(equilibrium):
    return equilibrium.path.conditions.price / equilibrium.opening.path.conditions.price


def test_ageing_clears_every_market_and_rises_to_a_peak_before_it_falls(ageing):
    conditions = ageing.path.conditions
    people = ageing.economy.timeline.people[:120, :LIFE]
    demand = (
        np.einsum("pa,pac->pc", people, ageing.behaviour.flows) @ ageing.economy.ladder.occupied
    )
    assert demand == pytest.approx(ageing.path.stock * (1 - ageing.path.vacancy), rel=1e-4)
    landlords_rent = conditions.price[:-1] * 1.025 - conditions.price[1:] / 1.025
    assert conditions.rent[:-1] == pytest.approx(landlords_rent)
    flats = relative_prices(ageing)[:, 0]
    assert flats[-1] < 0.9 < flats[0] + 0.02 < flats.max()


def test_a_stationary_path_stays_flat(quick):
    assert relative_prices(abm.solve("stationary", quick)) == pytest.approx(1, abs=1e-9)


def test_nothing_moves_before_a_surprise_and_prices_jump_at_it(everything, quick):
    prices = relative_prices(abm.solve("surprise", quick))
    assert prices[:15] == pytest.approx(1, abs=1e-9)
    assert prices[15, 0] > 1.005
    assert relative_prices(everything)[10, 0] < 0.8 * relative_prices(everything)[9, 0]


@pytest.mark.slow
def test_news_of_nothing_leaves_the_path_as_it_was(quick):
    changes = quick | {"demography.life_expectancy": {2020: 76, 2030: 80}, "solver.tolerance": 1e-4}
    foreseen = abm.solve("stationary", changes)
    told = abm.solve(
        "stationary", changes | {"expectations": {"kind": "surprise", "news_years": [2040]}}
    )
    assert relative_prices(told) == pytest.approx(relative_prices(foreseen), abs=3e-4)


@pytest.mark.parametrize("kind", ["static", "trend"])
def test_the_myopic_wait_for_the_shock_and_project_what_they_see(quick, kind):
    path = abm.solve("ageing", quick | {"years": 20, "expectations.kind": kind}).path
    price = path.conditions.price
    assert price[:6] == pytest.approx(np.tile([3.2, 5.2], (6, 1)))
    assert price[-1, 0] > 3.22
    growth = 0.2 * ((price[-2] / price[-12]) ** 0.1 - 1) * (kind == "trend")
    assert path.next_price[-1] == pytest.approx(price[-1] * (1 + growth))


def test_a_closed_economy_saves_for_a_pension_cut_and_its_interest_rate_falls(quick):
    cut = {"macro.closed": True, "government.pension": {2030: 0.4, 2040: 0.2}}
    closed = abm.solve("stationary", quick | cut)
    assert closed.max_residual <= 1e-3
    assert closed.path.conditions.interest[-1] < 0.024


def test_a_path_that_does_not_converge_is_an_error(quick):
    changes = quick | {"solver.max_passes": 1, "solver.tolerance": 1e-7}
    with pytest.raises(abm.ConvergenceError, match=r"'\w+' market in \d+ has a residual .* Try"):
        abm.solve("ageing", changes)


@pytest.fixture(scope="module")
def stage(quick):
    changes = quick | {"years": 20, "macro.closed": True, "government.interest_tax": 0.2}
    steady = solve_steady_states(with_dates(abm.load_scenario("stationary", changes)))
    behaviour = passes.Behaviour.empty(menu_of(steady.economy), 0)
    return Stage(steady.economy, 0, steady.opening.legacy, steady.final, behaviour)


@pytest.mark.slow
@pytest.mark.parametrize(("age_step", "error"), [(1, 0.02), (8, 0.1)])
def test_the_jacobian_matches_differences_of_whole_passes(stage, age_step, error):
    flat = np.zeros((50, 5))
    jacobian = path_jacobian(
        stage.markets, stage.economy, flat, stage.totals(flat), references=2, age_step=age_step
    ).reshape(50, 5, 50, 5)
    base = stage.residuals(flat)
    for period, market in product([0, 12], range(5)):
        bumped = flat.copy()
        bumped[period, market] = 2e-3
        slow = (stage.residuals(bumped) - base) / 2e-3
        assert jacobian[:, :, period, market] == pytest.approx(slow, abs=error * abs(slow).max())


def test_a_thinned_pass_is_close_to_a_whole_one_even_at_the_ends(stage):
    unknowns = np.zeros((50, 5))
    unknowns[:, :2] = 0.05
    whole = stage.residuals(unknowns)
    assert stage.residuals(unknowns, THINNED) == pytest.approx(whole, abs=0.05 * abs(whole).max())


def test_skipping_unreachable_debts_changes_nothing(stage, monkeypatch):
    conditions = stage.markets.path(np.full((50, 5), 0.05)).conditions
    trimmed = stage.continuum.totals(conditions, stage.final.life.continuation)
    monkeypatch.setattr(passes, "trimmed_menu", lambda menu, *_: menu)
    assert stage.continuum.totals(conditions, stage.final.life.continuation) == pytest.approx(
        trimmed, rel=1e-6, abs=1e-8
    )


@pytest.mark.slow
def test_the_grid_follows_prices_that_treble(quick):
    growing = quick | {"demography.total_fertility": {2020: 2.1, 2030: 4}, "years": 100}
    changes = growing | {"supply.kind": "fixed", "earnings.states": 5}

    def final_prices(points):
        scenario = abm.load_scenario("stationary", changes | {"solver.asset_points": points})
        return solve_steady_states(with_dates(scenario)).final.path.conditions.price[0]

    fine = final_prices(200)
    assert fine.max() > 2.6 * 5.2
    assert final_prices(36) == pytest.approx(fine, rel=0.03)


def test_estates_that_feed_on_themselves_stop_at_the_top_of_the_grid_with_a_warning(quick):
    changes = {
        "demography.total_fertility": 0.95,
        "demography.life_expectancy": 85,
        "macro.interest_rate": 0.052,
        "macro.productivity_growth": 0.0125,
        "preferences.discount_factor": 0.967,
        "preferences.bequest_weight": 20,
    }
    with pytest.warns(abm.AccuracyWarning, match="grow without end"):
        abm.steady("stationary", quick | changes)


@pytest.mark.slow
def test_demand_has_no_jumps_when_risk_aversion_is_below_one(quick):
    changes = {"preferences.risk_aversion": 0.7, "preferences.taste_scale": 0.55}
    steady = solve_steady_states(with_dates(abm.load_scenario("stationary", quick | changes)))
    state = steady.opening
    markets = Markets(state.economy, state.opening)

    def demand_for_houses(log_rent):
        conditions = markets.path(np.array([[0, log_rent, 0]])).conditions
        return stationary_life(state.economy, conditions, state.life.menu).totals[0, 1]

    falls = -np.diff([demand_for_houses(rent) for rent in np.linspace(0, 0.03, 100)])
    assert 0 < falls.min() <= falls.max() < 3 * np.median(falls)
