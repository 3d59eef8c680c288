"""Solve one birth cohort back along its life and push it forward at once.

A cohort's arrays take a few megabytes and depend on no other cohort, so threads share nothing.
"""

import numpy as np

from abm.arrays import Floats
from abm.solver.backward import choose, expect
from abm.solver.compiled import kernel
from abm.solver.forward import arrive, follow, record_layout
from abm.solver.problem import Menu, Terms
from abm.solver.scratch import Scratch, make_scratch


class CohortSolver:
    """The arrays for one cohort at a time. Arrays by year are indexed from the cohort's first row.

    `ahead[year]` is the value of ending that year at each point, `now[year]` that of facing its
    choices, `facing[year]` and `closing[year]` the distributions before and after those choices.
    """

    def __init__(self, menu: Menu, longest_life: int) -> None:
        shape = (len(menu.transition), len(menu.first), len(menu.grid))
        self.menu = menu
        self.work = make_scratch(menu)
        self.ahead = np.zeros((longest_life, 2, *shape))
        self.now = np.zeros((longest_life, 2, *shape))
        self.policy = np.zeros((longest_life, 2, menu.slots_from[-1]), dtype=np.float32)
        self.facing = np.zeros((longest_life, *shape))
        self.closing = np.zeros((longest_life, *shape))
        self.record_size = record_layout(menu).size

    def solve(self, terms: Terms, rows: range, terminal: Floats | None = None) -> None:
        """Find the policy in each row.

        `terminal` is `ahead` in the last row. Without it, the last row must have no survivors.
        """
        if terminal is not None:
            self.ahead[len(rows) - 1] = terminal
        solve_rows(
            self.menu, terms, rows.start, len(rows), self.ahead, self.now, self.policy, self.work
        )

    def push(
        self, terms: Terms, rows: range, opening: Floats, records: Floats, skipped: int = 0
    ) -> None:
        """Follow the policy from `opening`, last year's closing distribution; fill `records`.

        If some first rows are `skipped`, `records`, `facing` and `closing` start after them.
        """
        push_rows(
            self.menu,
            terms,
            rows.start + skipped,
            self.policy[skipped:],
            opening,
            self.facing,
            self.closing,
            records,
            self.work,
        )


@kernel
def solve_rows(
    menu: Menu,
    terms: Terms,
    start: int,
    years: int,
    ahead: Floats,
    now: Floats,
    policy: Floats,
    work: Scratch,
) -> None:
    for year in range(years - 1, -1, -1):
        if terms.survival[start + year] > 0.0:
            choose(menu, terms, start + year, ahead[year], now[year], policy[year], work)
        if year > 0:
            expect(menu, terms, start + year, now[year], ahead[year - 1], work)


@kernel
def push_rows(
    menu: Menu,
    terms: Terms,
    start: int,
    policy: Floats,
    opening: Floats,
    facing: Floats,
    closing: Floats,
    records: Floats,
    work: Scratch,
) -> None:
    for year in range(len(records)):
        before = closing[year - 1] if year else opening
        arrive(menu, terms, start + year, before, facing[year], records[year], work)
        if terms.survival[start + year] > 0.0:
            follow(menu, policy[year], facing[year], closing[year], records[year])
