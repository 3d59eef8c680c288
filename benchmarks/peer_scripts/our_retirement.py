"""dcegm's retirement model, solved by our Euler inversion and upper envelope.

Each period a worker works on or retires for good, with Gumbel taste shocks. Work costs utility and
pays a lognormal wage a period later. Income thus depends on both the shock and the last choice,
which `Terms` cannot state, so a short loop takes the place of `CohortSolver`. It uses one thread.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.solver.compiled import allocating_kernel, inlined, kernel
from abm.solver.elementary import add_utility, exp, log, utility
from abm.solver.envelope import (
    CASH,
    INVERSE_WIDTH,
    ONSET,
    OUTLAY,
    PLAN_ROWS,
    best_saving,
    between,
    continuation,
    make_plan,
)

WORK, RETIRE = 0, 1
CONSUMPTION, VALUE, SLOPE = 0, 1, 2


class Model(NamedTuple):
    grid: Floats  # savings with next period's interest
    wages: Floats  # [period, node] for the work of the period before
    weights: Floats  # [node]
    price: float  # today, of a unit on the grid
    discount: float
    risk_aversion: float
    work_cost: float
    taste_scale: float
    least_cash: float


def model_of(given: Mapping[str, Any]) -> Model:
    """Read the model as dcegm states it."""
    ages = given["first_age"] + np.arange(given["periods"])[:, None]
    shocks = given["income_shock_mean"] + given["income_shock_std"] * np.array(given["nodes"])
    trend = given["constant"] + given["exp"] * ages + given["exp_squared"] * ages**2
    return Model(
        grid=(1 + given["interest_rate"]) * np.array(given["savings"]),
        wages=np.exp(trend + shocks),
        weights=np.array(given["weights"]),
        price=1 / (1 + given["interest_rate"]),
        discount=given["discount_factor"],
        risk_aversion=given["rho"],
        work_cost=given["delta"],
        taste_scale=given["taste_shock_scale"],
        least_cash=given["consumption_floor"],
    )


@allocating_kernel
def solve(model: Model) -> Floats:
    """Return the plans by [period, choice], for every period but the last."""
    grid, periods = model.grid, len(model.wages)
    plans = np.zeros((periods - 1, 2, PLAN_ROWS, len(grid)))
    cash, now = np.empty(len(grid)), np.empty((2, 3, len(grid)))
    ahead = np.empty((2, 3, len(grid)))
    for period in range(periods - 1, 0, -1):
        ahead[:] = 0.0
        _face(model, plans, period, RETIRE, 0.0, cash, now[RETIRE])
        for part in (VALUE, SLOPE):
            for i in range(len(grid)):
                ahead[RETIRE, part, i] = model.discount * now[RETIRE, part, i]
        for node, wage in enumerate(model.wages[period]):
            for choice in (WORK, RETIRE):
                _face(model, plans, period, choice, wage, cash, now[choice])
            _add_logit(model, model.discount * model.weights[node], now, ahead[WORK])
        for choice in (WORK, RETIRE):
            plan, value, slope = (
                plans[period - 1, choice],
                ahead[choice, VALUE],
                ahead[choice, SLOPE],
            )
            make_plan(plan, grid, 0, value, slope, model.price, model.price, model.risk_aversion)
    return plans


@kernel
def follow_plan(model: Model, plan: Floats, cash: Floats, now: Floats) -> None:
    """Fill consumption, and the value of what is saved, at rising levels of cash."""
    grid, onset, highest = model.grid, plan[ONSET], 0
    consumption, value, top = now[CONSUMPTION], now[VALUE], len(grid) - 2
    below, last = _whole_value(model, plan, top, 0.0), _whole_value(model, plan, top, 1.0)
    for i in range(len(cash)):
        while highest < top and onset[highest + 1] <= cash[i]:
            highest += 1
        if cash[i] > plan[CASH, top + 1]:
            # The grid is too short for this model, so the rule beyond it matters. We take dcegm's:
            # consumption and the whole value go on along the line through their last two points.
            k, t = top, (cash[i] - plan[CASH, top]) * plan[INVERSE_WIDTH, top]
            spent = cash[i] - between(plan[OUTLAY], k, t)
            value[i] = below + t * (last - below) - utility(spent, model.risk_aversion)[0]
        else:
            k, t, _ = best_saving(plan, grid, cash[i], 0.0, highest, model.risk_aversion)
            value[i] = continuation(plan, k, t)
        consumption[i] = cash[i] - between(plan[OUTLAY], k, t)


@inlined
def _whole_value(model: Model, plan: Floats, k: int, t: float) -> float:
    spent = between(plan[CASH], k, t) - between(plan[OUTLAY], k, t)
    return utility(spent, model.risk_aversion)[0] + continuation(plan, k, t)


@kernel
def _face(
    model: Model, plans: Floats, period: int, choice: int, wage: float, cash: Floats, now: Floats
) -> None:
    """Fill a choice's consumption, value and slope at each grid point, before the cost of work."""
    for i in range(len(cash)):
        cash[i] = max(model.grid[i] + wage, model.least_cash)
        now[CONSUMPTION, i], now[VALUE, i], now[SLOPE, i] = cash[i], 0.0, 0.0
    if period < len(plans):
        follow_plan(model, plans[period, choice], cash, now)
    add_utility(now[CONSUMPTION], model.risk_aversion, now[VALUE], now[SLOPE])


@inlined
def _add_logit(model: Model, weight: float, now: Floats, ahead: Floats) -> None:
    work, retire, value, slope = now[WORK], now[RETIRE], ahead[VALUE], ahead[SLOPE]
    for i in range(len(value)):
        odds = exp((work[VALUE, i] - model.work_cost - retire[VALUE, i]) / model.taste_scale)
        value[i] += weight * (retire[VALUE, i] + model.taste_scale * log(1.0 + odds))
        slope[i] += weight * (retire[SLOPE, i] + odds * work[SLOPE, i]) / (1.0 + odds)


def consumption_at(model: Model, cash: Floats) -> Floats:
    """Return consumption by [period, choice, cash]."""
    plans = solve(model)
    found = np.empty((len(plans), 2, 3, len(cash)))
    for index in np.ndindex(len(plans), 2):
        follow_plan(model, plans[index], cash, found[index])
    return found[:, :, CONSUMPTION]
