"""One year of the backward recursion: `choose`, then `expect`."""

import numpy as np

from abm.arrays import Floats
from abm.solver.compiled import inlined, kernel, step
from abm.solver.elementary import utility
from abm.solver.grids import segment_near, share_along
from abm.solver.problem import STAY, TIE, Menu, Terms
from abm.solver.saving import find_savings
from abm.solver.scratch import CHANCE, PLACE, SLOPE, UNAFFORDABLE, VALUE, Scratch
from abm.solver.single import ONE, ZERO, exp, log, single

_NEGLIGIBLE = single(-30)  # smaller log weights become exact zeros: subnormal numbers are slow


@kernel
def choose(
    menu: Menu, terms: Terms, row: int, ahead: Floats, now: Floats, policy: Floats, work: Scratch
) -> None:
    """Fill `now` and the year's `policy` from `ahead`."""
    find_savings(menu, terms, row, ahead, policy[PLACE], work)
    types = len(menu.transition)
    for state in range(len(menu.first)):
        first = menu.first[state]
        best = work.best[: types * (len(menu.grid) - first)]
        _find_best(menu, terms.utility[row], state, best, work)
        _weigh(menu, state, best, policy[CHANCE], work)
        _logit(menu, state, len(best), terms.event_chance[row], policy[CHANCE], work)
        gains, slopes = work.sums[2], work.sums[3]
        for kind in range(types):
            value, slope = now[VALUE, kind, state, first:], now[SLOPE, kind, state, first:]
            for i in range(len(value)):
                slot = np.uint64(i * types + kind)
                value[i], slope[i] = best[slot] + gains[slot], slopes[slot]


@step
def _find_best(menu: Menu, utility: Floats, state: int, best: Floats, work: Scratch) -> None:
    """Total each choice's value, keep only the best within each option, and find the very best."""
    start, stop, at = menu.choices_from[state], menu.choices_from[state + 1], menu.slots_from
    for i in range(len(best)):
        best[i] = UNAFFORDABLE
    for choice in range(start, stop):
        total, twin = work.total[at[choice] : at[choice + 1]], at[work.twins[choice]]
        later, current, reluctance = work.later[twin:], work.current[twin:], work.reluctance
        bonus, moves = utility[choice], 1.0 * (menu.option[choice] != STAY)
        for i in range(len(total)):
            total[i] = later[i] + current[i] + bonus - moves * reluctance[i]
        for earlier in range(start, choice):
            if menu.option[earlier] == menu.option[choice]:
                _drop_worse(work.total[at[earlier] : at[earlier + 1]], total)
        for i in range(len(total)):
            best[i] = total[i] if total[i] > best[i] else best[i]


@inlined
def _drop_worse(earlier: Floats, later: Floats) -> None:
    for i in range(min(len(earlier), len(later))):
        later_wins = later[i] > earlier[i] + TIE
        earlier[i] = UNAFFORDABLE if later_wins else earlier[i]
        later[i] = later[i] if later_wins else UNAFFORDABLE


@step
def _weigh(menu: Menu, state: int, best: Floats, weights: Floats, work: Scratch) -> None:
    """Find each choice's logit weight. `sums` gets those of staying and moving, and the slopes."""
    at, sharpness = menu.slots_from, 1.0 / menu.taste_scale
    for part in range(4):
        total = work.sums[part]
        for i in range(len(best)):
            total[i] = ZERO
    for choice in range(menu.choices_from[state], menu.choices_from[state + 1]):
        weight, value = weights[at[choice] : at[choice + 1]], work.total[at[choice] :]
        for i in range(len(weight)):
            weight[i] = (value[i] - best[i]) * sharpness
        moves = int(menu.option[choice] != STAY)
        total, slopes = work.sums[moves], work.sums[2 + moves]
        slope = work.slope[at[work.twins[choice]] :]
        for i in range(len(weight)):
            found = exp(weight[i]) if weight[i] > _NEGLIGIBLE else ZERO
            weight[i] = found
            total[i] += found
            slopes[i] += found * slope[i]


