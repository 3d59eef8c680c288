"""Households and landlords who project the present, so that each year clears on its own.

They expect today's taxes, pensions, mortality and inheritances to last. Prices and rents are
expected to stay as they are, after growing for some years by a share of their recent trend.
"""

import numpy as np

from abm.arrays import Floats
from abm.economy.ages import AGES, LIFE
from abm.economy.budget import Budget, Conditions
from abm.economy.cash_flows import holding_cost
from abm.economy.choices import givens_of, menu_of
from abm.economy.credit import bond_price
from abm.economy.economy import Economy
from abm.economy.supply import landlord_rent
from abm.equilibrium.markets import AMENITY_SCALE, MarketPath, Markets, legacy_of, savers_return
from abm.equilibrium.passes import Behaviour, Continuum
from abm.equilibrium.roots import find_root, require_root
from abm.equilibrium.steady import SteadyState, opening_on_curve
from abm.progress import Progress
from abm.solver.lone import LoneCohort

TREND_WINDOW = 10
_BASE_TOLERANCE = 5e-4  # of the base year's log prices; each year's own search leaves some noise
_MOST_HISTORIES = 25


class MyopicYears:
    """Clears one year after another, and fills `behaviour` as it goes."""

    def __init__(self, economy: Economy, opening: SteadyState, behaviour: Behaviour) -> None:
        expectations = economy.scenario.expectations
        self.economy, self.opening, self.behaviour = economy, opening.opening, behaviour
        self.trend_share = expectations.trend_share * (expectations.kind == "trend")
        self.trend_years = expectations.trend_years if self.trend_share else 0
        self.menu, self.legacy = menu_of(economy), opening.legacy
        self.prices = [opening.path.conditions.price[0]] * (TREND_WINDOW + 1)
        self.solutions = [opening.unknowns] * 2
        self.jacobian: Floats | None = None

    def learn(self, economy: Economy) -> None:
        """Go on in another economy, whose past is the same."""
        old, new = (Markets(each, self.opening) for each in (self.economy, economy))
        self.solutions = [new.adopt(unknowns, old) for unknowns in self.solutions]
        self.economy, self.jacobian = economy, None
        self.menu = menu_of(economy)

    def clear(self, period: int) -> tuple[MarketPath, Floats, Floats, int]:
        """Return the period's market, its households' outcomes, its residuals and the passes."""
        growth = (self.prices[-1] / self.prices[-1 - TREND_WINDOW]) ** (1 / TREND_WINDOW) - 1
        today = self.economy.at([period])
        markets = Markets(today, self.opening, self.legacy, trend=self.trend_share * growth)
        closing, ages = np.zeros((LIFE, *self.menu.shape)), np.arange(len(AGES))
        continuum = Continuum(
            self.economy.at([period] * (self.trend_years + 1)),
            self.legacy.distributions,
            self.behaviour.between(period, period + 1)._replace(distributions=[closing]),
        )
        latest: list[Floats] = []

        def evaluate(unknowns: Floats) -> Floats:
            path = markets.path(unknowns)
            expected = self._expected(today, path)
            lasting = Budget(today, 0 * ages, ages, expected.at(0 * ages - 1))
            terminal = LoneCohort(self.menu, givens_of(lasting)).continuation()
            gain = savers_return(self.legacy, path)
            latest[:] = [continuum.totals(expected, terminal, gain=gain)[:1]]
            return markets.residuals(path, latest[0])

        settings = self.economy.scenario.solver
        search = find_root(
            evaluate,
            2 * self.solutions[-1] - self.solutions[-2],
            self.jacobian,
            tolerance=settings.tolerance,
            max_evaluations=settings.max_passes,
        )
        require_root(search, settings.tolerance, markets.names, today.timeline.years)
        path = markets.path(search.unknowns)
        bond = bond_price(today.scenario.macro, today.timeline.years, path.conditions.interest)
        if self.behaviour.distributions[period] is not None:
            self.behaviour.distributions[period][:] = closing
        self.legacy = legacy_of(today, 0, closing, path, float(path.estates[0] / bond[0]))
        self.prices.append(path.conditions.price[0])
        self.solutions.append(search.unknowns)
        self.jacobian = search.jacobian
        return path, latest[0], search.residuals, search.evaluations

    def _expected(self, today: Economy, path: MarketPath) -> Conditions:
        """Return the conditions expected from today, up to those that are expected to last."""
        steps = np.arange(self.trend_years + 1)
        conditions, years = path.conditions.at(0 * steps), today.timeline.years
        price = conditions.price * (path.next_price / path.conditions.price) ** steps[:, None]
        bond = bond_price(today.scenario.macro, years, path.conditions.interest)
        next_price = np.vstack([price[1:], price[-1:]])
        rent = landlord_rent(price, next_price, holding_cost(today.scenario, years), bond)
        return conditions._replace(price=price, rent=rent * (conditions.rent / path.user_cost))


def myopic_opening(economy: Economy, guess: SteadyState, progress: Progress) -> SteadyState:
    """Return the opening state on the curves from which history leads to the stated prices."""
    origin, anchor, menu = guess.opening, guess.opening.anchor, menu_of(economy)
    latest, count = [guess], len(anchor.price)
    ends = np.cumsum([count, count, len(anchor.let_share), len(anchor.amenity)])

    def evaluate(moves: Floats) -> Floats:
        stock, rent, let_share, amenity = np.split(moves[0], ends[:-1])
        moved = anchor._replace(
            stock=anchor.stock * np.exp(stock),
            rent=anchor.rent * np.exp(rent),
            let_share=anchor.let_share + let_share,
            amenity=anchor.amenity + amenity / AMENITY_SCALE,
        )
        latest[:] = [opening_on_curve(economy, origin._replace(anchor=moved), latest[0])]
        market = MyopicYears(
            economy, latest[0], Behaviour.empty(menu, economy.base_period + 1, False)
        )
        for period in range(economy.base_period + 1):
            progress("Placing the supply curve", f"year {economy.population.years[period]}")
            path, totals, _, _ = market.clear(period)
        gaps = [np.log(path.conditions.price / anchor.price), np.log(path.user_cost / moved.rent)]
        shares = Markets(economy, origin).share_gaps(totals)[:, : len(amenity)]
        return np.hstack([*gaps, path.let_share - moved.let_share, shares])

    # More supply lowers price and rent alike; the rent of the vacancy curve does little else.
    slopes = -np.eye(ends[-1])
    slopes[: 2 * count, :count] = np.tile(-np.eye(count) / (1 + economy.supply.elasticity), (2, 1))
    tolerance = max(_BASE_TOLERANCE, economy.scenario.solver.tolerance)
    search = find_root(
        evaluate,
        np.zeros((1, ends[-1])),
        slopes,
        tolerance=tolerance,
        max_evaluations=_MOST_HISTORIES,
    )
    markets = Markets(economy, origin)
    names = 2 * markets.names[:count] + markets.names[markets.letting.start : markets.entering.stop]
    require_root(search, tolerance, names, ["the base year"])
    return latest[0]
