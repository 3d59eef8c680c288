"""The model's counterparts of the targets: on a solved path, and in a cheap stand-in for it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from abm.arrays import Floats
from abm.economy.ages import AGES, ENTRY_AGE, LIFE
from abm.economy.budget import Budget, Conditions
from abm.economy.choices import menu_of
from abm.economy.economy import Economy, reported_years
from abm.equilibrium.outcomes import holdings
from abm.equilibrium.solve import Equilibrium
from abm.equilibrium.steady import stationary_life
from abm.experiments.levers import largest_dwelling
from abm.experiments.targets import Target
from abm.results.tables import share
from abm.solver.cohort import CohortSolver


class BaseYear:
    """One year of a solved path."""

    def __init__(self, equilibrium: Equilibrium, year: int, targets: Sequence[Target]) -> None:
        period = year - int(reported_years(equilibrium.economy.scenario)[0])
        behaviour, opening = equilibrium.behaviour, equilibrium.opening.path.conditions
        self._targets, self._economy = targets, equilibrium.economy.at([period])
        self._conditions = equilibrium.path.conditions.at([period])
        self._rental_yield = opening.rent / opening.price
        self.values = self._measure(
            self._economy, self._conditions, behaviour.flows[period], behaviour.debt[period]
        )
        """The true counterpart of each target."""

    def stand_in(self, changes: Mapping[str, Any]) -> Floats:
        """Return the counterparts among people who live all their lives in this year's conditions.

        That takes one cohort in place of a whole path. Prices keep their ratio to the opening ones,
        and rents are those of a market that expects no gains, as these people do.
        """
        economy = self._economy.with_settings(dict(changes))
        price = self._conditions.price * _opening_prices(economy) / _opening_prices(self._economy)
        conditions = self._conditions._replace(price=price, rent=price * self._rental_yield)
        life = stationary_life(economy, conditions, CohortSolver(menu_of(economy), len(AGES)))
        held = holdings(life.solver.menu, life.budget, life.records)
        return self._measure(economy, conditions, held.flows[:LIFE], held.debt[:LIFE])

    def _measure(
        self, economy: Economy, conditions: Conditions, flows: Floats, debt: Floats
    ) -> Floats:
        """`flows` [age, choice] and `debt` [age] are means for a household."""
        ladder, people, rows = (
            economy.ladder,
            economy.timeline.people[0, :LIFE],
            np.zeros(LIFE, int),
        )
        budget = Budget(economy, rows, np.arange(LIFE), conditions.at(rows))
        income = (budget.earnings + budget.pensions) @ economy.types.shares
        housed, owns = ladder.target != ladder.lodging, ladder.owns[ladder.target]
        large = ladder.occupied[:, ladder.dwellings.index(largest_dwelling(economy.scenario))]
        home_values = flows @ ladder.owned[ladder.target] @ conditions.price[0]
        mean_income = np.average(income, weights=people)
        parts_and_wholes = {
            "ownership": (flows @ owns, flows @ housed),
            "large_homes": (flows @ large, flows @ housed),
            "mobility": (flows @ (ladder.moves & housed), flows @ housed),
            "price_to_income": (home_values / mean_income, flows @ owns),
            "debt_to_income": (debt, income),
        }
        sums = []
        for target in self._targets:
            ages = np.subtract(target.ages, ENTRY_AGE)
            sums.append([people[ages] @ mean[ages] for mean in parts_and_wholes[target.measure]])
        return share(*np.transpose(sums))


def _opening_prices(economy: Economy) -> Floats:
    return np.array([dwelling.price for dwelling in economy.scenario.dwellings.values()])