@step
def _logit(menu: Menu, state: int, size: int, event: float, chances: Floats, work: Scratch) -> None:
    """Turn weights into chances, averaging over whether an event occurs.

    The last two rows of `sums` are left with what the taste shocks add to value, and the slope.
    """
    staying, moving, third, fourth = work.sums[0], work.sums[1], work.sums[2], work.sums[3]
    odds, stir, scale = single(menu.event_odds[state]), single(event), single(menu.taste_scale)
    for i in range(size):
        calm, stirred = staying[i] + moving[i], staying[i] + odds * moving[i]
        gain = scale * ((ONE - stir) * log(calm) + stir * log(stirred))
        calm, stirred = (ONE - stir) / calm, stir / stirred
        to_stay, to_move = calm + stirred, calm + odds * stirred
        slope = to_stay * third[i] + to_move * fourth[i]
        staying[i], moving[i], third[i], fourth[i] = to_stay, to_move, gain, slope
    for choice in range(menu.choices_from[state], menu.choices_from[state + 1]):
        chance = chances[menu.slots_from[choice] : menu.slots_from[choice + 1]]
        factor = work.sums[int(menu.option[choice] != STAY)]
        for i in range(len(chance)):
            chance[i] *= factor[i]


@inlined
def place_windfall(grid: Floats, windfall: float, work: Scratch) -> None:
    """Find where each grid point lands after a windfall."""
    k = 0
    for i in range(len(grid)):
        k = segment_near(grid, grid[i] + windfall, k)
        work.segments[i], work.shares[i] = k, share_along(grid, k, grid[i] + windfall)


@inlined
def type_chance(menu: Menu, mixing: float, before: int, after: int) -> float:
    return mixing * menu.transition[before, after] + (1.0 - mixing) * (before == after)


@kernel
def expect(menu: Menu, terms: Terms, row: int, now: Floats, ahead: Floats, work: Scratch) -> None:
    """Fill the previous year's `ahead` from this year's `now`, over death, type and windfall."""
    types, alive = len(menu.transition), terms.discount[row] * terms.survival[row]
    if alive > 0.0 and terms.windfall_chance[row] > 0.0:
        _average_over_windfall(menu, terms.windfall_chance[row], terms.windfall[row], now, work)
        now = work.spare
    for state in range(len(menu.first)):
        _warm_glow(menu, terms, row, state, work.glow)
        for part in range(2):
            glow = work.glow[part]
            for kind in range(types):
                total = ahead[part, kind, state]
                for i in range(len(total)):
                    total[i] = glow[i]
    # All states in one loop: the points that a state cannot hold cost less than shorter loops.
    for part in range(2):
        for kind in range(types):
            total = ahead[part, kind].reshape(-1)
            for after in range(types):
                weight = alive * type_chance(menu, terms.mixing[row], kind, after)
                if weight > 0.0:
                    source = now[part, after].reshape(-1)
                    for i in range(len(total)):
                        total[i] += weight * source[i]


@step
def _average_over_windfall(
    menu: Menu, lucky: float, windfall: float, now: Floats, work: Scratch
) -> None:
    place_windfall(menu.grid, windfall, work)
    segments, shares, one = work.segments, work.shares, np.uint32(1)
    for kind in range(len(menu.transition)):
        for state in range(len(menu.first)):
            value, slope = now[VALUE, kind, state], now[SLOPE, kind, state]
            mean, mean_slope = work.spare[VALUE, kind, state], work.spare[SLOPE, kind, state]
            for i in range(np.uint64(menu.first[state]), np.uint64(len(mean))):
                k, high = segments[i], lucky * shares[i]
                low, same = lucky - high, 1.0 - lucky
                mean[i] = same * value[i] + low * value[k] + high * value[k + one]
                mean_slope[i] = same * slope[i] + low * slope[k] + high * slope[k + one]


@step
def _warm_glow(menu: Menu, terms: Terms, row: int, state: int, glow: Floats) -> None:
    weight = terms.discount[row] * (1.0 - terms.survival[row]) * menu.bequest_weight
    shift, risk_aversion = menu.bequest_shift, menu.risk_aversion
    of_nothing = utility(shift, risk_aversion)[0]
    resale, grid, value, slope = terms.resale[row, state], menu.grid, glow[VALUE], glow[SLOPE]
    for i in range(len(grid)):
        estate = grid[i] + resale
        level, marginal = utility(shift + (estate if estate > 0.0 else 0.0), risk_aversion)
        value[i] = weight * (level - of_nothing)
        slope[i] = weight * marginal if estate >= 0.0 else 0.0
