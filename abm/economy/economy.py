"""All that households take as given before any market opens, year by year."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from abm.arrays import Floats, Ints
from abm.demography.projection import Population, data_years, project
from abm.economy.ages import AGES, ENTRY_AGE, LIFE
from abm.economy.earnings import Types, build_types, wage_profile, working_share
from abm.economy.government import balance_budget, promised_tax, retirement_ages, tax_base
from abm.economy.inheritance import Heirs, Kin, expected_heirs, trace_kin
from abm.economy.ladder import Ladder, build_ladder
from abm.errors import InputError
from abm.paths import path_of
from abm.scenario.fields import LATEST_YEAR, along
from abm.scenario.files import load_scenario
from abm.scenario.settings import Scenario

DEFAULT_FIRST_YEAR, DEFAULT_YEARS = 2020, 150
LEAST_YEARS_FROM_DATA = 100
_STRETCHES = (1.0, 1.4, 1.9, 2.6)


class Timeline(NamedTuple):
    """Arrays by period. People are counted in units of the first year's households."""

    years: Ints  # the year whose settings apply
    people: Floats  # [period, age]
    survival: Floats  # [period, age] since last year
    deaths: Floats  # [period, age] at the start of the year
    retirement_age: Floats
    working: Floats  # [period, age]
    retiring: Floats  # [period, age]
    payroll_tax: Floats
    pension: Floats


@dataclass(frozen=True)
class Economy:
    """A scenario's periods, as they are or as they are expected to be."""

    scenario: Scenario
    population: Population
    ladder: Ladder
    types: Types
    wages: Floats  # [age]
    opening_tax: float
    timeline: Timeline
    kin: Kin
    heirs: Heirs
    grid_stretch: float = 1.0
    """The rise in prices that the asset grid allows for."""

    def __len__(self) -> int:
        return len(self.timeline.years)

    @cached_property
    def appeal(self) -> Floats:
        """The rung's benefit, less the costs of moving and of default, [age, choice]."""
        ladder, rungs = self.ladder, self.scenario.rungs.values()
        benefit = np.stack([along(rung.benefit, AGES) for rung in rungs], axis=1)
        move_cost = np.stack([along(rung.move_cost, AGES) for rung in rungs], axis=1)
        return (
            benefit[:, ladder.rung[ladder.target]]
            - move_cost[:, ladder.rung[ladder.origin]] * ladder.moves
            - self.scenario.preferences.default_cost * ladder.defaults
        )

    def at(self, periods: Sequence[int] | Ints) -> Self:
        """Return the economy of the given periods alone; they may repeat."""
        index = np.asarray(periods)
        return replace(
            self,
            timeline=Timeline(*(column[index] for column in self.timeline)),
            heirs=Heirs(*(column[index] for column in self.heirs)),
        )

    def with_estates(self, estates: Floats) -> Self:
        """Return the whole economy, with heirs who know the relative size of estates by age."""
        people = self.timeline.people
        return replace(
            self, heirs=expected_heirs(self.scenario.inheritance, people, self.kin, estates)
        )

    def ready_for(self, price_rise: float) -> Self:
        """Return the same periods, on a grid that suits prices up to this multiple of the opening.

        There are only a few such grids, so that a reform seldom has another than its baseline.
        """
        return replace(self, grid_stretch=max(s for s in _STRETCHES if s <= max(price_rise, 1)))

    def with_settings(self, changes: dict[str, Any]) -> Self:
        """Return the same periods under settings that alter no timeline, such as preferences."""
        scenario = load_scenario(self.scenario, changes)
        return replace(self, scenario=scenario, types=build_types(scenario))

    def coarsened(self, asset_points: int, earnings_states: int) -> Self:
        """Return the same periods on grids no finer than these."""
        return self.with_settings(
            {
                "solver.asset_points": min(self.scenario.solver.asset_points, asset_points),
                "earnings.states": min(self.scenario.earnings.states, earnings_states),
            }
        )


