"""Kernels for the responses of one cohort to news about a single year of its life."""

import numpy as np

from abm.arrays import Floats
from abm.solver.backward import choose, expect
from abm.solver.cohort import CohortSolver
from abm.solver.compiled import kernel
from abm.solver.forward import arrive, follow
from abm.solver.problem import Menu, Terms
from abm.solver.scratch import Scratch


def news_effects(solver: CohortSolver, terms: Terms, bumped: Terms, opening: Floats) -> Floats:
    """Return `effects[year, bump year]`: the year's closing distribution and record, joined.

    Each starts from the solved cohort's own distribution, with only the bump year's terms taken
    from `bumped`. Entries with the bump before the year are left at zero.
    """
    years, points = len(terms.survival), opening.size
    effects = np.zeros((years, years, points + solver.record_size))
    before = np.concatenate([opening[None], solver.closing[: years - 1]])
    values, policy = np.zeros_like(solver.ahead[:2]), np.zeros_like(solver.policy[0])
    masses = np.zeros_like(solver.closing[:2])
    _bump_each_year(
        solver.menu,
        terms,
        bumped,
        solver.ahead,
        before,
        effects,
        values,
        policy,
        masses,
        solver.work,
    )
    return effects


def year_map(solver: CohortSolver, terms: Terms, year: int) -> Floats:
    """Return a year's linear map from the last closing distribution to its own and its record."""
    points, masses = solver.closing[0].size, np.zeros_like(solver.closing[:3])
    matrix = np.zeros((points, points + solver.record_size))
    _push_each_point(solver.menu, terms, year, solver.policy[year], matrix, masses, solver.work)
    return matrix


@kernel
def _bump_each_year(
    menu: Menu,
    terms: Terms,
    bumped: Terms,
    solved_ahead: Floats,
    before: Floats,
    effects: Floats,
    values: Floats,
    policy: Floats,
    masses: Floats,
    work: Scratch,
) -> None:
    for bump in range(len(effects)):
        for year in range(bump, -1, -1):
            ahead = solved_ahead[year] if year == bump else values[0]
            current = bumped if year == bump else terms
            if current.survival[year] > 0.0:
                choose(menu, current, year, ahead, values[1], policy, work)
            _push_year(menu, current, year, policy, before[year], effects[year, bump], masses, work)
            expect(menu, current, year, values[1], values[0], work)


@kernel
def _push_each_point(
    menu: Menu,
    terms: Terms,
    year: int,
    policy: Floats,
    matrix: Floats,
    masses: Floats,
    work: Scratch,
) -> None:
    unit, points = masses[2].reshape(-1), len(menu.grid)
    for i in range(len(unit)):
        if i % points >= menu.first[i // points % len(menu.first)]:
            unit[i] = 1.0
            _push_year(menu, terms, year, policy, masses[2], matrix[i], masses, work)
            unit[i] = 0.0


@kernel
def _push_year(
    menu: Menu,
    terms: Terms,
    year: int,
    policy: Floats,
    before: Floats,
    joined: Floats,
    masses: Floats,
    work: Scratch,
) -> None:
    record = joined[before.size :]
    arrive(menu, terms, year, before, masses[0], record, work)
    if terms.survival[year] > 0.0:
        follow(menu, policy, masses[0], masses[1], record)
        closing = masses[1].reshape(-1)
        for i in range(len(closing)):
            joined[i] = closing[i]
