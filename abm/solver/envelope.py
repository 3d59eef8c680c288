"""The best saving out of given cash, by the endogenous grid method with an upper envelope.

The problem is to maximise `u(cash - q a') + W(a')` over `bound <= a' <= grid[-1]`. `W` is the
continuation value, which need not be concave, and `q` is the price today of a unit of next year's
position: one price for debt and another for savings.

`make_plan` inverts the Euler equation at each grid point (Carroll 2006). That gives the endogenous
grid: the cash at which each point is a local optimum. Where this cash falls as `a'` rises, the grid
has a *fold*, and several local optima are rivals for one level of cash. `among_rivals` then takes
their upper envelope (Iskhakov, Jørgensen, Rust and Schjerning 2017).

A saving lies in segment `k` of the asset grid, a share `t` of the way along it.
"""

from typing import Any

import numpy as np

from abm.arrays import Floats
from abm.solver.compiled import inlined, outlined
from abm.solver.elementary import exp, log, utility
from abm.solver.grids import segment_near, share_along, signed, span
from abm.solver.lanes import any_of, entry, where

# A plan is an array [grid point, PLAN_COLUMNS]. Bids copy the first eight columns as one.
CASH = 0  # the endogenous grid
INVERSE_WIDTH = 1  # the share of the segment gained by a unit of cash
OUTLAY = 2  # q a'
OUTLAY_RISE = 3  # along the segment
LEVEL, LINEAR, SQUARE, CUBE = 4, 5, 6, 7  # W along the segment, as a cubic in t
RIVALS_BELOW = 8  # other local optima at this segment's cash save less than this
ONSET = 9  # the least CASH at this or any higher point, which never falls and so can be searched
PLAN_COLUMNS = 10

_FLATTEST = 1e-9  # keeps consumption finite where a default makes W flat
_TINY = 1e-30  # keeps a division finite
_STEEPEST = (
    3.0  # end slopes up to this multiple of the mean keep a cubic monotone (Fritsch-Carlson)
)


@outlined
def make_plan(
    plan: Floats,
    grid: Floats,
    first: int,
    value: Floats,
    marginal: Floats,
    debt_price: Any,
    saving_price: Any,
    risk_aversion: float,
) -> None:
    """Fill `plan` from W (`value`) and its slope. Points below `first` cannot be chosen."""
    start, top, one = np.uint64(first), np.uint64(len(grid) - 1), np.uint64(1)
    for i in range(start, top + one):
        # The first of the grid's two zeros belongs to the debts.
        price = where((grid[i] < 0.0) | (grid[min(i + one, top)] <= 0.0), debt_price, saving_price)
        consumption = price / max(marginal[i], _FLATTEST)
        if risk_aversion != 1.0:
            consumption = exp(log(consumption) / risk_aversion)
        plan[i, OUTLAY], plan[i, CASH] = price * grid[i], price * grid[i] + consumption

    onset, folded = plan[top, CASH], False
    for below_top in range(top - start):
        i = top - one - below_top  # type: ignore[assignment]
        cash, next_cash = plan[i, CASH], plan[i + one, CASH]
        folded, onset = folded | any_of(next_cash < cash), min(cash, onset)
        plan[i, ONSET], plan[i, RIVALS_BELOW] = onset, -np.inf
        plan[i, OUTLAY_RISE] = plan[i + one, OUTLAY] - plan[i, OUTLAY]
        plan[i, INVERSE_WIDTH] = 1.0 / max(next_cash - cash, _TINY)
        # The cubic matches W and its slope at both ends, unless it would then overshoot.
        width, rise = grid[i + one] - grid[i], value[i + one] - value[i]
        steepest = _STEEPEST * max(rise, 0.0)
        opening, closing = (
            min(marginal[i] * width, steepest),
            min(marginal[i + one] * width, steepest),
        )
        plan[i, LEVEL], plan[i, LINEAR] = value[i], opening
        plan[i, SQUARE] = 3.0 * rise - 2.0 * opening - closing
        plan[i, CUBE] = opening + closing - 2.0 * rise
    plan[top, ONSET] = plan[top, CASH]
    for i in range(start + one):
        plan[i, ONSET] = -np.inf
    if folded:
        _mark_rivals(plan, grid, first)


@inlined
def _mark_rivals(plan: Floats, grid: Floats, first: int) -> None:
    """Find, for each point, the nearest lower one that has more cash."""
    peak, top = plan[first, CASH], len(grid) - 1
    below, its_cash = plan[first, RIVALS_BELOW], peak
    for i in span(first + 1, top):
        cash, lower = plan[i, CASH], signed(i)
        # It is the point just before, or that point's own answer, unless a fold has just ended.
        before, peak = plan[lower - 1, CASH], max(peak, cash)
        below = where(before > cash, grid[i], where(peak > cash, below, -np.inf))
        its_cash = where(before > cash, before, where(peak > cash, its_cash, np.inf))
        while any_of(its_cash <= cash) and lower > first:
            lower -= 1
            below = where(its_cash <= cash, grid[lower + 1], below)
            its_cash = where(its_cash <= cash, plan[lower, CASH], its_cash)
        plan[i, RIVALS_BELOW] = below
    # If the last segment runs backwards, the top of the grid is itself a rival.
    backwards = plan[top, CASH] < plan[top - 1, CASH]
    plan[top - 1, RIVALS_BELOW] = where(backwards, np.inf, plan[top - 1, RIVALS_BELOW])


