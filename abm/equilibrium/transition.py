"""The path along which every market clears in every year, for households who foresee it.

The path is found on a coarse grid, which also supplies the Jacobian, and polished on the full one.
Unknowns are measured from each grid's own opening state, so they carry over from one to the other.
"""

from typing import NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.economy.economy import Economy
from abm.equilibrium.jacobian import path_jacobian
from abm.equilibrium.markets import Legacy, MarketPath, Markets
from abm.equilibrium.roots import Search, find_root, require_root
from abm.equilibrium.steady import SteadyState
from abm.equilibrium.sweep import Behaviour, Sweeper
from abm.progress import Progress

_COARSE_TOLERANCE = 2e-3


class Stage:
    """The years from `start` to the horizon on one grid, under one set of beliefs."""

    def __init__(
        self, economy: Economy, start: int, legacy: Legacy, final: SteadyState, behaviour: Behaviour
    ) -> None:
        economy = economy.at(range(start, len(economy) - 1))
        self.final = final
        self.markets = Markets(economy, final.opening, legacy, final.path.conditions.price[0])
        self.sweeper = Sweeper(economy, legacy.distributions, final.life.solver.ahead, behaviour)
        self._latest: tuple[Floats, Floats] | None = None

    def totals(self, unknowns: Floats) -> Floats:
        if self._latest is None or not np.array_equal(unknowns, self._latest[0]):
            self._latest = unknowns, self.sweeper.totals(self.markets.path(unknowns).conditions)
        return self._latest[1]

    def residuals(self, unknowns: Floats) -> Floats:
        return self.markets.residuals(self.markets.path(unknowns), self.totals(unknowns))

    def legacy(self, unknowns: Floats) -> Legacy:
        """Return what the first year beyond those kept in `behaviour` takes over."""
        self.totals(unknowns)
        path, kept = self.markets.path(unknowns), len(self.sweeper.behaviour.flows)
        return Legacy(self.sweeper.closing, path.stock[kept - 1], float(path.probate[kept]))


class Transition(NamedTuple):
    path: MarketPath
    totals: Floats
    search: Search
    coarse_unknowns: Floats


def solve_transition(
    coarse: Stage, fine: Stage, progress: Progress, like: Transition | None = None
) -> Transition:
    """Clear `fine`'s markets. `like` is a similar transition, from which the search starts."""
    settings, years = fine.markets.economy.scenario.solver, fine.markets.economy.timeline.years
    references = iter([2])

    def jacobian(unknowns: Floats) -> Floats:
        progress("Finding the path", "measuring how cohorts respond to prices")
        # Most paths need one Jacobian; a path that needs more gets better ones.
        return path_jacobian(coarse.markets, unknowns, coarse.totals(unknowns), next(references, 6))

    def search(stage: Stage, guess: Floats, tolerance: float, inverse: Floats | None) -> Search:
        def evaluate(unknowns: Floats) -> Floats:
            residuals = stage.residuals(unknowns)
            grid = "full" if stage is fine else "coarse"
            progress("Finding the path", f"{grid} grid, largest gap {abs(residuals).max():.1e}")
            return residuals

        return find_root(
            evaluate,
            jacobian,
            guess,
            tolerance=tolerance,
            max_evaluations=settings.max_passes,
            inverse=inverse,
        )

    guess, inverse, offset = _first_guess(coarse), None, _final_offset(coarse, fine)
    if like is not None and like.coarse_unknowns.shape == guess.shape:
        guess, inverse = like.coarse_unknowns, like.search.inverse
        offset = like.search.unknowns - like.coarse_unknowns
    rough = search(coarse, guess, max(_COARSE_TOLERANCE, settings.tolerance), inverse)
    polished = search(fine, rough.unknowns + offset, settings.tolerance, rough.inverse)
    first = int(years[0])
    require_root(polished, settings.tolerance, fine.markets.names, first + np.arange(len(years)))
    path, totals = fine.markets.path(polished.unknowns), fine.totals(polished.unknowns)
    return Transition(path, totals, polished, rough.unknowns)


def _ramp(stage: Stage) -> Floats:
    return np.linspace(0, 1, len(stage.markets.economy))[:, None]


def _first_guess(stage: Stage) -> Floats:
    """Let rents follow the count of households, bent so as to end at the final steady state."""
    economy = stage.markets.economy
    unknowns = np.zeros((len(economy), len(stage.markets.names)))
    unknowns[:, : len(economy.ladder.dwellings)] = 0.6 * np.log(
        economy.timeline.people.sum(axis=1, keepdims=True)
    )
    return unknowns + _ramp(stage) * (stage.final.unknowns - unknowns[-1])


def _final_offset(coarse: Stage, fine: Stage) -> Floats:
    return _ramp(fine) * (fine.final.unknowns - coarse.final.unknowns)
