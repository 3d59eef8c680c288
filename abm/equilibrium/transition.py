"""The path along which every market clears in every year, for households who foresee it.

The search first comes close with thinned passes, which solve one cohort in four, and then finishes
with full ones. Its Jacobian comes from reference cohorts on a coarse grid.
"""

from functools import partial

import numpy as np

from abm.arrays import Floats
from abm.economy.economy import Economy
from abm.equilibrium.guess import first_guess
from abm.equilibrium.jacobian import path_jacobian
from abm.equilibrium.markets import Legacy, Markets
from abm.equilibrium.path_search import search_path
from abm.equilibrium.roots import Search, require_root, solve_linear
from abm.equilibrium.steady import SteadyState
from abm.equilibrium.sweep import Behaviour, Sweeper
from abm.progress import Progress

_THINNED_TOLERANCE = 4e-3
# Asset points, earnings states and reference cohorts. Most paths need only the first Jacobian.
_JACOBIANS = [(28, 5, 3), (36, 7, 8), (36, 7, 16)]
_AGE_STEP = 8


class Stage:
    """The years from `start` to the horizon, under one set of beliefs."""

    def __init__(
        self, economy: Economy, start: int, legacy: Legacy, final: SteadyState, behaviour: Behaviour
    ) -> None:
        self.economy, self.final = economy.at(range(start, len(economy) - 1)), final
        self.years = economy.population.years[start:]
        self.markets = Markets(self.economy, final.opening, legacy, final.path.conditions.price[0])
        self.sweeper = Sweeper(
            self.economy, legacy.distributions, final.life.solver.ahead, behaviour
        )
        self._latest: tuple[Floats, bool, Floats] | None = None

    def totals(self, unknowns: Floats, thinned: bool = False) -> Floats:
        latest = self._latest
        if latest is None or latest[1] != thinned or not np.array_equal(unknowns, latest[0]):
            conditions = self.markets.path(unknowns).conditions
            self._latest = latest = unknowns, thinned, self.sweeper.totals(conditions, thinned)
        return latest[2]

    def residuals(self, unknowns: Floats, thinned: bool = False) -> Floats:
        return self.markets.residuals(self.markets.path(unknowns), self.totals(unknowns, thinned))

    def legacy(self, unknowns: Floats) -> Legacy:
        """Return what the first year beyond those kept in `behaviour` takes over."""
        self.totals(unknowns)
        path, kept = self.markets.path(unknowns), len(self.sweeper.behaviour.flows)
        return Legacy(self.sweeper.closing, path.stock[kept - 1], float(path.probate[kept]))


def solve_transition(stage: Stage, progress: Progress, like: Search | None = None) -> Search:
    """Clear the stage's markets. `like` is a similar search, from which this one starts."""
    settings, sizes = stage.economy.scenario.solver, iter(_JACOBIANS)

    def evaluate(unknowns: Floats, thinned: bool) -> Floats:
        residuals = stage.residuals(unknowns, thinned)
        cohorts = "some cohorts" if thinned else "all cohorts"
        progress("Finding the path", f"{cohorts}, largest gap {abs(residuals).max():.1e}")
        return residuals

    def jacobian(unknowns: Floats, thinned: bool) -> Floats:
        progress("Finding the path", "measuring how cohorts respond to prices")
        points, states, references = next(sizes, _JACOBIANS[-1])
        coarse, totals = stage.economy.coarsened(points, states), stage.totals(unknowns, thinned)
        return path_jacobian(
            stage.markets, coarse, unknowns, totals, references=references, age_step=_AGE_STEP
        )

    guess, slopes = first_guess(stage.economy, stage.final), None
    if like is not None and like.unknowns.shape == guess.shape:
        guess, slopes = like.unknowns, like.jacobian
    for thinned in (True, False):
        search = search_path(
            partial(evaluate, thinned=thinned),
            partial(jacobian, thinned=thinned),
            guess,
            slopes,
            tolerance=max(settings.tolerance, _THINNED_TOLERANCE * thinned),
            max_evaluations=settings.max_passes,
            most_stalls=2 if thinned else 4,
            good_enough=5 * _THINNED_TOLERANCE * thinned,
        )
        guess, slopes = search.unknowns, search.jacobian
        if thinned and slopes is not None and search.largest <= _THINNED_TOLERANCE:
            step = np.nan_to_num(solve_linear(slopes, search.residuals.ravel()))
            guess = guess - step.reshape(guess.shape)  # one that needs no pass to check it
    require_root(search, settings.tolerance, stage.markets.names, stage.years)
    return search
