"""Steady states: households who face one period's conditions all their lives."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.economy.ages import AGES, LIFE
from abm.economy.budget import Budget, Conditions
from abm.economy.choices import givens_of, menu_of
from abm.economy.economy import Economy
from abm.economy.supply import curve_through
from abm.equilibrium.markets import (
    AMENITY_SCALE,
    Legacy,
    MarketPath,
    Markets,
    Opening,
    legacy_of,
    opening_anchor,
)
from abm.equilibrium.outcomes import head_counts, outcomes
from abm.equilibrium.roots import Search, clear_in_turn, find_root, require_root
from abm.solver.forward import ESTATE
from abm.solver.lone import LoneCohort
from abm.solver.problem import Menu, estate_of

_MOST_EVALUATIONS = 100
_MOST_ROUNDS = 10  # of bisecting and searching again
_USUAL_ESTATES = 0.07  # a first guess, in mean earnings for each living household
_UNMOVED = 0.01  # unknowns within this of the opening's mean that nothing has changed


class Life(NamedTuple):
    """A cohort solved under unchanging conditions."""

    menu: Menu
    budget: Budget
    continuation: Floats  # [age, VALUE or MARGINAL, type, state, point]
    closing: Floats  # [age, type, state, point] the distribution that ends each year
    records: Floats  # [age, entry]
    totals: Floats  # [1, outcome]


@dataclass(frozen=True)
class SteadyState:
    """A market that would repeat itself, and the life lived in it."""

    economy: Economy  # of one period
    opening: Opening
    unknowns: Floats  # [1, market]
    path: MarketPath
    life: Life
    residual: float
    jacobian: Floats | None = None  # for a similar search to start from

    @property
    def legacy(self) -> Legacy:
        """What the year after this steady state takes over."""
        legacy = legacy_of(
            self.economy, 0, self.life.closing, self.path, float(self.path.probate[0])
        )
        # The jump with which history opens is an artefact, and no news to anyone.
        return legacy._replace(let_homes=None) if self.economy.scenario.base_year else legacy


def entrants(economy: Economy, menu: Menu) -> Floats:
    """Return the distribution at entry: lodging, with no assets. Arrivals then set its regions."""
    distribution = np.zeros((len(menu.transition), len(menu.first), len(menu.grid)))
    lodging = economy.ladder.lodging
    distribution[:, lodging, menu.first[lodging]] = economy.types.shares[:, None] / len(lodging)
    return distribution


def stationary_life(economy: Economy, conditions: Conditions, menu: Menu) -> Life:
    """Solve a life in which the one period of `economy` and `conditions` repeats."""
    ages, periods = np.arange(len(AGES)), np.zeros(len(AGES), dtype=int)
    budget = Budget(economy, periods, ages, conditions.at(periods))
    cohort = LoneCohort(menu, givens_of(budget))
    continuation, (closing, records) = cohort.continuation(), cohort.follow(entrants(economy, menu))
    totals = outcomes(menu, budget, records) * head_counts(economy, periods, ages)
    return Life(menu, budget, continuation, closing, records, totals.sum(axis=0, keepdims=True))


def opening_state(economy: Economy, like: SteadyState | None = None) -> SteadyState:
    """Return the base period's steady state, with the stock that clears at the stated prices.

    Households have lived under that period's conditions, but their numbers by age are the actual
    ones, which need not be stationary. With no base year this is where the path opens. Regions get
    the amenities at which their stated shares hold.
    """
    anchor, scenario = opening_anchor(economy), economy.scenario
    first = economy.at([economy.base_period])
    menu = menu_of(economy)
    layout, count = Markets(first, Opening(anchor, 0, 0, 0)), len(anchor.price)
    free = np.r_[count : layout.letting.start, layout.entering]
    ends = np.cumsum([1, layout.letting.start - count - 1, len(anchor.amenity)])
    latest: list[SteadyState] = []

    def evaluate(guess: Floats) -> Floats:
        estates, rebate, entry, amenity = np.split(guess[0], ends)
        unknowns = np.zeros((1, len(layout.names)))
        unknowns[0, layout.entering] = entry
        market = anchor._replace(amenity=amenity / AMENITY_SCALE)
        opening = Opening(market, float(np.exp(estates[0])), float(rebate.sum()), 0.0)
        life = stationary_life(first, Markets(first, opening).path(unknowns).conditions, menu)
        stock = life.totals[0, :count] / (1 - first.housing.vacancy)
        market = market._replace(stock=stock, let_share=layout.let_shares(life.totals)[0])
        opening = opening._replace(anchor=curve_through(first.supply, market, first.supply_policy))
        path = Markets(first, opening).path(unknowns)
        capital = Markets(first, opening).capital(path, life.totals)
        opening = opening._replace(capital=float(capital[0]))
        residuals = Markets(first, opening).residuals(path, life.totals)
        latest[:] = [SteadyState(first, opening, unknowns, path, life, float(abs(residuals).max()))]
        return np.hstack([residuals[:, free], layout.share_gaps(life.totals)[:, : len(amenity)]])

    near = like.opening if like else Opening(anchor, _USUAL_ESTATES, 0.0, 0.0)
    entry = like.unknowns[0, layout.entering] if like else 0 * anchor.amenity
    start = [np.log(near.estates), near.rebate][: ends[1]]
    guess = np.hstack([start, entry, AMENITY_SCALE * near.anchor.amenity])[None]
    # Minus the identity makes the first step a plain iteration, which is a contraction.
    slopes, tolerance = -np.eye(guess.size), scenario.solver.tolerance
    search = _clear(evaluate, guess, slopes, np.diag(slopes), aim=tolerance / 10, allowed=tolerance)
    names = [layout.names[market] for market in np.r_[free, layout.entering]]
    require_root(search, tolerance, names, ["the opening steady state"])
    return latest[0]


def estates_by_age(state: SteadyState) -> Floats:
    """Return the mean estate at each age of death."""
    return state.life.records[:, ESTATE] + 1e-9


def estate_elasticity(state: SteadyState) -> float:
    """Return the slope of the log of the mean estate in log earnings, across types."""
    types, life = state.economy.types, state.life
    if not (state.economy.scenario.earnings.inherited and np.ptp(types.level) > 1e-9):
        return 0.0
    worth = estate_of(life.menu.grid, life.budget.resale(state.path.conditions.price)[0, :, None])
    deaths = state.economy.timeline.deaths[0, 1:]
    estates = np.einsum("a,atsp,sp->t", deaths, life.closing[:LIFE], worth) / types.shares
    return float(np.polyfit(np.log(types.level), np.log(estates + 1e-9), 1, w=types.shares**0.5)[0])


def final_state(economy: Economy, opening: Opening, like: SteadyState | None = None) -> SteadyState:
    """Return the last period's steady state, searching from one `like` it if there is one."""
    # If nothing changes, the opening state is the answer, and no rough guess should disturb it.
    if like is not None and abs(like.unknowns).max() < _UNMOVED:
        like = None
    return _on_curve(economy.at([-1]), opening, like, "the final steady state")


