"""One year's households as the market-maker meets them: asked for bids, and then settled."""

from collections.abc import Callable

import numpy as np

from abm.agents import decisions
from abm.agents.bids import make_bids
from abm.agents.chance import Purpose, key
from abm.agents.households import Columns
from abm.agents.settlement import Settlement, settle
from abm.arrays import Floats, Ints
from abm.economy.ages import AGES, LIFE
from abm.economy.budget import Budget
from abm.economy.choices import terms_of
from abm.solver.problem import Menu
from abm.solver.threads import in_parallel, thread_count

_HOUSEHOLDS_PER_TASK = 200_000
_FEW = 4000  # not worth waking a thread for


def by_ages(work: Callable[[Ints], None], load: float) -> None:
    """Share the ages among threads. `load` is about how many households' decisions it takes."""
    tasks = min(thread_count() * (1 + int(load) // _HOUSEHOLDS_PER_TASK), LIFE)
    if load < _FEW:
        work(np.arange(LIFE))
    else:
        in_parallel(work, [np.arange(first, LIFE, tasks) for first in range(tasks)])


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
        ladder = budget.ladder
        self.book = decisions.Book(
            taste=key(seed, year, Purpose.TASTE),
            bereavement=key(seed, year, Purpose.BEREAVEMENT),
            easing=menu.taste_scale * np.log(menu.event_odds),
            exposure=np.zeros(len(menu.target)),
            like_staying=ladder.moves & (ladder.rung[ladder.origin] == ladder.rung[ladder.target]),
            choices=np.zeros(households.size, dtype=np.uint16),
            reaches=np.zeros(households.size, dtype=np.float32),
            takers=np.zeros((len(AGES), len(menu.target)), dtype=np.int64),
        )
        self._opening_price = budget.conditions.price[0]
        self._radius = 0.0

    def open(self, ahead: Floats, rent_per_price: float) -> None:
        """Ask everyone at the opening quote. Rents move by `rent_per_price` with prices."""
        change = np.diag(self._opening_price)[:, None]
        payments = self.budget.bills(change, rent_per_price * change).net_payment
        self.book.exposure[:] = abs(payments[:, 0]).sum(axis=0)

        self.ahead = ahead
        by_ages(lambda ages: self._ask(ages, decisions.OPENING), max(self.households.size, _FEW))

    @property
    def demand(self) -> Floats:
        """The dwellings that households want at the latest quote."""
        return self.book.takers.sum(axis=0) @ self.budget.ladder.occupied

    def quote(self, price: Floats, rent: Floats, *, ask_everyone: bool = False) -> None:
        """Ask again, at these prices, all whose answer could have changed."""
        self.terms = self.terms._replace(
            payment=self.budget.bills(price, rent).net_payment,
            floor=self.budget.floor(price),
            resale=self.budget.resale(price),
        )
        # Those asked at an earlier, farther quote must be asked again too.
        distance = np.inf if ask_everyone else abs(price / self._opening_price - 1).max()
        self._radius = max(self._radius, float(distance))
        load = self.households.size * min(1.0, 0.03 + 40 * self._radius)
        by_ages(lambda ages: self._ask(ages, self._radius), load)

    def _ask(self, ages: Ints, radius: float) -> None:
        market = self.menu, self.terms, self.ahead, self.plans, self.book
        work = make_bids(self.menu), decisions.make_group(self.menu)
        decisions.ask(*market, self.households, self.bounds, ages, radius, *work)

    def settle(self) -> Settlement:
        """Carry out the choices made at the latest quote."""
        done = Settlement.of(self.menu, self.book.choices)
        market = self.menu, self.terms, self.plans, self.households, self.bounds
        by_ages(
            lambda ages: settle(*market, ages, done, make_bids(self.menu)), self.households.size / 3
        )
        return done
