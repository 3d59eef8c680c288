"""The stable population of equation 1, in five-year age groups. All immigrants arrive at 20."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from abm.arrays import Floats
from abm.papers.xu.parameters import BIRTHS_PER_THOUSAND_WOMEN, PERIOD, SURVIVORS

_CHILD_GROUPS = 4
_SURVIVAL = np.append(np.divide(SURVIVORS[1:], SURVIVORS[:-1]), 0.0)
AGES = PERIOD * np.arange(_CHILD_GROUPS, len(SURVIVORS))
ADULT_SURVIVAL = _SURVIVAL[_CHILD_GROUPS:]


@dataclass(frozen=True, eq=False)
class Population:
    immigration_rate: float
    growth: float
    """Per period."""
    shares: Floats
    """Of adults, by age. They already allow for deaths."""


def with_immigration(rate: float) -> Population:
    projection = np.diag(_SURVIVAL[:-1], k=-1)
    # A yearly rate per woman in a five-year matrix of people: only that gives the paper's note 7.
    projection[0] = np.divide(BIRTHS_PER_THOUSAND_WOMEN, 1000)
    projection[_CHILD_GROUPS] += rate
    factor = float(np.linalg.eigvals(projection).real.max())
    sizes = SURVIVORS[_CHILD_GROUPS:] / factor ** np.arange(len(AGES))
    return Population(rate, factor - 1, sizes / sizes.sum())


def with_growth(yearly: float) -> Population:
    growth = (1 + yearly) ** PERIOD - 1
    return with_immigration(brentq(lambda rate: with_immigration(rate).growth - growth, 0, 1))
