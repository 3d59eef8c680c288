"""From a scenario to its steady states and the path between them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from abm.arrays import Floats
from abm.economy.budget import Conditions
from abm.economy.choices import menu_of
from abm.economy.economy import Economy, build_economy, reported_years
from abm.equilibrium.markets import MarketPath
from abm.equilibrium.myopic import MyopicYears
from abm.equilibrium.steady import SteadyState, estates_by_age, final_state, opening_state
from abm.equilibrium.sweep import Behaviour
from abm.equilibrium.transition import Stage, Transition, solve_transition
from abm.progress import Progress, silent
from abm.scenario.files import DRAFT
from abm.scenario.settings import Scenario


class Grids(NamedTuple):
    """Something worked out twice: cheaply, and then on the scenario's own grids."""

    coarse: SteadyState
    fine: SteadyState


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
    transition: Transition | None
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
    opening: Grids
    final: Grids


def solve_steady_states(scenario: Scenario, progress: Progress = silent) -> Steady:
    """Return the opening and final steady states of a scenario whose dates are stated."""
    economy = build_economy(scenario)
    progress("Solving the steady states", "")
    with threadpool_limits(1):
        rough = opening_state(_coarse(economy))
        estates = estates_by_age(rough)
        economy = economy.with_estates(estates)
        rough = opening_state(_coarse(economy), rough)
        opening = Grids(rough, opening_state(economy, rough))
        return Steady(economy, estates, opening, _final_states(economy, opening))


def solve_equilibrium(
    scenario: Scenario,
    progress: Progress = silent,
    *,
    like: Transition | None = None,
    plans: bool = True,
) -> Equilibrium:
    """Solve a scenario whose dates are stated. Explicit households need the `plans`."""
    steady = solve_steady_states(scenario, progress)
    economy, years = steady.economy, reported_years(scenario)
    behaviour = Behaviour.empty(menu_of(economy), len(years), plans)
    # One BLAS thread: its sums then never depend on the machine's cores.
    with threadpool_limits(1), np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        if scenario.expectations.kind in ("static", "trend"):
            legs, transition = _myopic_legs(steady, behaviour, progress), None
        else:
            legs, transition = _rational_legs(steady, behaviour, progress, like)
    paths = [leg.path for leg in legs]
    conditions = Conditions(*map(np.concatenate, zip(*(p.conditions for p in paths), strict=True)))
    rest = map(np.concatenate, zip(*(path[1:] for path in paths), strict=True))
    return Equilibrium(
        economy=economy,
        opening=steady.opening.fine,
        final=steady.final.fine,
        path=MarketPath(conditions, *rest),
        totals=np.concatenate([leg.totals for leg in legs]),
        behaviour=behaviour,
        max_residual=max(float(abs(leg.residuals).max()) for leg in legs),
        passes=sum(leg.passes for leg in legs),
        transition=transition,
    )


def _coarse(economy: Economy) -> Economy:
    scenario = economy.scenario
    return economy.with_settings(
        {
            "solver.asset_points": min(
                scenario.solver.asset_points, int(DRAFT["solver.asset_points"])
            ),
            "earnings.states": min(scenario.earnings.states, int(DRAFT["earnings.states"])),
        }
    )


def _final_states(economy: Economy, opening: Grids) -> Grids:
    rough = final_state(_coarse(economy), opening.coarse.opening)
    return Grids(rough, final_state(economy, opening.fine.opening, rough))


def _rational_legs(
    steady: Steady, behaviour: Behaviour, progress: Progress, like: Transition | None
) -> tuple[list[Leg], Transition | None]:
    """Solve the path from the start, and again from where things stand at each piece of news."""
    scenario = steady.economy.scenario
    years = reported_years(scenario)
    news = sorted({year - int(years[0]) for year in scenario.expectations.news_years})
    rough_legacy, legacy = (state.legacy for state in steady.opening)
    legs = []
    for start, stop in pairwise([0, *news, len(years)]):
        believed, final = steady.economy, steady.final
        if stop < len(years):
            believed = build_economy(scenario, int(years[stop - 1])).with_estates(steady.estates)
            final = _final_states(believed, steady.opening)
        rough = _coarse(believed)
        unused = Behaviour.empty(menu_of(rough), (stop - start) * (stop < len(years)), plans=False)
        coarse = Stage(rough, start, rough_legacy, final.coarse, unused)
        fine = Stage(believed, start, legacy, final.fine, behaviour.between(start, stop))
        like = solve_transition(coarse, fine, progress, like)
        kept, search = np.arange(stop - start), like.search
        legs.append(
            Leg(like.path.at(kept), like.totals[kept], search.residuals, search.evaluations)
        )
        if stop < len(years):
            rough_legacy, legacy = coarse.legacy(like.coarse_unknowns), fine.legacy(search.unknowns)
    return legs, like


def _myopic_legs(steady: Steady, behaviour: Behaviour, progress: Progress) -> list[Leg]:
    market = MyopicYears(steady.economy, steady.opening.fine, behaviour)
    legs = []
    for period, year in enumerate(reported_years(steady.economy.scenario)):
        progress("Finding the path", f"year {year}")
        legs.append(Leg(*market.clear(period)))
    return legs