def with_dates(scenario: Scenario) -> Scenario:
    """Return the scenario with its first year, its length and the full paths of its data stated."""
    if scenario.needs_data and not scenario.demography.data:
        raise InputError(
            "This scenario takes its population from files, but demography.data is empty."
            " Give --data PATH, and --country NAME if the files hold several."
        )
    covered = data_years(scenario.demography)
    first = scenario.first_year or (covered[0] if covered else DEFAULT_FIRST_YEAR)
    length = max(covered[1] - first + 1, LEAST_YEARS_FROM_DATA) if covered else DEFAULT_YEARS
    files = [os.path.abspath(path_of(file)) for file in scenario.demography.data]  # noqa: PTH100
    resolved = {"first_year": first, "years": scenario.years or length, "demography.data": files}
    return load_scenario(scenario, resolved)


def reported_years(scenario: Scenario) -> Ints:
    """Return the years that a run reports, for a scenario that has been through `with_dates`."""
    assert scenario.first_year is not None and scenario.years is not None
    return np.arange(scenario.first_year, scenario.first_year + scenario.years)


def build_economy(scenario: Scenario, known_until: int | None = None) -> Economy:
    """Return every period up to the horizon, and then one for the final steady state.

    With `known_until`, settings and demographic rates are expected to stay as they are that year.
    """
    reported = reported_years(scenario)
    first, last = int(reported[0]), int(reported[-1])
    given = project(scenario.demography, first, 1).last_given_year
    horizon = max(last, min(given, last + 200)) - first + 1 + scenario.solver.extra_years
    population = project(
        scenario.demography, first, horizon, hold_until=last, known_until=known_until
    )
    years = np.minimum(np.append(population.years, LATEST_YEAR), known_until or LATEST_YEAR)
    people, survival, deaths = _households(population)

    government = scenario.government
    opening_work = working_share(along(government.retirement_age, years[:1]))
    wages = wage_profile(scenario, people[0] * opening_work[0])
    opening_base = tax_base(people[:1], wages, opening_work)
    opening_tax = float(promised_tax(government, years[:1], opening_base)[0])
    retirement = retirement_ages(government, years, people, wages, opening_tax)
    working = working_share(retirement)
    worked = working_share(np.concatenate([retirement[:1], retirement[:-2], retirement[-1:]]) + 1)
    base = tax_base(people, wages, working)
    tax, pension = balance_budget(government, years, base, opening_tax)
    retiring = np.maximum(worked - working, 0)

    kin = _kin(population, people, survival, deaths)
    return Economy(
        scenario=scenario,
        population=population,
        ladder=build_ladder(scenario),
        types=build_types(scenario),
        wages=wages,
        opening_tax=opening_tax,
        timeline=Timeline(
            years, people, survival, deaths, retirement, working, retiring, tax, pension
        ),
        kin=kin,
        heirs=expected_heirs(scenario.inheritance, people, kin, np.ones(len(AGES))),
    )


def _households(population: Population) -> tuple[Floats, Floats, Floats]:
    """Return people, survival and deaths at the ages of households."""
    people = np.vstack([population.people, population.final_people])[:, ENTRY_AGE:]
    survival = np.vstack([population.survival, population.final_survival])[:, ENTRY_AGE:]
    people[:, LIFE] = survival[:, LIFE] = 0
    survival[:, :LIFE] = survival[:, :LIFE].clip(1e-6, 1)
    people /= people[0].sum()
    # The years before the first and the last period are taken to have had no migration.
    before = np.vstack([people[:1], people[:-2], people[-1:]])[:, :-1]
    before[0, :-1] = people[0, 1:LIFE] / survival[0, 1:LIFE]
    deaths = np.pad(before * (1 - survival[:, 1:]), [(0, 0), (1, 0)])
    return people, survival, deaths


def _kin(population: Population, people: Floats, survival: Floats, deaths: Floats) -> Kin:
    cohorts = np.vstack([population.parent_age_shares, population.final_parent_age_shares])
    settled = np.tile(cohorts[-1], (len(cohorts), 1))
    gaps = np.flatnonzero(cohorts[:, 1 : LIFE - 1].any(axis=0)) + 1
    path = trace_kin(gaps, people[:-1], survival[:-1], deaths[:-1], cohorts)
    final = trace_kin(gaps, people[-1:], survival[-1:], deaths[-1:], settled)
    return Kin(gaps, *(np.concatenate(pair) for pair in zip(path[1:], final[1:], strict=True)))
