"""Asset grids, finding a place on them, and lotteries between their points.

A *place* is a fractional index: segment `k` of the grid, plus the share `t` of the way along it.
"""

from typing import Any

import numpy as np

from abm.arrays import Floats
from abm.solver.compiled import inlined
from abm.solver.lanes import Lanes, least, most, spread, where

unsigned: Any = np.uint64
signed: Any = np.int64
"""Kernels index with unsigned numbers, which need no check for negatives; this converts back."""

# The sizes beyond which steps grow in proportion to the amount, in the grid's own units.
_SAVINGS_SCALE, _DEBT_SCALE = 0.25, 1.5
_MORTGAGE_SAVINGS_SCALE = 0.4
_DEBT_SHARE, _MORTGAGE_DEBT_SHARE = 0.4, 0.55  # of the points; loan limits need the more
_TAIL_POWER = 20  # so high that only the last few points stretch out to the deepest debt
_NEAR_ZERO = 0.12  # the share of the savings points that are closer still, for the poorest
_WIDEST_DEPOSIT_STEP = 0.06  # as a share of the amount


def asset_grid(points: int, max_debt: float, max_savings: float) -> Floats:
    """Return a rising grid, densest near zero, with zero on it twice: returns have a kink there."""
    below = round(_DEBT_SHARE * points)
    debt = _DEBT_SCALE * np.sinh(np.linspace(np.arcsinh(-max_debt / _DEBT_SCALE), 0, below))
    steps = np.linspace(0, np.arcsinh(max_savings / _SAVINGS_SCALE), points - below)
    return np.concatenate([debt, _SAVINGS_SCALE * np.sinh(steps)])


def mortgage_grid(
    points: int, usual_debt: float, max_debt: float, max_savings: float, stretch: float = 1.0
) -> Floats:
    """Return a grid like `asset_grid`, but with even, close steps as far as `usual_debt`.

    Many borrowers sit at a loan limit, where values bend sharply, and prices move that limit about.
    For prices that rise by a factor `stretch`, points are added to carry the close steps that far,
    and among the savings that buy such homes: were those coarse, demand would fall in stairs.
    """
    steps, usual_debt = round(_MORTGAGE_DEBT_SHARE * points) - 1, min(usual_debt, max_debt)
    further = int(steps * np.log(min(stretch, max_debt / usual_debt)))
    depth = np.arange(steps + further, -1, -1) / steps
    debt = usual_debt * np.where(depth < 1, depth, np.exp(depth - 1))
    debt += (max_debt - debt[0]) * (depth - further / steps).clip(0) ** _TAIL_POWER
    height = np.linspace(0, 1, round((points - steps - 1) * (1 + np.log(stretch))))
    height *= (1 + _NEAR_ZERO) * height / (height + _NEAR_ZERO)
    height *= np.arcsinh(max_savings / _MORTGAGE_SAVINGS_SCALE)
    deposits = np.arcsinh(usual_debt * np.array([stretch**-0.5, stretch]) / _MORTGAGE_SAVINGS_SCALE)
    return np.concatenate(
        [0.0 - debt, _MORTGAGE_SAVINGS_SCALE * np.sinh(_filled_in(height, *deposits))]
    )


def _filled_in(points: Floats, low: float, high: float) -> Floats:
    """Respace the points, adding enough that no step from `low` to `high` is too wide."""
    within = np.diff(points.clip(low, high))
    counts = 1 + within * (1 / _WIDEST_DEPOSIT_STEP - 1 / np.diff(points)).clip(0)
    places = np.append(0, counts.cumsum())
    return np.interp(np.linspace(0, places[-1], round(places[-1]) + 1), places, points)


@inlined
def segment_near(points: Floats, x: float, guess: int) -> int:
    """Return the last segment of `points` that starts at or below `x`, walking from a guess."""
    k = guess
    while k < len(points) - 2 and points[np.uint64(k + 1)] <= x:
        k += 1
    while k > 0 and points[np.uint64(k)] > x:
        k -= 1
    return k


@inlined
def segment_of(points: Floats, x: float) -> int:
    """Return the same segment as `segment_near`, by bisection without branches."""
    k, remaining = 0, len(points) - 1
    while remaining > 1:
        half = remaining >> 1
        k += half * (points[np.uint64(k + half)] <= x)
        remaining -= half
    return k


@inlined
def share_along(points: Floats, k: int, x: float) -> float:
    """Return how far `x` lies along segment `k`, from 0 to 1."""
    low, high = points[np.uint64(k)], points[np.uint64(k + 1)]
    return min(max((x - low) / (high - low), 0.0), 1.0) if high > low else 0.0


@inlined
def add_lottery(masses: Floats, k: int, share: float, mass: float) -> None:
    """Split `mass` between the ends of segment `k`, keeping its mean position."""
    upper = mass * share
    masses[np.uint64(k)] += mass - upper
    masses[np.uint64(k + 1)] += upper


@inlined
def place_of(grid: Floats, position: Lanes) -> Lanes:
    """Return each lane's place."""
    place = spread(0.0)
    for k in range(segment_of(grid, least(position)), segment_of(grid, most(position)) + 1):
        place = where(grid[k] <= position, k + share_along(grid, k, position), place)
    return place


@inlined
def points_around(lowest: Lanes, highest: Lanes, points: int) -> tuple[Any, Any]:
    """Return the range of the grid points that lie beside any place between these."""
    # In this order, `max` and `min` also bring a NaN within the grid.
    start, stop = max(0.0, least(lowest)), min(points - 2.0, most(highest))
    return np.uint64(int(min(start, points - 2.0))), np.uint64(int(max(stop, 0.0)) + 2)


@inlined
def lottery_weight(place: Lanes, point: int) -> Lanes:
    """Return a point's share in the lottery that has the place as its mean (Young 2010)."""
    return max(1.0 - abs(place - signed(point)), 0.0)


@inlined
def span(start: int, stop: int) -> range:
    """Return a range of unsigned indices."""
    return range(np.uint64(start), np.uint64(stop))
