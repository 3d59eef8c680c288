"""Broyden's method with backtracking, for a few residuals that are costly and slightly rough.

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
_BISECTIONS = 14


class Search(NamedTuple):
    """Where a search ended."""

    unknowns: Floats
    residuals: Floats
    jacobian: Floats | None  # for the next search to start from
    evaluations: int

    @property
    def largest(self) -> float:
        return float(np.abs(self.residuals).max())


def find_root(
    evaluate: Callable[[Floats], Floats],
    guess: Floats,
    jacobian: Floats | None = None,
    *,
    tolerance: float,
    max_evaluations: int,
) -> Search:
    """Step until every residual is within `tolerance`, or no fresh Jacobian helps any more.

    The point returned is always the last one evaluated.
    """
    unknowns, residuals, evaluations = guess, evaluate(guess), 1
    fresh, share, failures, slow_steps, patience = False, 1.0, 0, 0, 3
    while not np.abs(residuals).max() <= tolerance and evaluations < max_evaluations:
        if jacobian is None:
            jacobian, fresh, slow_steps = _differences(evaluate, unknowns, residuals), True, 0
        step = -solve_linear(jacobian, residuals.ravel())
        step *= share * min(1.0, _LONGEST_STEP / np.abs(step).max())
        if not np.isfinite(step).all():
            break
        trial = unknowns + step.reshape(unknowns.shape)
        found = evaluate(trial)
        evaluations += 1
        gain = np.linalg.norm(found) / np.linalg.norm(residuals)
        if gain < 1 or np.abs(found).max() <= tolerance:
            jacobian = _updated(jacobian, step, (found - residuals).ravel())
            unknowns, residuals, fresh, share = trial, found, False, min(1.0, 2 * share)
            slow_steps = slow_steps + 1 if gain > 0.7 else 0
            if slow_steps == patience:
                # Each rebuild forgets what the updates learnt, so wait longer for the next.
                jacobian, patience = None, patience + 2
        elif share > 0.3 or (fresh and share > _SHORTEST_SHARE):
            if gain < 3:
                jacobian = _updated(jacobian, step, (found - residuals).ravel())
            share /= 2
        else:
            failures += fresh
            if failures == _MOST_FAILURES:
                break
            jacobian, share = None, 1.0
    if not np.abs(residuals).max() <= tolerance and evaluations > 1:
        residuals = evaluate(unknowns)
    return Search(unknowns, residuals, jacobian, evaluations)


def solve_linear(jacobian: Floats, change: Floats) -> Floats:
    """Return the step that would bring this change, or NaN if the Jacobian is singular."""
    try:
        return np.linalg.solve(jacobian, change)
    except np.linalg.LinAlgError:
        return np.full_like(change, np.nan)


def _updated(jacobian: Floats, step: Floats, change: Floats) -> Floats:
    """Return Broyden's update, unless it would make the Jacobian nearly singular."""
    if not step @ solve_linear(jacobian, change) > 0.05 * (step @ step):
        return jacobian
    return jacobian + np.outer(change - jacobian @ step, step / (step @ step))


def _differences(evaluate: Callable[[Floats], Floats], unknowns: Floats, base: Floats) -> Floats:
    size = np.clip(abs(base).max() / 20, 2e-5, 2e-3)  # finer as the root comes near
    bumps = size * np.eye(unknowns.size).reshape(-1, *unknowns.shape)
    return np.stack([(evaluate(unknowns + bump) - base).ravel() / size for bump in bumps]).T


def clear_in_turn(evaluate: Callable[[Floats], Floats], guess: Floats, signs: Floats) -> Floats:
    """Bisect each market once with the others held, which needs no slope but its sign."""
    unknowns = guess.copy()
    for market, sign in enumerate(signs):
        too_low, too_high, stride = -np.inf, np.inf, 0.02
        for _ in range(_BISECTIONS):
            if sign * evaluate(unknowns)[0, market] < 0:
                too_low = unknowns[0, market]
            else:
                too_high = unknowns[0, market]
            stride = min(2 * stride, _LONGEST_STEP)
            if np.isfinite(too_high - too_low):
                unknowns[0, market] = (too_low + too_high) / 2
            else:
                unknowns[0, market] += stride if too_high == np.inf else -stride
    return unknowns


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
        " (supply.elasticity), or smoother demand (a larger preferences.taste_scale or"
        " earnings.states)"
    )
    raise ConvergenceError(
        f"No equilibrium found: after {search.evaluations} passes the '{markets[market]}' market"
        f" in {when[period]} has a residual of {gaps[period, market]:+.2e}, where"
        f" solver.tolerance allows {tolerance:.0e}. Try {advice}."
    )
