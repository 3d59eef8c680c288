"""The saving of the households around a grid point, which unlike one household's never jumps.

Where two local optima are equally good, the best saving leaps from one to the other. A grid point
stands for households with a range of cash, who would not all leap at one price, and if they did a
market might have no price that clears it. So over a narrow window of cash, which shrinks as the
grid grows finer, the saving moves from one optimum to the next and is worth a mix of the two.
Outside such windows it is `best_saving`'s. Plans and places are as in `envelope`.
"""

import numpy as np

from abm.arrays import Floats
from abm.solver.compiled import inlined, kernel
from abm.solver.elementary import utility
from abm.solver.envelope import (
    CASH,
    INVERSE_WIDTH,
    OUTLAY,
    RIVALS_BELOW,
    between,
    continuation,
    highest_optimum,
)
from abm.solver.grids import segment_near, share_along

_WINDOW = 3.0  # in units of consumption, divided by the number of grid points
_TINY = 1e-30


@inlined
def blended_saving(
    plan: Floats, grid: Floats, cash: float, bound: float, k: int, risk_aversion: float
) -> tuple[int, float, float, float]:
    """Return a place, the share held at the bound, and the value less the utility of consuming.

    The arguments are those of `best_saving`.
    """
    k, t, at_bound = highest_optimum(plan, grid, cash, bound, k)
    if not at_bound and plan[RIVALS_BELOW, np.uint64(k)] > bound:
        return _blend_of_rivals(plan, grid, cash, bound, k, risk_aversion)
    return k, t, 1.0 if at_bound else 0.0, continuation(plan, k, t)


@kernel
def _blend_of_rivals(
    plan: Floats, grid: Floats, cash: float, bound: float, highest: int, risk_aversion: float
) -> tuple[int, float, float, float]:
    """Walk up from the bound, and move the blend so far towards each local optimum in turn."""
    lowest = segment_near(grid, bound, highest)
    start = share_along(grid, lowest, bound)
    position, held, later = bound, 1.0, continuation(plan, lowest, start)
    spent = cash - between(plan[OUTLAY], lowest, start)
    level, marginal = utility(max(spent, _TINY), risk_aversion)
    # The Euler equation's cash less the actual cash rises through zero at each local optimum.
    before = between(plan[CASH], lowest, start) - cash
    # The blend so far stays an optimum with `above` more cash, and the next with `below` less.
    above, below, found = max(before, 0.0), 0.0, before > 0.0
    for k in range(lowest, highest + 1):
        after = plan[CASH, k + 1] - cash
        at_top = k == len(grid) - 2 and after <= 0.0
        if at_top or before <= 0.0 < after:
            t = 1.0 if at_top else (cash - plan[CASH, k]) * plan[INVERSE_WIDTH, k]
            below = max(below, -after)
            rival = cash - between(plan[OUTLAY], k, t)
            rival_level, rival_marginal = utility(rival, risk_aversion)
            mine, theirs = level + later, rival_level + continuation(plan, k, t)
            lead = (theirs - mine) / max(rival_marginal - marginal, _TINY)
            share = _share_over(lead, _WINDOW * spent / len(grid), above, below) if found else 1.0
            rest, found = 1.0 - share, True
            position = rest * position + share * between(grid, k, t)
            spent = rest * spent + share * rival
            if share == 1.0:
                level, marginal = rival_level, rival_marginal
            elif share > 0.0:
                level, marginal = utility(spent, risk_aversion)
            later = rest * mine + share * theirs - level
            held, above, below = rest * held, rest * above, rest * below
        above, before = max(above, after), after
        if found:
            below = max(below, -after)
    k = segment_near(grid, position, lowest)
    return k, share_along(grid, k, position), held, later


@inlined
def _share_over(lead: float, window: float, above: float, below: float) -> float:
    """Return how far through the window the cash lies, given its `lead` over the cash that ties.

    The window is centred on the tie, but kept to the cash at which both optima exist, so that
    neither has any weight when it appears or vanishes.
    """
    window = min(window, above + below) + _TINY
    passed = min(max(0.5 * window + lead, window - above, 0.0), below)
    return passed / window if passed < window else 1.0
