"""Broyden's method with backtracking, for residuals that are costly and slightly rough.

SciPy's solvers can neither start from a Jacobian of ours nor rebuild it after a bad step.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats, Ints
from abm.errors import ConvergenceError

_LONGEST_STEP = 0.7
_SHORTEST_SHARE = 1 / 64
_MOST_FAILURES = 2


class Search(NamedTuple):
    """Where a search ended. `unknowns` is always the last point evaluated."""

    unknowns: Floats
    residuals: Floats
    inverse: Floats | None  # of the Jacobian, for the next search to start from
    evaluations: int

    @property
    def largest(self) -> float:
        return float(np.abs(self.residuals).max())


def find_root(
    evaluate: Callable[[Floats], Floats],
    jacobian: Callable[[Floats], Floats],
    guess: Floats,
    *,
    tolerance: float,
    max_evaluations: int,
    inverse: Floats | None = None,
    good_enough: float = 0.0,
) -> Search:
    """Step until every residual is within `tolerance`, or no fresh Jacobian helps any more.

    Once within `good_enough`, the search also stops at the first slow or bad step.
    """
    unknowns, residuals, evaluations = guess, evaluate(guess), 1
    fresh, share, failures, slow_steps, patience = False, 1.0, 0, 0, 3
    while not np.abs(residuals).max() <= tolerance and evaluations < max_evaluations:
        if inverse is None:
            inverse, fresh, slow_steps = _invert(jacobian(unknowns)), True, 0
        step = -(inverse @ residuals.ravel())
        step *= share * min(1.0, _LONGEST_STEP / np.abs(step).max())
        if not np.isfinite(step).all():
            break
        trial = unknowns + step.reshape(unknowns.shape)
        found = evaluate(trial)
        evaluations += 1
        gain = np.linalg.norm(found) / np.linalg.norm(residuals)
        if gain < 1 or np.abs(found).max() <= tolerance:
            inverse = _updated(inverse, step, (found - residuals).ravel())
            unknowns, residuals, fresh, share = trial, found, False, min(1.0, 2 * share)
            slow_steps = slow_steps + 1 if gain > 0.7 else 0
            if slow_steps and np.abs(residuals).max() <= good_enough:
                break
            if slow_steps == patience:
                # Each rebuild forgets what the updates learnt, so wait longer for the next.
                inverse, patience = None, patience + 2
        elif np.abs(residuals).max() <= good_enough:
            break
        elif share > 0.3 or (fresh and share > _SHORTEST_SHARE):
            if gain < 3:
                inverse = _updated(inverse, step, (found - residuals).ravel())
            share /= 2
        else:
            failures += fresh
            if failures == _MOST_FAILURES:
                break
            inverse, share = None, 1.0
    if not np.abs(residuals).max() <= tolerance and evaluations > 1:
        residuals = evaluate(unknowns)
    return Search(unknowns, residuals, inverse, evaluations)


def _invert(jacobian: Floats) -> Floats:
    try:
        return np.linalg.inv(jacobian)
    except np.linalg.LinAlgError:
        return np.full_like(jacobian, np.nan)


def _updated(inverse: Floats, step: Floats, change: Floats) -> Floats:
    """Return Broyden's update, unless it would make the Jacobian nearly singular."""
    predicted = inverse @ change
    agreement = step @ predicted
    if not agreement > 0.05 * (step @ step):
        return inverse
    return inverse + np.outer(step - predicted, step @ inverse / agreement)


def differences(evaluate: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    """Return a Jacobian by forward differences, for a handful of unknowns."""

    def jacobian(unknowns: Floats) -> Floats:
        base = evaluate(unknowns)
        size = np.clip(abs(base).max() / 20, 2e-5, 2e-3)  # finer as the root comes near
        bumps = size * np.eye(unknowns.size).reshape(-1, *unknowns.shape)
        return np.stack([(evaluate(unknowns + bump) - base).ravel() / size for bump in bumps]).T

    return jacobian


def require_root(
    search: Search, tolerance: float, markets: Sequence[str], when: Ints | Sequence[str]
) -> None:
    """Raise unless the search converged, naming the worst market and period."""
    if search.largest <= tolerance:
        return
    gaps = np.nan_to_num(search.residuals, nan=np.inf)
    period, market = divmod(int(np.abs(gaps).argmax()), len(markets))
    advice = (
        "a larger solver.max_passes, solver.tolerance or solver.asset_points"
        if search.largest < 0.01
        else "a larger solver.max_passes, a milder or slower shock, more elastic supply"
        " (supply.elasticity) or a larger preferences.taste_scale"
    )
    raise ConvergenceError(
        f"No equilibrium found: after {search.evaluations} passes the '{markets[market]}' market"
        f" in {when[period]} has a residual of {gaps[period, market]:+.2e}, where"
        f" solver.tolerance allows {tolerance:.0e}. Try {advice}."
    )
