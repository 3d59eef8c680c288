"""Move the levers until the base year of the path meets the targets.

A path takes seconds, and one cohort milliseconds. So each round solves the path once, and then
fits the stand-in plus its gap to that path. The gap hardly depends on the levers, so a few rounds
settle it.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import approx_fprime, least_squares

from abm.arrays import Flags, Floats
from abm.equilibrium.solve import Equilibrium, solve_equilibrium
from abm.errors import ConvergenceError
from abm.experiments.base_year import BaseYear
from abm.experiments.levers import Lever, changes_at, levers_for
from abm.experiments.targets import Target
from abm.progress import Progress
from abm.scenario.files import DRAFT, load_scenario
from abm.scenario.settings import Scenario

MOST_ROUNDS = 10
_COARSE_ROUNDS = 2
_SETTLED = 0.3
"""The fit is settled once no value has further to move than this share of its tolerance."""
_PULL = 0.3
"""A lever at its limit costs as much as a miss of this many tolerances, which only breaks ties."""
_GRID = ("solver.asset_points", "earnings.states")


class Fit(NamedTuple):
    changes: dict[str, Any]
    values: Floats
    """Each target's counterpart on the path that `changes` give, on the scenario's own grid."""
    at_limit: Flags
    """Whether each target's lever can go no further."""
    settled: bool
    rounds: int


def fit_targets(
    scenario: Scenario, targets: Sequence[Target], year: int, progress: Progress
) -> Fit:
    """Fit a scenario whose dates are stated."""
    lever_of = levers_for(scenario, targets)
    levers = list(dict.fromkeys(lever_of.values()))
    wanted, tolerances = np.array([(target.value, target.tolerance) for target in targets]).T
    own_grid = _grid(scenario)
    coarse_grid = {key: min(own_grid[key], DRAFT[key]) for key in _GRID}
    coarse_grid["solver.tolerance"] = max(own_grid["solver.tolerance"], DRAFT["solver.tolerance"])
    positions: Floats = np.zeros(len(levers))
    equilibrium = None
    for number in range(1, MOST_ROUNDS + 1):
        grid = coarse_grid if number <= _COARSE_ROUNDS else own_grid
        changes, stage = changes_at(scenario, levers, positions), f"Round {number}"
        equilibrium = _solve(load_scenario(scenario, changes | grid), equilibrium, stage, progress)
        base_year = BaseYear(equilibrium, year, targets)
        progress(stage, "fitting")
        predict = _predictor(base_year, scenario, levers, own_grid, positions)
        better = _best_positions(predict, wanted, tolerances, levers, positions)
        settled = grid == own_grid and bool(
            (abs(predict(better) - base_year.values) <= _SETTLED * tolerances).all()
        )
        if settled or number == MOST_ROUNDS:
            break
        positions = better
    stuck = [lever for lever, at in zip(levers, positions, strict=True) if _at_limit(lever, at)]
    at_limit = np.array([lever_of.get(target) in stuck for target in targets])
    return Fit(changes, base_year.values, at_limit, settled, number)


def _grid(scenario: Scenario) -> dict[str, Any]:
    return {
        "solver.asset_points": scenario.solver.asset_points,
        "earnings.states": scenario.earnings.states,
        "solver.tolerance": scenario.solver.tolerance,
    }


def _solve(
    scenario: Scenario, last: Equilibrium | None, stage: str, progress: Progress
) -> Equilibrium:
    def report(step: str, detail: str) -> None:
        progress(stage, ", ".join(filter(None, [step.lower(), detail])))

    try:
        like = last.transition if last else None
        return solve_equilibrium(scenario, report, like=like, plans=False)
    except ConvergenceError as error:
        if last is None:
            raise
        raise ConvergenceError(
            f"{stage} of the calibration led to settings that could not be solved, so a target may"
            f" be too far from the scenario. {error}"
        ) from None


def _predictor(
    base_year: BaseYear,
    scenario: Scenario,
    levers: Sequence[Lever],
    grid: dict[str, Any],
    solved_at: Floats,
) -> Callable[[Floats], Floats]:
    """Return the stand-in on `grid`, plus its gap to the path on the grid where that was solved."""
    gap = base_year.values - base_year.stand_in(changes_at(scenario, levers, solved_at))
    return lambda at: gap + base_year.stand_in(changes_at(scenario, levers, at) | grid)


def _best_positions(
    predict: Callable[[Floats], Floats],
    wanted: Floats,
    tolerances: Floats,
    levers: Sequence[Lever],
    start: Floats,
) -> Floats:
    lowest, highest, steps = np.array([(it.lowest, it.highest, it.step) for it in levers]).T

    def misses(positions: Floats) -> Floats:
        pulls = _PULL * positions / np.maximum(-lowest, highest)
        return np.concatenate([(predict(positions) - wanted) / tolerances, pulls])

    # The second loss gives up on a target that is far off, sooner than spoil the others for it.
    for loss in ("soft_l1", "cauchy"):
        found = least_squares(
            misses,
            start,
            jac=lambda positions: approx_fprime(positions, misses, steps),
            bounds=(lowest, highest),
            method="dogbox",
            x_scale=20 * steps,
            loss=loss,
            ftol=1e-3,
            xtol=1e-3,
            max_nfev=30,
        )
        start = found.x
        if abs(found.fun).max() <= _SETTLED:
            break
    return start


def _at_limit(lever: Lever, position: float) -> bool:
    return not lever.lowest + lever.step < position < lever.highest - lever.step
