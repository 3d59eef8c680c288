"""The Jacobian of a path's residuals, from the responses of a few reference cohorts.

This is the life-cycle form of the fake-news algorithm (Auclert, Bardóczy, Rognlie and Straub 2021).
News about age j changes the choices made at each earlier age m, and the change in the distribution
is then carried to each later age i by the unchanged choices. Summing over m gives a cohort's
response of age i to age j. A cohort already alive at the start sums only from its age then.
"""

from collections.abc import Iterator

import numpy as np

from abm.arrays import Floats
from abm.economy.ages import AGES, LIFE
from abm.economy.budget import Budget, Conditions
from abm.economy.choices import menu_of, terms_of, trimmed_menu
from abm.economy.economy import Economy
from abm.economy.government import has_rebate
from abm.equilibrium.markets import Markets
from abm.equilibrium.outcomes import head_counts, outcomes
from abm.equilibrium.steady import entrants
from abm.solver.cohort import CohortSolver
from abm.solver.compiled import in_parallel
from abm.solver.sensitivity import news_effects, year_map

Input = tuple[str, tuple[int, ...]]
"""A field of `Conditions`, and the dwelling if it has one."""

# Small, because the effects of prices in neighbouring years nearly cancel, and curvature would not.
_BUMPS = {"price": 3e-4, "rent": 3e-4, "bequests": 1e-3, "rebate": 1e-3, "interest": 1e-4}


def path_jacobian(
    markets: Markets, economy: Economy, unknowns: Floats, totals: Floats, references: int
) -> Floats:
    """Return the Jacobian at `unknowns`, where the households' outcomes are `totals`.

    The reference cohorts live in `economy`: that of the markets, on grids that may be coarser.
    """
    path = markets.path(unknowns)
    inputs = _inputs(economy)
    responses = _responses(economy, path.conditions, inputs, references)
    responses = responses.reshape(totals.size, -1)

    # With households linearised, the rest is cheap enough to difference directly.
    step = 1e-6
    bumped = markets.path(unknowns + step * np.eye(unknowns.size).reshape(-1, *unknowns.shape))
    changes = [_get(bumped.conditions, key) - _get(path.conditions, key) for key in inputs]
    effects = np.stack(changes, axis=-1).reshape(unknowns.size, -1) @ responses.T
    residuals = markets.residuals(bumped, totals + effects.reshape(-1, *totals.shape))
    return ((residuals - markets.residuals(path, totals)) / step).reshape(unknowns.size, -1).T


def _inputs(economy: Economy) -> list[Input]:
    ladder, scenario = economy.ladder, economy.scenario
    scalars = (
        ["bequests"] + ["rebate"] * has_rebate(scenario) + ["interest"] * scenario.macro.closed
    )
    return [
        *(("price", (int(home),)) for home in np.flatnonzero(ladder.owned.any(axis=0))),
        *(("rent", (int(home),)) for home in np.flatnonzero(ladder.rented.any(axis=0))),
        *((name, ()) for name in scalars),
    ]


def _get(conditions: Conditions, key: Input) -> Floats:
    name, dwelling = key
    return getattr(conditions, name)[..., *dwelling]


def _responses(
    economy: Economy, conditions: Conditions, inputs: list[Input], references: int
) -> Floats:
    """Return the response of total outcomes to conditions, [period, outcome, period, input]."""
    periods, ages = len(economy), np.arange(len(AGES))
    entries = np.linspace(-LIFE // 3, max(periods - LIFE, 1), references).round().astype(int)
    total = np.zeros((periods, len(economy.ladder.dwellings) + 3, periods, len(inputs)))

    def add_cohort(period: int, age: int, response: Floats) -> None:
        rows = min(len(AGES) - age, periods - period)
        counts = head_counts(economy, period + ages[:rows], age + ages[:rows])
        years, life = slice(period, period + rows), slice(age, age + rows)
        total[years, :, years] += counts[:, :, None, None] * response[life, :, life]

    def whole_life(entry: int) -> Floats:
        for age, response in _cohort_responses(economy, conditions, inputs, entry):
            if entry == entries[0] and age > 0:
                add_cohort(0, age, response)
        return response

    lives = in_parallel(whole_life, entries)
    for entry in range(periods):
        place = np.interp(entry, entries, range(references))
        low = min(int(place), references - 2)
        add_cohort(entry, 0, lives[low] + (place - low) * (lives[low + 1] - lives[low]))
    return total


def _cohort_responses(
    economy: Economy, conditions: Conditions, inputs: list[Input], entry: int
) -> Iterator[tuple[int, Floats]]:
    """Yield, from the oldest age of hearing the news down, [age, outcome, age, input]."""
    menu, ages = menu_of(economy), np.arange(len(AGES))
    menu = trimmed_menu(menu, economy, conditions, entrants(economy, menu).sum(axis=0))
    periods = np.clip(entry + ages, 0, len(economy) - 1)
    budget = Budget(economy, periods, ages, conditions.at(periods))
    solver, terms, opening = (
        CohortSolver(menu, len(ages)),
        terms_of(budget),
        entrants(economy, menu),
    )
    records, points = np.zeros((len(ages), solver.record_size)), opening.size
    solver.solve(terms, range(len(ages)))
    solver.push(terms, range(len(ages)), opening, records)
    base = np.concatenate([solver.closing.reshape(len(ages), -1), records], axis=1)
    unit_records = np.repeat(np.eye(solver.record_size)[:, None], len(ages), axis=1)
    reading = outcomes(menu, budget, unit_records).swapaxes(0, 1)  # [age, entry, outcome]

    response = np.zeros((len(ages), reading.shape[-1], len(ages), len(inputs)))
    direct, news = np.zeros_like(response[:, :, 0]), []
    for index, key in enumerate(inputs):
        raised = conditions.at(periods)
        _get(raised, key)[:] += _BUMPS[key[0]]
        bumped = Budget(economy, periods, ages, raised)
        change = outcomes(menu, bumped, records) - outcomes(menu, budget, records)
        direct[..., index] = change / _BUMPS[key[0]]
        effects = news_effects(solver, terms, terms_of(bumped), opening)
        news.append([(effects[age, age:] - base[age]) / _BUMPS[key[0]] for age in ages])

    # From a closing distribution to outcomes at every later age. Single precision is ample here.
    onward = np.zeros((points, 0), dtype=np.float32)
    for age in ages[::-1]:
        for index, by_age in enumerate(news):
            later = (by_age[age][:, :points].astype(np.float32) @ onward).T
            response[age + 1 :, :, age:, index] += later.reshape(
                -1, reading.shape[-1], len(ages) - age
            )
            response[age, :, age:, index] += (by_age[age][:, points:] @ reading[age]).T
        response[age, :, age] += direct[age]
        yield int(age), response
        step = year_map(solver, terms, int(age))
        carried = step[:, :points].astype(np.float32) @ onward
        onward = np.hstack([step[:, points:] @ reading[age], carried], dtype=np.float32)
