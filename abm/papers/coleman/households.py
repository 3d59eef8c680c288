"""The household's problem: four stages of life, each with one lump sum of spending and one home.

Utility is the sum over stages of years x discount x (log annual consumption + the home's
benefit). Given the homes, the best spending has a closed form, so every household tries every
pattern of homes and keeps the best. Arrays run over [household, pattern].
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats, Ints

PARENTS, RENTED, FLAT, HOUSE = range(4)

PATTERNS = np.array(
    [
        homes
        for homes in product(range(4), (RENTED, FLAT, HOUSE), (FLAT, HOUSE), (FLAT, HOUSE))
        if homes[0] <= homes[1] <= homes[2] >= homes[3]
    ]
)
"""The paper's 23 ways up the ladder, as [pattern, stage]. Only retirees move down."""


class Stage(NamedTuple):
    """The terms of one stage, in lump sums at its start."""

    weight: float
    """Years times the discount factor."""
    cash: Floats
    """Income, inheritance and the sale of the last home, less the rent or price of this one."""
    debt_limit: Floats | float
    saving_return: Floats | float
    """Gross, up to the next stage. At most `debt_return`, since savers are taxed."""
    debt_return: float


@dataclass(frozen=True)
class Plans:
    """Each household's best plan. `homes`, `spending` and `assets` run over [household, stage]."""

    homes: Ints
    spending: Floats
    assets: Floats
    utility: Floats


def best_plans(stages: Sequence[Stage], years: Floats, benefits: Floats) -> Plans:
    """Choose homes and spending. Utility is minus infinity if no pattern can be afforded."""
    spending, assets = _spend(stages)
    utility = sum(
        stage.weight * (np.log(np.where(spent > 0, spent / length, np.nan)) + benefits[homes])
        for stage, spent, length, homes in zip(stages, spending, years, PATTERNS.T, strict=True)
    )
    values = np.where(np.isnan(utility), -np.inf, utility)
    chosen = np.arange(len(values)), values.argmax(axis=1)
    return Plans(
        homes=PATTERNS[chosen[1]],
        spending=np.column_stack([spent[chosen] for spent in spending]),
        assets=np.column_stack([held[chosen] for held in assets]),
        utility=values[chosen],
    )


def _spend(stages: Sequence[Stage]) -> tuple[list[Floats], list[Floats]]:
    spending, assets = [], []
    carried: Floats | float = 0.0
    for index, stage in enumerate(stages):
        cash = stage.cash + carried
        spending.append(stage.weight * _spending_rate(stages[index:], cash, stage.weight, 1.0))
        assets.append(cash - spending[-1])
        carried = assets[-1] * np.where(assets[-1] > 0, stage.saving_return, stage.debt_return)
    return spending, assets


def _spending_rate(
    stages: Sequence[Stage], wealth: Floats, weight: float, growth: Floats | float
) -> Floats:
    """Return the present value of spending per unit of weight.

    Log utility keeps it constant over stages that are linked by saving or by unconstrained debt.
    `wealth` and `weight` are totals over the stages linked so far, up to the first of `stages`,
    and `growth` is the return compounded over them. The household then saves if it would at the
    saver's return, borrows (up to its limit) if it would at the borrower's, or does neither.
    """
    stage, *later = stages
    neither = wealth / weight
    if not later:
        return neither
    saving, borrowing = (
        _spending_rate(later, wealth + later[0].cash / grown, weight + later[0].weight, grown)
        for grown in (growth * stage.saving_return, growth * stage.debt_return)
    )
    at_limit = neither + stage.debt_limit / (growth * weight)
    return np.where(saving <= neither, saving, np.minimum(np.maximum(borrowing, neither), at_limit))
