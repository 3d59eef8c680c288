"""Explicit households' decisions, against the solver's specification."""

import numpy as np
import pytest
from numba import njit

import abm
from abm.agents.bidders import Bidders, _like_staying
from abm.agents.chance import Purpose, gumbel, key, quick_gumbel, quick_uniform, uniforms
from abm.economy.economy import build_economy, with_dates
from abm.solver import reference
from abm.solver.lanes import in_lanes, spread
from abm.solver.problem import STAY, Givens


def values_by_the_specification(bidders, menu, continuation, age, kind, state):
    """Return some households' rows, their choices, and each choice's value and saving."""
    households, book = bidders.households, bidders.book
    rows = np.arange(bidders.bounds[age + 1], bidders.bounds[age])
    rows = rows[(households.kind[rows] == kind) & (households.state[rows] == state)]
    year, identity = Givens._make(x[age] for x in bidders.given), households.identity[rows]
    eased = menu.taste_scale * np.log(menu.event_odds[state])
    easing = eased * (uniforms(book.bereavement, identity) < year.event_chance)
    choices, values, savings = np.flatnonzero(menu.origin == state), [], []
    for choice in choices:
        problem = continuation[age].astype(float), kind, choice, households.assets[rows]
        found, option = reference.best_saving(menu, year, *problem), menu.option[choice]
        draws = uniforms(book.taste + np.uint64(option), identity)
        taste = -menu.taste_scale * np.log(-np.log(draws))
        values.append(found.value + taste + easing * (option != STAY))
        savings.append(reference.at(menu.grid, found.place))
    return rows, choices, np.array(values), np.array(savings)


def test_households_choose_and_save_as_specified_at_the_auctions_last_quote(
    everything, monkeypatch
):
    """Most were last asked at an earlier quote, so this tests their reaches too."""
    model, settle, gaps, losses = (
        abm.HousingModel(everything, households=6000),
        Bidders.settle,
        [],
        [],
    )

    def checked(bidders):
        behaviour, expected = everything.behaviour, np.full(bidders.households.size, np.nan)
        menu = everything.opening.life.menu._replace(first=behaviour.first[model.period])
        for cell in np.ndindex(80, *menu.shape[:2]):
            if cell[0] % 5 == model.period % 5:
                rows, choices, values, savings = values_by_the_specification(
                    bidders, menu, behaviour.continuation[model.period], *cell
                )
                taken = bidders.book.choices[rows] - choices[0], np.arange(len(rows))
                losses.extend(values.max(axis=0) - values[taken])
                expected[rows] = savings[taken]
        done = settle(bidders)
        gaps.extend(abs(bidders.households.assets - expected)[~np.isnan(expected)])
        return done

    while model.year < 2029:
        model.step()
    monkeypatch.setattr(Bidders, "settle", checked)
    model.step()  # the year of the news, when owners go under water
    model.give(0.3)
    model.step()
    assert len(losses) == len(gaps) > 2000
    assert max(losses) < 1e-4  # plans are in single precision
    assert max(gaps) < 1e-3


def test_a_move_within_a_rung_is_weighed_like_any_other_if_a_grant_makes_it_pay():
    ladder = build_economy(with_dates(abm.load_scenario("ageing"))).ladder
    within = ladder.moves & (ladder.origin == ladder.target)
    costly = -0.1 * ladder.moves * np.ones((3, 2, 1))
    np.testing.assert_array_equal(_like_staying(ladder, costly), within)
    costly[1, 0, within.argmax()] = 0.05
    assert _like_staying(ladder, costly).sum() == within.sum() - 1


def test_taste_shocks_are_gumbel_and_independent_across_options():
    draw = njit(lambda stream, identities: [gumbel(stream, each) for each in identities])
    stream, identities = key(1, 2020, Purpose.TASTE), 2000_20_00000000 + np.arange(200_000)
    draws = np.array([draw(stream + np.uint64(i), identities.astype(np.uint64)) for i in (0, 1)])
    assert draws.mean() == pytest.approx(np.euler_gamma, abs=0.01)
    assert draws.var() == pytest.approx(np.pi**2 / 6, abs=0.03)
    assert np.mean(draws[0] + 1 > draws[1]) == pytest.approx(1 / (1 + np.exp(-1)), abs=0.004)


def test_the_shocks_drawn_in_lanes_are_the_same_shocks():
    @njit
    def in_place(stream, identities, draws, shocks):
        for i in range(len(identities) // 8):
            in_lanes(draws)[i] = quick_uniform(stream, in_lanes(identities)[i])
            in_lanes(shocks)[i] = spread(quick_gumbel(in_lanes(shocks)[i]))

    stream, identities = key(1, 2020, Purpose.TASTE), 2000_20_00000000 + np.arange(80_000)
    exact = uniforms(stream, identities)
    with_extremes = np.append(exact[3:], [2.0**-53, 1 - 1e-9, 1 - 2.0**-53])
    draws, shocks = np.zeros(len(exact)), with_extremes.copy()
    in_place(stream, identities.astype(np.uint64), draws, shocks)
    np.testing.assert_array_equal(draws, exact)
    errors = abs(shocks + np.log(-np.log(with_extremes)))
    assert errors.mean() < 1e-6
    assert errors.max() < 1e-5
