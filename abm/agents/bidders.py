"""One year's households as the market-maker meets them: asked for bids, and then settled."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from abm.agents import decisions
from abm.agents.chance import GUMBEL, Purpose, key
from abm.agents.households import FAMILY_MARKS, Columns
from abm.arrays import Floats, Ints
from abm.economy.ages import AGES, LIFE
from abm.economy.budget import Budget
from abm.economy.choices import terms_of
from abm.solver.compiled import in_parallel, thread_count
from abm.solver.problem import Menu

_HOUSEHOLDS_PER_TASK = 500_000
_FEW = 4000  # not worth waking a thread for


class Settlement(NamedTuple):
    sums: Floats  # [age, choice, measure], with the measures of `decisions`
    families: Ints  # [age, family marks, state]
    choices: Ints  # [row]
    consumption: Floats  # [row]


def by_ages(work: Callable[[Ints], None], load: float) -> None:
    """Share the ages among threads. `load` is about how many households' decisions it takes."""
    threads = thread_count()
    tasks = threads * (1 + int(load) // _HOUSEHOLDS_PER_TASK)
    if load < _FEW or tasks == 1:
        work(np.arange(LIFE))
    else:
        in_parallel(work, [np.arange(first, LIFE, tasks) for first in range(min(tasks, LIFE))])


class Bidders:
    """`budget` has a row for each age, at the opening quote. `pooled` adds to incomes by age."""

    def __init__(
        self,
        menu: Menu,
        budget: Budget,
        pooled: Floats,
        households: Columns,
        bounds: Ints,
        plans: Floats,
        year: int,
        seed: int,
    ) -> None:
        self.menu, self.budget, self.plans = menu, budget, plans
        self.households, self.bounds = households, bounds
        self.terms = terms_of(budget)._replace(income=budget.income + pooled[:, None])
        self.luck = decisions.Luck(
            key(seed, year, Purpose.TASTE), key(seed, year, Purpose.BEREAVEMENT), GUMBEL
        )
        self.choices = np.zeros(households.size, dtype=np.int16)
        self._reaches = np.zeros(households.size, dtype=np.float32)
        self._takers = np.zeros((len(AGES), len(menu.target)), dtype=np.int64)
        self._opening_price = budget.conditions.price[0]
        self._radius = 0.0
        self._exposure = np.zeros(len(menu.target))

    def open(self, ahead: Floats, rent_per_price: float) -> None:
        """Ask everyone at the opening quote. Rents move by `rent_per_price` with prices."""
        change = np.diag(self._opening_price)[:, None]
        payments = self.budget.bills(change, rent_per_price * change).net_payment
        self._exposure = abs(payments[:, 0]).sum(axis=0)

        def prepare_and_ask(ages: Ints) -> None:
            work = np.empty(ahead.shape[1:])
            decisions.prepare(self.menu, self.terms, ahead, self.plans, ages, work)
            self._ask(ages, -1.0)

        by_ages(prepare_and_ask, max(self.households.size, _FEW))

    @property
    def demand(self) -> Floats:
        """The dwellings that households want at the latest quote."""
        return self._takers.sum(axis=0) @ self.budget.ladder.occupied

    def quote(self, price: Floats, rent: Floats, *, ask_everyone: bool = False) -> None:
        """Ask again, at these prices, all whose answer could have changed."""
        budget, rows = self.budget, len(AGES)
        prices = np.broadcast_to(price, (rows, len(price)))
        self.terms = self.terms._replace(
            payment=budget.bills(prices, np.broadcast_to(rent, prices.shape)).net_payment,
            floor=np.ascontiguousarray(budget.floor(prices)),
            resale=budget.resale(prices),
        )
        # Those asked at an earlier, farther quote must be asked again too.
        distance = np.inf if ask_everyone else abs(price / self._opening_price - 1).max()
        self._radius = max(self._radius, float(distance))
        load = self.households.size * min(1.0, 0.03 + 40 * self._radius)
        by_ages(lambda ages: self._ask(ages, self._radius), load)

    def _ask(self, ages: Ints, radius: float) -> None:
        decisions.ask(
            self.menu,
            self.terms,
            self.plans,
            self._exposure,
            self.luck,
            self.households,
            self.bounds,
            ages,
            self.choices,
            self._reaches,
            radius,
            self._takers,
            np.empty((2, len(self.menu.target))),
        )

    def settle(self) -> Settlement:
        """Carry out the choices made at the latest quote."""
        menu, households = self.menu, self.households
        done = Settlement(
            sums=np.zeros((len(AGES), len(menu.target), decisions.MEASURES)),
            families=np.zeros((len(AGES), FAMILY_MARKS, len(menu.first)), dtype=np.int64),
            choices=self.choices,
            consumption=np.empty(households.size, dtype=np.float32),
        )

        def settle_ages(ages: Ints) -> None:
            decisions.settle(
                menu,
                self.terms,
                self.plans,
                households,
                self.bounds,
                ages,
                self.choices,
                done.consumption,
                done.sums,
                done.families,
            )

        by_ages(settle_ages, households.size / 4)
        return done
