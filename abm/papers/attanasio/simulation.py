"""Simulate lives. Each household chooses afresh at its own exact position, off the grid."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import qmc

from abm.arrays import Floats, Ints
from abm.papers.attanasio.economy import AGES, housing_services, make_rules
from abm.papers.attanasio.kernels import FLAT, HOUSE, NONE, TENURES, People, draw, live
from abm.papers.attanasio.parameters import Parameters
from abm.papers.attanasio.solution import Solution


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Lives:
    """Simulated histories. Each array is [age from 22 to 80, household], after that year's move."""

    parameters: Parameters
    income: Floats
    house_price: Floats
    tenure: Ints
    """0 for no home of one's own, 1 for a flat and 2 for a house."""
    position: Floats
    """Savings, or a mortgage if negative, before next year's interest."""
    consumption: Floats
    insolvencies: int
    """How often a household gave up its home and its debt."""

    @property
    def profiles(self) -> pd.DataFrame:
        """Means by age. `quantity` counts a flat as `flat_price_ratio` of a house."""
        flat, house = ((self.tenure == tenure).mean(axis=1) for tenure in (FLAT, HOUSE))
        means = {
            "ownership": flat + house,
            "flat": flat,
            "house": house,
            "quantity": self.parameters.flat_price_ratio * flat + house,
            "consumption": self.consumption.mean(axis=1),
            "income": self.income.mean(axis=1),
            "position": self.position.mean(axis=1),
        }
        return pd.DataFrame(means, index=pd.Index(AGES, name="age"))

    @property
    def statistics(self) -> pd.Series:
        """Lifetime means, as in Table 10. A move from flat to house is one transaction."""
        after = self.tenure
        before = np.vstack([np.full_like(after[0], NONE), after[:-1]])
        moves = {
            "transactions": (before != after).sum(axis=0).mean(),
            "trade_up_pct": 100 * ((before == FLAT) & (after == HOUSE)).any(axis=0).mean(),
            "downsize_pct": 100 * ((before == HOUSE) & (after == FLAT)).any(axis=0).mean(),
        }
        return pd.concat([self.profiles.mean(), pd.Series(moves)])


def simulate(solution: Solution) -> Lives:
    """Follow `parameters.households` households through life."""
    return simulate_with(solution, solution.parameters.transaction_cost)


def simulate_with(solution: Solution, fee_paid: float, gift: float = 0.0) -> Lives:
    """Simulate with a transaction cost that may not be the one expected, and a gift at 22."""
    given = solution.parameters
    rules, count = make_rules(given), given.households
    people = People(
        income_state=np.zeros(count, dtype=np.int64),
        price_state=np.zeros(count, dtype=np.int64),
        tenure=np.full(count, NONE, dtype=np.int64),
        position=np.full(count, (given.initial_wealth + gift) / rules.gross_interest),
        consumption=np.zeros(count),
        insolvent=np.zeros(count, dtype=bool),
    )
    income, price, position, consumption = np.empty((4, len(AGES), count))
    tenure, insolvencies = np.empty((len(AGES), count), dtype=np.int8), 0
    luck = _luck(count, given.seed)
    for t, (year, ahead) in enumerate(zip(solution._years, solution._ahead, strict=True)):
        draw(year.income_chances.cumsum(axis=1), luck[t, 0], people.income_state)
        draw(year.price_chances.cumsum(axis=1), luck[t, 1], people.price_state)
        live(rules, year, ahead, float(fee_paid), *_grouped(people, given.price_points), people)
        income[t], price[t] = year.income[people.income_state], year.price[people.price_state]
        tenure[t], position[t], consumption[t] = people.tenure, people.position, people.consumption
        insolvencies += int(people.insolvent.sum())
    return Lives(
        parameters=given,
        income=income,
        house_price=price,
        tenure=tenure,
        position=position,
        consumption=consumption,
        insolvencies=insolvencies,
    )


class Utility(NamedTuple):
    """Mean discounted utility, in the part that scales with consumption and the part added."""

    of_consumption: float
    of_housing: float

    @property
    def total(self) -> float:
        return self.of_consumption + self.of_housing


def lifetime_utility(lives: Lives) -> Utility:
    given, power = lives.parameters, 1 - lives.parameters.risk_aversion
    discount, services = given.discount_factor ** np.arange(len(AGES)), housing_services(given)
    scaled = (make_rules(given).weight / power)[lives.tenure] * lives.consumption**power
    added = given.house_benefit * services[lives.tenure]
    return Utility(float(discount @ scaled.mean(axis=1)), float(discount @ added.mean(axis=1)))


def _grouped(people: People, price_points: int) -> tuple[Ints, Ints]:
    """Return an order by state, and where each state ends in it."""
    state = (people.income_state * price_points + people.price_state) * TENURES + people.tenure
    # Rising positions within a state keep each search for the best saving short.
    order = np.argsort(4 * state + np.arctan(people.position))
    counts = np.bincount(state)
    return order, counts[counts > 0].cumsum()


@functools.lru_cache(maxsize=1)
def _luck(households: int, seed: int) -> Floats:
    """Return uniform draws [age, income or price, household]. Sobol points cut the noise."""
    sampler = qmc.Sobol(2 * len(AGES), seed=seed)
    points = sampler.random_base2((households - 1).bit_length())[:households]
    return np.ascontiguousarray(points.T).reshape(len(AGES), 2, households)
