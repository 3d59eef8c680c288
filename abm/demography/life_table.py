"""Life-table arithmetic, and a model of death rates for any life expectancy.

Death rates have age on their last axis. The hazard is constant within each year of age, and
the last age is an open group whose rate is one over the life that remains there.
"""

import numpy as np

from abm.arrays import Floats

OLDEST = 100
AGES = np.arange(OLDEST + 1)
FULL_AGES = np.arange(131)
"""Ages far enough beyond the open group to tell how long its members live."""

# Siler's three hazards, with a logistic in place of Gompertz's curve. Each row is a round-number
# sketch of populations near one life expectancy; levels in between are log-linear.
_LEVELS = np.array([15.0, 45, 60, 70, 76, 84, 94, 120])
_SILER = np.log(
    [  # infant, age 1, background, senescent at 65, senescent slope
        [0.5000, 0.17000, 0.02500, 0.08000, 0.070],
        [0.1600, 0.04000, 0.00600, 0.04200, 0.078],
        [0.0750, 0.01200, 0.00250, 0.02700, 0.085],
        [0.0300, 0.00300, 0.00100, 0.02100, 0.092],
        [0.0110, 0.00080, 0.00060, 0.01500, 0.098],
        [0.0020, 0.00020, 0.00020, 0.00680, 0.115],
        [0.0005, 0.00005, 0.00005, 0.00200, 0.130],
        [0.0001, 0.00001, 0.00001, 0.00007, 0.140],
    ]
)


def survivors(death_rates: Floats) -> Floats:
    """Return the share of newborns who reach each birthday."""
    return np.exp(death_rates - np.cumsum(death_rates, axis=-1))


def years_lived(death_rates: Floats) -> Floats:
    """Return the years that a newborn can expect to live at each age."""
    rates = np.maximum(death_rates, 1e-12)
    dying = -np.expm1(-rates)
    dying[..., -1] = 1
    return survivors(rates) * dying / rates


def life_expectancy(death_rates: Floats) -> Floats:
    """Return life expectancy at the first age."""
    return years_lived(death_rates).sum(axis=-1)


def survival_ratios(death_rates: Floats) -> Floats:
    """Return the chance of being alive at each age, given life at the age before a year ago.

    The first ratio applies to the year's births, and the last to the two oldest groups together.
    """
    lived = years_lived(death_rates)
    before = np.ones_like(lived)
    before[..., 1:] = lived[..., :-1]
    before[..., -1] += lived[..., -1]
    return lived / before


def close_at_oldest(death_rates: Floats) -> Floats:
    """Fold the ages from `OLDEST` up into one open group, keeping life expectancy."""
    closed = death_rates[..., : OLDEST + 1].copy()
    closed[..., OLDEST] = 1 / life_expectancy(death_rates[..., OLDEST:])
    return closed


def model_death_rates(expectancy: Floats) -> Floats:
    """Return death rates [year, FULL_AGES] that give each life expectancy at birth."""
    wanted, position = np.unique(expectancy, return_inverse=True)
    grid = np.linspace(_LEVELS[0], _LEVELS[-1], 211)
    reached = life_expectancy(_siler(grid))
    aim = wanted.astype(float)
    for _ in range(4):  # each pass removes nearly all of the grid's interpolation error
        rates = _siler(np.interp(aim, reached, grid))
        aim += wanted - life_expectancy(rates)
    return rates[position]


def _siler(levels: Floats) -> Floats:
    infant, child, background, at_65, slope = (
        np.exp(np.interp(levels, _LEVELS, column))[:, None] for column in _SILER.T
    )
    odds = at_65 * np.exp(slope * (FULL_AGES - 65))
    young = np.where(FULL_AGES == 0, infant, child * np.exp(-0.55 * (FULL_AGES - 1)))
    return young + background + odds / (1 + odds)
