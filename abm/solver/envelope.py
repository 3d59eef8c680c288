"""The best saving out of given cash, when the value of saving need not be concave.

The problem is to maximise `u(cash - q a') + W(a')` over `bound <= a' <= grid[-1]`, where `q` is the
price today of a unit of next year's position: one price for debt and another for savings.

`make_plan` inverts the Euler equation at each grid point, which gives the cash at which that point
is a local optimum. Where this cash falls as `a'` rises, several local optima share one level of
cash. `best_saving` then takes the upper envelope: the best of them and of the bound itself.

A place on the grid is a segment `k` and a share `t` of the way along it.
"""

import numpy as np

from abm.arrays import Floats
from abm.solver.compiled import inlined, kernel, step
from abm.solver.elementary import exp, log, utility
from abm.solver.grids import segment_near, share_along

# A plan is an array [PLAN_ROWS, grid point] with these rows.
CASH = 0  # the cash at which the point satisfies the Euler equation
ONSET = 1  # the least such cash at this or any higher point, which never falls
INVERSE_WIDTH = 2  # the share of the segment gained by a unit of cash
RIVALS_BELOW = 3  # other local optima at this segment's cash save less than this
OUTLAY = 4  # q a'
LEVEL, LINEAR, SQUARE, CUBE = 5, 6, 7, 8  # W along the segment, as a cubic in t
PLAN_ROWS = 9

_FLATTEST = 1e-9  # keeps consumption finite where a default makes W flat


@kernel
def make_plan(
    plan: Floats,
    grid: Floats,
    first: int,
    value: Floats,
    slope: Floats,
    debt_price: float,
    saving_price: float,
    risk_aversion: float,
) -> None:
    """Fill `plan` from W (`value`) and its `slope`. Points below `first` cannot be chosen."""
    points = len(grid)
    a, w, dw = grid[first:], value[first:], slope[first:]
    cash, outlay = plan[CASH, first:], plan[OUTLAY, first:]
    for i in range(len(a) - 1):
        # The first of two zeros belongs to the debts.
        price = debt_price if a[i] < 0.0 or a[i + 1] <= 0.0 else saving_price
        outlay[i] = price * a[i]
        cash[i] = price / max(dw[i], _FLATTEST)
    outlay[-1] = saving_price * a[-1]
    cash[-1] = saving_price / max(dw[-1], _FLATTEST)
    if risk_aversion != 1.0:
        for i in range(len(a)):
            cash[i] = exp(log(cash[i]) / risk_aversion)
    for i in range(len(a)):
        cash[i] += outlay[i]
    _fit_cubics(plan, first, a, w, dw)

    folds = 0
    inverse, onset, rivals = plan[INVERSE_WIDTH, first:], plan[ONSET, first:], plan[RIVALS_BELOW]
    for i in range(len(a) - 1):
        width = cash[i + 1] - cash[i]
        folds += width < 0.0
        inverse[i] = 1.0 / max(width, 1e-30)
        onset[i] = cash[i]
    onset[-1] = cash[-1]
    for i in range(points):
        rivals[i] = -np.inf
    for i in range(first + 1):
        plan[ONSET, i] = -np.inf
    if folds:
        _mark_folds(plan, grid, first)


@step
def _fit_cubics(plan: Floats, first: int, a: Floats, w: Floats, dw: Floats) -> None:
    """Match W and its slope at both ends of each segment, limited so that W never overshoots."""
    level, linear = plan[LEVEL, first:], plan[LINEAR, first:]
    square, cube = plan[SQUARE, first:], plan[CUBE, first:]
    for i in range(len(a) - 1):
        width, rise = a[i + 1] - a[i], w[i + 1] - w[i]
        steepest = 3.0 * max(rise, 0.0)
        start, end = min(dw[i] * width, steepest), min(dw[i + 1] * width, steepest)
        level[i] = w[i]
        linear[i] = start
        square[i] = 3.0 * rise - 2.0 * start - end
        cube[i] = start + end - 2.0 * rise


