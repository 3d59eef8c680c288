"""From a scenario to its steady states and the path between them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from abm.arrays import Floats
from abm.economy.budget import Conditions
from abm.economy.choices import menu_of
from abm.economy.economy import Economy, build_economy, reported_years
from abm.equilibrium.guess import highest_price
from abm.equilibrium.markets import MarketPath
from abm.equilibrium.myopic import MyopicYears
from abm.equilibrium.roots import Search
from abm.equilibrium.steady import SteadyState, estates_by_age, final_state, opening_state
from abm.equilibrium.sweep import Behaviour
from abm.equilibrium.transition import Stage, solve_transition
from abm.errors import ConvergenceError
from abm.progress import Progress, silent
from abm.scenario.settings import Scenario

_ROUGH = (36, 3)  # asset points and earnings states on which steady states are first found


@dataclass(frozen=True)
class Equilibrium:
    """The continuum's outcome over the reported years, and what its households expect."""

    economy: Economy
    opening: SteadyState
    final: SteadyState
    path: MarketPath
    totals: Floats  # [period, outcome]
    behaviour: Behaviour
    max_residual: float
    passes: int
    transition: Search | None
    """The last rational-expectations search, from which a similar scenario's can start."""


class Leg(NamedTuple):
    """Some consecutive years of a path."""

    path: MarketPath
    totals: Floats
    residuals: Floats
    passes: int


class Steady(NamedTuple):
    economy: Economy
    estates: Floats  # the opening mean estate by age at death
    opening: SteadyState
    final: SteadyState


def solve_steady_states(scenario: Scenario, progress: Progress = silent) -> Steady:
    """Return the opening and final steady states of a scenario whose dates are stated."""
    economy = build_economy(scenario)
    progress("Solving the steady states", "")
    with _numerics():
        rough = opening_state(economy.coarsened(*_ROUGH))
        estates = estates_by_age(rough)
        economy = economy.with_estates(estates)
        like, price_rise = None, np.inf
        with suppress(ConvergenceError):  # it is only a first guess
            like = final_state(economy.coarsened(*_ROUGH), rough.opening)
            price_rise = highest_price(economy, like)
        economy = economy.ready_for(price_rise)
        opening = opening_state(economy, rough)
        return Steady(economy, estates, opening, final_state(economy, opening.opening, like))


def solve_equilibrium(
    scenario: Scenario,
    progress: Progress = silent,
    *,
    like: Search | None = None,
    plans: bool = True,
) -> Equilibrium:
    """Solve a scenario whose dates are stated. Explicit households need the `plans`."""
    steady = solve_steady_states(scenario, progress)
    economy, years = steady.economy, reported_years(scenario)
    behaviour = Behaviour.empty(menu_of(economy), len(years), plans)
    with _numerics():
        if scenario.expectations.kind in ("static", "trend"):
            legs, transition = _myopic_legs(steady, behaviour, progress), None
        else:
            legs, transition = _rational_legs(steady, behaviour, progress, like)
    paths = [leg.path for leg in legs]
    conditions = Conditions(*map(np.concatenate, zip(*(p.conditions for p in paths), strict=True)))
    rest = map(np.concatenate, zip(*(path[1:] for path in paths), strict=True))
    return Equilibrium(
        economy=economy,
        opening=steady.opening,
        final=steady.final,
        path=MarketPath(conditions, *rest),
        totals=np.concatenate([leg.totals for leg in legs]),
        behaviour=behaviour,
        max_residual=max(float(abs(leg.residuals).max()) for leg in legs),
        passes=sum(leg.passes for leg in legs),
        transition=transition,
    )


@contextmanager
def _numerics() -> Iterator[None]:
    """Use one BLAS thread, so sums never depend on the cores. Wild trial steps need no warning."""
    with threadpool_limits(1), np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        yield


def _rational_legs(
    steady: Steady, behaviour: Behaviour, progress: Progress, like: Search | None
) -> tuple[list[Leg], Search | None]:
    """Solve the path from the start, and again from where things stand at each piece of news."""
    scenario = steady.economy.scenario
    years = reported_years(scenario)
    news = sorted({year - int(years[0]) for year in scenario.expectations.news_years})
    legacy, legs = steady.opening.legacy, []
    for start, stop in pairwise([0, *news, len(years)]):
        believed, final = steady.economy, steady.final
        if stop < len(years):
            believed = build_economy(scenario, int(years[stop - 1])).with_estates(steady.estates)
            believed = believed.ready_for(steady.economy.grid_stretch)
            final = final_state(believed, steady.opening.opening)
        stage = Stage(believed, start, legacy, final, behaviour.between(start, stop))
        like, kept = solve_transition(stage, progress, like), np.arange(stop - start)
        path, totals = stage.markets.path(like.unknowns), stage.totals(like.unknowns)
        legs.append(Leg(path.at(kept), totals[kept], like.residuals, like.evaluations))
        legacy = stage.legacy(like.unknowns)
    return legs, like


def _myopic_legs(steady: Steady, behaviour: Behaviour, progress: Progress) -> list[Leg]:
    market = MyopicYears(steady.economy, steady.opening, behaviour)
    legs = []
    for period, year in enumerate(reported_years(steady.economy.scenario)):
        progress("Finding the path", f"year {year}")
        legs.append(Leg(*market.clear(period)))
    return legs