def opening_on_curve(
    economy: Economy, opening: Opening, like: SteadyState | None = None
) -> SteadyState:
    """Return the first period's steady state, at the prices that clear it on the given curves.

    A closed economy opens at its stated rate of interest, which fixes firms' capital.
    """
    first, closed = economy.at([0]), economy.scenario.macro.closed
    state = _on_curve(first, opening, like, "the opening steady state", held=int(closed))
    capital = Markets(first, opening).capital(state.path, state.life.totals)
    return replace(state, opening=opening._replace(capital=float(capital[0])))


def _on_curve(
    economy: Economy, opening: Opening, like: SteadyState | None, name: str, held: int = 0
) -> SteadyState:
    """Clear the markets of a one-period economy, except the last `held`, which stay at zero."""
    markets, tolerance = Markets(economy, opening), economy.scenario.solver.tolerance
    menu, free = menu_of(economy), len(markets.names) - held
    latest: list[SteadyState] = []

    def evaluate(moved: Floats) -> Floats:
        unknowns = np.pad(moved, [(0, 0), (0, held)])
        path = markets.path(unknowns)
        life = stationary_life(economy, path.conditions, menu)
        latest[:] = [SteadyState(economy, opening, unknowns, path, life, np.inf)]
        return markets.residuals(path, life.totals)[:, :free]

    guess = like.unknowns[:, :free] if like else np.zeros((1, free))
    slopes, signs = like.jacobian if like else None, markets.signs[:free]
    search = _clear(evaluate, guess, slopes, signs, aim=tolerance / 4, allowed=tolerance)
    require_root(search, tolerance, markets.names[:free], [name])
    return replace(latest[0], residual=search.largest, jacobian=search.jacobian)


def _clear(
    evaluate: Callable[[Floats], Floats],
    guess: Floats,
    jacobian: Floats | None,
    signs: Floats,
    *,
    aim: float,
    allowed: float,
) -> Search:
    """Search by slopes, and bisect where they mislead: demand can be a cliff between plateaus."""
    search = find_root(evaluate, guess, jacobian, tolerance=aim, max_evaluations=_MOST_EVALUATIONS)
    for _ in range(_MOST_ROUNDS):
        if search.largest <= allowed:
            break
        guess = clear_in_turn(evaluate, guess, signs)
        search = find_root(evaluate, guess, tolerance=aim, max_evaluations=_MOST_EVALUATIONS)
    return search