@inlined
def between(points: Floats, k: int, t: Any) -> Any:
    """Interpolate a column of a plan, or the grid itself."""
    low = points[np.uint64(k)]
    return low + t * (points[np.uint64(k + 1)] - low)


@inlined
def euler_share(plan: Floats, k: int, cash: Any) -> Any:
    """Return the `t` at which the Euler equation holds, if `k` is ONSET's segment for `cash`.

    It is negative if the household would rather go below the plan's first point.
    """
    return min((cash - entry(plan, k, CASH)) * entry(plan, k, INVERSE_WIDTH), 1.0)


@inlined
def outlay_at(plan: Floats, k: int, t: Any) -> Any:
    return entry(plan, k, OUTLAY) + t * entry(plan, k, OUTLAY_RISE)


@inlined
def continuation_at(plan: Floats, k: int, t: Any) -> Any:
    curve = entry(plan, k, SQUARE) + t * entry(plan, k, CUBE)
    return entry(plan, k, LEVEL) + t * (entry(plan, k, LINEAR) + t * curve)


@inlined
def continuation_slope(plan: Floats, grid: Floats, k: int, t: Any) -> Any:
    """Return the slope of W at a place inside a segment of positive length."""
    i = np.uint64(k)
    rise = plan[i, LINEAR] + t * (2.0 * plan[i, SQUARE] + 3.0 * t * plan[i, CUBE])
    return rise / (grid[np.uint64(k + 1)] - grid[i])


@inlined
def best_saving(
    plan: Floats, grid: Floats, cash: float, bound: float, k: int, risk_aversion: float
) -> tuple[int, float, bool]:
    """Return one household's best `k` and `t`, and whether that is the bound.

    `k` is the segment of the plan's ONSET column that holds `cash`, and `bound` may not lie below
    the plan's first point. Consumption there is not positive if nothing is affordable.
    """
    t = euler_share(plan, k, cash)
    if t < 0.0 or between(grid, k, t) <= bound:
        k = segment_near(grid, bound, k)
        return k, share_along(grid, k, bound), True
    if plan[np.uint64(k), RIVALS_BELOW] > bound:
        k, t, bound_share, _ = among_rivals(plan, grid, cash, bound, k, risk_aversion, 0.0)
        return k, t, bound_share == 1.0
    return k, t, False


@outlined
def among_rivals(
    plan: Floats,
    grid: Floats,
    cash: float,
    bound: float,
    highest: int,
    risk_aversion: float,
    window: float,
) -> tuple[int, float, float, float]:
    """Walk up from the bound to segment `highest`, and keep the best local optimum on the way.

    Return its `k` and `t`, the bound's share in it, and its value less the utility of consuming.

    Where two optima are equally good, the best saving leaps. Over a `window` of cash around the
    tie, as a share of consumption, the saving and its value are instead a blend of the two; see
    `problem.Smoothing`. A window of zero gives the best.
    """
    lowest = segment_near(grid, bound, highest)
    start = share_along(grid, lowest, bound)
    saving, bound_share, continuation = bound, 1.0, continuation_at(plan, lowest, start)
    consumption = cash - outlay_at(plan, lowest, start)
    level, marginal = utility(max(consumption, _TINY), risk_aversion)
    # The endogenous grid's cash less the actual cash rises through zero at each local optimum.
    gap = between(plan[:, CASH], lowest, start) - cash
    # The best so far stays an optimum with `above` more cash, and the next with `below` less.
    above, below, has_optimum = max(gap, 0.0), 0.0, gap > 0.0
    for k in range(lowest, highest + 1):
        next_gap = plan[k + 1, CASH] - cash
        at_top = k == len(grid) - 2 and next_gap <= 0.0
        if at_top or gap <= 0.0 < next_gap:
            t = 1.0 if at_top else euler_share(plan, k, cash)
            below = max(below, -next_gap)
            rival_consumption = cash - outlay_at(plan, k, t)
            rival_level, rival_marginal = utility(rival_consumption, risk_aversion)
            value, rival_value = level + continuation, rival_level + continuation_at(plan, k, t)
            lead = (rival_value - value) / max(rival_marginal - marginal, _TINY)
            share = _rival_share(lead, window * consumption, above, below) if has_optimum else 1.0
            rest, has_optimum = 1.0 - share, True
            saving = rest * saving + share * between(grid, k, t)
            consumption = rest * consumption + share * rival_consumption
            if share > 0.0:
                level, marginal = utility(consumption, risk_aversion)
            continuation = rest * value + share * rival_value - level
            bound_share, above, below = rest * bound_share, rest * above, rest * below
        above, gap = max(above, next_gap), next_gap
        if has_optimum:
            below = max(below, -next_gap)
    k = segment_near(grid, saving, lowest)
    return k, share_along(grid, k, saving), bound_share, continuation


@inlined
def _rival_share(lead: float, window: float, above: float, below: float) -> float:
    """Return how far through the window the cash lies, given its `lead` over the cash that ties.

    The window is centred on the tie, but kept to the cash at which both optima exist, so that
    neither has any weight when it appears or vanishes.
    """
    window = max(min(window, above + below), 0.0) + _TINY
    passed = min(max(0.5 * window + lead, window - above, 0.0), below)
    return passed / window if passed < window else 1.0