@step
def _mark_folds(plan: Floats, grid: Floats, first: int) -> None:
    cash, onset, rivals = plan[CASH], plan[ONSET], plan[RIVALS_BELOW]
    for i in range(len(grid) - 2, first, -1):
        onset[i] = min(cash[i], onset[i + 1])
    lower = first - 1  # the nearest lower point with more cash, if any
    for i in range(first + 1, len(grid)):
        if cash[i] < cash[i - 1]:
            lower = i - 1
        while lower >= first and cash[lower] <= cash[i]:
            lower -= 1
        if lower >= first:
            rivals[i] = grid[lower + 1]
    if onset[-1] < cash[-2]:
        rivals[-2] = np.inf  # the last segment runs backwards, so it needs the full search


@inlined
def between(row: Floats, k: int, t: float) -> float:
    """Interpolate a row of a plan, or the grid itself."""
    low = row[np.uint64(k)]
    return low + t * (row[np.uint64(k + 1)] - low)


@inlined
def continuation(plan: Floats, k: int, t: float) -> float:
    """Return W at a place on the grid."""
    i = np.uint64(k)
    return plan[LEVEL, i] + t * (plan[LINEAR, i] + t * (plan[SQUARE, i] + t * plan[CUBE, i]))


@inlined
def continuation_slope(plan: Floats, grid: Floats, k: int, t: float) -> float:
    """Return the slope of W at a place inside a segment of positive length."""
    i = np.uint64(k)
    rise = plan[LINEAR, i] + t * (2.0 * plan[SQUARE, i] + 3.0 * t * plan[CUBE, i])
    return rise / (grid[np.uint64(k + 1)] - grid[i])


@inlined
def best_saving(
    plan: Floats, grid: Floats, cash: float, bound: float, k: int, risk_aversion: float
) -> tuple[int, float, bool]:
    """Return the best place on the grid, and whether it is the bound.

    `k` is the segment of the plan's ONSET row that holds `cash`, and `bound` may not lie below
    the plan's first point. Consumption there is not positive if nothing is affordable.
    """
    k, t, at_bound = highest_optimum(plan, grid, cash, bound, k)
    if not at_bound and plan[RIVALS_BELOW, np.uint64(k)] > bound:
        return _best_of_rivals(plan, grid, cash, bound, k, risk_aversion)
    return k, t, at_bound


@inlined
def highest_optimum(
    plan: Floats, grid: Floats, cash: float, bound: float, k: int
) -> tuple[int, float, bool]:
    """Return the local optimum that saves most, in the terms of `best_saving`."""
    i = np.uint64(k)
    t = min((cash - plan[CASH, i]) * plan[INVERSE_WIDTH, i], 1.0)
    if t < 0.0 or between(grid, k, t) <= bound:
        k = segment_near(grid, bound, k)
        return k, share_along(grid, k, bound), True
    return k, t, False


@kernel
def _best_of_rivals(
    plan: Floats, grid: Floats, cash: float, bound: float, highest: int, risk_aversion: float
) -> tuple[int, float, bool]:
    lowest = segment_near(grid, bound, highest)
    best_k, best_t, at_bound = lowest, share_along(grid, lowest, bound), True
    best = _worth(plan, cash, best_k, best_t, risk_aversion)
    for k in range(lowest, highest + 1):
        at_top = k == len(grid) - 2 and cash >= plan[CASH, k + 1]
        if at_top or plan[CASH, k] <= cash < plan[CASH, k + 1]:
            t = 1.0 if at_top else (cash - plan[CASH, k]) * plan[INVERSE_WIDTH, k]
            worth = _worth(plan, cash, k, t, risk_aversion)
            if worth > best and between(grid, k, t) > bound:
                best, best_k, best_t, at_bound = worth, k, t, False
    return best_k, best_t, at_bound


@inlined
def _worth(plan: Floats, cash: float, k: int, t: float, risk_aversion: float) -> float:
    consumption = cash - between(plan[OUTLAY], k, t)
    if consumption <= 0.0:
        return -np.inf
    return utility(consumption, risk_aversion)[0] + continuation(plan, k, t)
