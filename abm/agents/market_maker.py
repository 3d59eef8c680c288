"""The market-maker, who finds each year's prices from the households' bids."""

import mesa
import numpy as np

from abm.agents.auction import Auction
from abm.agents.bidders import Bidders
from abm.agents.households import Columns
from abm.agents.institutions import Builders
from abm.agents.settlement import CONSUMED, COUNT, Settlement
from abm.agents.turnover import Turnover
from abm.agents.user_agents import UserAgents
from abm.agents.world import World
from abm.arrays import Floats
from abm.economy import supply
from abm.economy.budget import Budget
from abm.economy.cash_flows import holding_cost
from abm.economy.landlords import markups
from abm.equilibrium.markets import MarketPath
from abm.errors import ConvergenceError

_ALLOWED_GAP, _ALLOWED_SHARE = 2, 1e-5
"""Demand moves by whole dwellings, so a market clears to this many, plus this share of them."""
_AIM = 0.75  # of that gap


class MarketMaker(mesa.Agent):
    """It quotes prices and, for the landlords, holds every dwelling that no household owns.

    `price`, `rent`, `user_cost`, `vacancy` and `excess` (demand less supply) are the latest, by
    dwelling.
    """

    def __init__(self, model: mesa.Model, world: World, builders: Builders) -> None:
        super().__init__(model)
        self.world = world
        self._builders, anchor = builders, builders.anchor
        self.price, self.rent, self.user_cost = anchor.price, anchor.rent, anchor.rent
        self.vacancy = supply.vacancy(world.economy.housing, anchor, self.rent)
        self.excess = np.zeros_like(self.price)
        self.owner_occupied = self._owned_by(world.households)
        self.quotes_made = 0
        self._auction = Auction(len(self.price))

    def clear(self, bidders: Bidders, user_agents: UserAgents, path: MarketPath) -> None:
        """Move the quotes from the equilibrium path's until the actual bids meet the stock."""
        world, budget = self.world, bidders.budget
        scenario, ladder, count = world.economy.scenario, budget.ladder, len(self.price)
        holding, bond = holding_cost(scenario, budget.years)[0], budget.bank_saving_price[0]
        rent, user_cost = path.conditions.rent[world.period], path.user_cost[world.period]
        next_price, let_share = path.next_price[world.period], path.let_share[world.period]

        def excess(quotes: Floats, ask: bool = True) -> Floats:
            """Return the excess of occupiers of each dwelling, and then of each one's tenants."""
            rise, extra_share = np.exp(quotes[:count]), quotes[count:]
            self.user_cost = user_cost * rise
            self.rent = rent * rise * markups(scenario.landlords, ladder, extra_share)
            self.price = supply.landlord_price(self.user_cost, next_price, holding, bond)
            anchor = self._builders.anchor
            self.vacancy = supply.vacancy(world.economy.housing, anchor, self.user_cost)
            self.quotes_made += 1
            offered = self._builders.offer(self.price) * (1 - self.vacancy)
            offered -= user_agents.demand(self.price, self.rent)
            if ask:
                bidders.quote(self.price, self.rent)
            takers = bidders.takers
            occupiers, tenants = takers @ ladder.occupied, takers @ ladder.let
            let = (let_share + extra_share) * occupiers[ladder.sloped]
            return np.concatenate([occupiers - offered, tenants[ladder.sloped] - let])

        bidders.open((1 + holding) * (rent / user_cost))
        allowed = _ALLOWED_GAP + _ALLOWED_SHARE * min(world.scale, world.households.size)
        opening_gaps = excess(np.zeros(count + len(let_share)), ask=False)
        _, gaps = self._auction.clear(excess, opening_gaps, _AIM * allowed)
        self.excess = gaps[:count]
        if not abs(gaps).max() <= allowed:
            others_bid = user_agents.demand(self.price, self.rent).any()
            worst = int(abs(gaps).argmax())
            names = [*ladder.dwellings, *(f"let {ladder.dwellings[i]}" for i in ladder.sloped)]
            raise ConvergenceError(
                f"The auction for '{names[worst]}' did not clear in {world.year}:"
                f" demand exceeds supply by {gaps[worst]:+.1f} dwellings. Try more"
                " simulation.households, or a larger preferences.taste_scale."
                + " Or your own agents may want more than there is."
                * bool(others_bid)
            )
        user_agents.settle(self.price, holding)

    def settle(self, budget: Budget, done: Settlement, turnover: Turnover, held: Floats) -> None:
        """Book the year's trades, and check the dwellings. Users' agents have `held` some."""
        ledger, ladder, households = self.world.ledger, budget.ladder, self.world.households
        takers = done.sums[:, :, COUNT].sum(axis=0)
        ledger.pay("households", "firms", "consumption", done.sums[:, :, CONSUMED].sum())
        migrants = self._owned_by(turnover.immigrants) - self._owned_by(turnover.emigrants)
        ledger.pay("abroad", "landlords", "migrants' homes", migrants @ self.price)

        repossessed = takers * ladder.defaults @ ladder.owned[ladder.origin]
        traded = takers @ (ladder.bought - ladder.sold) - repossessed
        self.owner_occupied = (
            self.owner_occupied + traded + migrants - self._owned_by(turnover.dead)
        )
        by_state = done.families.sum(axis=(0, 1))
        lived_in = by_state @ (ladder.owned + ladder.rented)
        offered = self._builders.stock * (1 - self.vacancy) + self.excess - held
        for index, name in enumerate(ladder.dwellings):
            owned = by_state @ ladder.owned[:, index]
            ledger.audit(f"owners of a {name}", self.owner_occupied[index], owned, households.size)
            ledger.audit(f"occupiers of a {name}", offered[index], lived_in[index], households.size)

    def _owned_by(self, households: Columns) -> Floats:
        owned = self.world.economy.ladder.owned
        return np.bincount(households.state, minlength=len(owned)) @ owned
