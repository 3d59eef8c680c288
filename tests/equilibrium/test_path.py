import numpy as np
import pytest

import abm
from abm.economy.ages import LIFE
from abm.economy.choices import menu_of
from abm.economy.economy import with_dates
from abm.equilibrium import sweep
from abm.equilibrium.jacobian import path_jacobian
from abm.equilibrium.roots import differences, find_root
from abm.equilibrium.solve import solve_steady_states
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
    behaviour = sweep.Behaviour.empty(menu_of(steady.economy), 0)
    return Stage(steady.economy, 0, steady.opening.legacy, steady.final, behaviour)


@pytest.mark.parametrize("period", [0, 12])
def test_the_jacobian_matches_differences_of_whole_passes(stage, period):
    flat = np.zeros((50, 5))
    jacobian = path_jacobian(stage.markets, stage.economy, flat, stage.totals(flat), 2).reshape(
        50, 5, 50, 5
    )
    base = stage.residuals(flat)
    for market in range(5):
        bumped = flat.copy()
        bumped[period, market] = 2e-3
        slow = (stage.residuals(bumped) - base) / 2e-3
        assert jacobian[:, :, period, market] == pytest.approx(slow, abs=0.02 * abs(slow).max())


def test_skipping_unreachable_debts_changes_nothing(stage, monkeypatch):
    conditions = stage.markets.path(np.full((50, 5), 0.05)).conditions
    trimmed = stage.sweeper.totals(conditions)
    monkeypatch.setattr(sweep, "trimmed_menu", lambda menu, *_: menu)
    assert stage.sweeper.totals(conditions) == pytest.approx(trimmed, rel=1e-6, abs=1e-8)


def test_the_search_backtracks_where_newton_would_diverge():
    search = find_root(
        lambda x: np.arctan(20 * x),
        differences(lambda x: np.arctan(20 * x)),
        np.array([[2.0, -1.0]]),
        tolerance=1e-8,
        max_evaluations=100,
    )
    assert search.unknowns == pytest.approx(0, abs=1e-8)
