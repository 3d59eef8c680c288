"""The unknowns of an equilibrium, the prices that they imply, and the gaps left in each market.

Unknowns and residuals are arrays [..., period, market]. The markets are, in order:

    market             unknown (zero at the opening)  residual
    each dwelling      log user cost                  log demand over supply
    estates            log estates per household      log left over expected
    rebate, if any     the rebate                     revenue less rebates, per household
    letting, if sloped the share that is let          tenants over occupiers, less that share
    regions but one    entrants' log odds of it       their parents' log odds, less theirs
    assets, if closed  the interest rate times ten    wealth less assets, in five years' earnings

Prices are present values of user costs, which condition the problem far better than prices would.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.economy import regions, supply
from abm.economy.ages import AGES, LIFE
from abm.economy.budget import Conditions
from abm.economy.cash_flows import Aggregates, active_flows, has_rebate, holding_cost
from abm.economy.choices import menu_of
from abm.economy.credit import bond_price
from abm.economy.economy import Economy
from abm.economy.government import HEALTH_AGE
from abm.economy.landlords import LetHomes, markups, steady_yield
from abm.economy.recurrence import carried_forward
from abm.economy.supply import LEAST_YIELD
from abm.equilibrium.outcomes import ESTATES, HOMES, INTEREST_TAXES, REVENUE, WEALTH, Counts
from abm.scenario.fields import along

_BUMP, _REBATE_BUMP, _ASSETS_BUMP = 0.02, 0.002, 0.01

# These scales make a step or a gap in the market for assets about as large as one in rents.
_INTEREST_SCALE, _WEALTH_SCALE = 10, 5
AMENITY_SCALE = 15
"""About how far a unit of amenity moves the log odds of living in a region."""


class Opening(NamedTuple):
    """The market from which unknowns are measured: with no base year, the opening steady state."""

    anchor: supply.Anchor
    estates: float  # left by the dead, for each living household
    rebate: float
    capital: float  # wealth held outside housing, in years of total earnings


class Legacy(NamedTuple):
    """What a year takes over from the one before."""

    distributions: Floats  # [age last year, type, state, point]
    stock: Floats  # [dwelling]
    probate: float  # the estates due, with interest
    let_homes: LetHomes | None = None  # if savers bear a surprise in their price


class MarketPath(NamedTuple):
    """Arrays [..., period] or [..., period, dwelling]."""

    conditions: Conditions
    next_price: Floats  # as expected
    stock: Floats
    vacancy: Floats
    estates: Floats  # left this year
    probate: Floats  # paid out this year, before tax
    user_cost: Floats  # the rent, less any markup
    let_share: Floats  # [..., period, sloped dwelling]
    savers_gain: Floats  # on the landlords' homes, as the year opens

    def at(self, periods: list[int] | np.ndarray) -> "MarketPath":
        return MarketPath(self.conditions.at(periods), *(column[periods] for column in self[1:]))


@dataclass(frozen=True)
class Markets:
    """The markets of every period of `economy`.

    Without a `legacy` each period is a steady state. Without a `final_price`, for the year after
    the last, each period expects its own price to grow by `trend`. With a `base` period, the first
    period's residuals for regions are instead the gaps in that period's shares of adults.
    """

    economy: Economy
    opening: Opening
    legacy: Legacy | None = None
    final_price: Floats | None = None
    trend: Floats | float = 0.0
    base: int | None = None

    @property
    def names(self) -> list[str]:
        scenario, ladder = self.economy.scenario, self.economy.ladder
        names = [*ladder.dwellings, "estates", *["rebate"] * has_rebate(scenario)]
        names += [f"let {ladder.dwellings[index]}" for index in ladder.sloped]
        names += [f"region {name}" for name in list(scenario.regions)[1:]]
        return names + ["assets"] * scenario.macro.closed

    @property
    def letting(self) -> slice:
        ladder = self.economy.ladder
        start = len(ladder.dwellings) + 1 + has_rebate(self.economy.scenario)
        return slice(start, start + len(ladder.sloped))

    @property
    def entering(self) -> slice:
        return slice(self.letting.stop, self.letting.stop + self.economy.ladder.regions - 1)

    @property
    def signs(self) -> Floats:
        """Whether each residual rises or falls with its own unknown."""
        signs = np.full(len(self.names), -1.0)
        if self.economy.scenario.macro.closed:
            signs[-1] = 1.0
        return signs

    @property
    def bump_sizes(self) -> list[float]:
        """How far to move each unknown for a slope: far enough to step over the grid's ripples."""
        scenario, ladder = self.economy.scenario, self.economy.ladder
        sizes = [_BUMP] * (len(ladder.dwellings) + 1) + [_REBATE_BUMP] * has_rebate(scenario)
        sizes += [_BUMP / max(scenario.landlords.slope, 1)] * len(ladder.sloped)
        return sizes + [_BUMP] * (ladder.regions - 1) + [_ASSETS_BUMP] * scenario.macro.closed

    def adopt(self, unknowns: Floats, other: "Markets") -> Floats:
        """Return the unknowns of `other` in these markets, which news may have given a rebate."""
        if len(self.names) == len(other.names):
            return unknowns
        return np.insert(unknowns, len(self.economy.ladder.dwellings) + 1, 0.0, axis=-1)

    def path(self, unknowns: Floats) -> MarketPath:
        scenario, timeline = self.economy.scenario, self.economy.timeline
        ladder, builders = self.economy.ladder, self.economy.supply
        anchor, count, years = self.opening.anchor, len(ladder.dwellings), timeline.years
        households, zeros = timeline.people.sum(axis=1), np.zeros(unknowns.shape[:-1])
        user_cost = anchor.rent * np.exp(unknowns[..., :count])
        rent = user_cost * markups(scenario.landlords, ladder, unknowns[..., self.letting])
        estates = self.opening.estates * households * np.exp(unknowns[..., count])
        rebate = self.opening.rebate + unknowns[..., count + 1] if has_rebate(scenario) else zeros
        interest = along(scenario.macro.interest_rate, years) + zeros
        if scenario.macro.closed:
            interest = interest + unknowns[..., -1] / _INTEREST_SCALE
        bond = bond_price(scenario.macro, years, interest)
        price, next_price = self._prices(user_cost, bond[..., None])

        probate, acts, gain = estates / bond, self.economy.supply_policy, np.zeros_like(zeros)
        if self.legacy is None:
            stock = supply.long_run_stock(builders, anchor, price, acts)
        else:
            stock = supply.stock_path(builders, anchor, price, self.legacy.stock, acts)
            probate = np.roll(probate, 1, axis=-1)
            probate[..., 0] = self.legacy.probate
            if self.legacy.let_homes is not None:
                gain[..., 0] = self.legacy.let_homes.gain(price[..., 0, :])
        bequests = probate * (1 - along(scenario.inheritance.tax, years)) / households
        stated = regions.log_odds(regions.stated_shares(scenario))
        conditions = Conditions(
            *(price, rent, interest, bequests, rebate, timeline.payroll_tax, timeline.pension),
            amenity=np.append(0, anchor.amenity) + zeros[..., None],
            entry=regions.shares_at(stated + unknowns[..., self.entering]),
        )
        vacancy = supply.vacancy(self.economy.housing, anchor, user_cost)
        let_share = anchor.let_share + unknowns[..., self.letting]
        return MarketPath(
            conditions, next_price, stock, vacancy, estates, probate, user_cost, let_share, gain
        )

    def _prices(self, rent: Floats, bond: Floats) -> tuple[Floats, Floats]:
        holding = holding_cost(self.economy.scenario, self.economy.timeline.years)[:, None]
        if self.final_price is None:
            growth = np.minimum(1 + self.trend, (1 + holding - LEAST_YIELD) / bond)
            price = rent / supply.landlord_rent(np.ones(1), growth, holding, bond)
            return price, growth * price
        # The landlords' price is linear in the rent and in next year's price.
        of_rent = supply.landlord_price(rent, np.zeros(1), holding, np.zeros(1))
        per_next = supply.landlord_price(np.zeros(1), np.ones(1), holding, bond)
        backwards = carried_forward(of_rent[..., ::-1, :], per_next[..., ::-1, :], self.final_price)
        price, next_price = np.ascontiguousarray(backwards[..., ::-1, :]), np.empty_like(backwards)
        next_price[..., :-1, :], next_price[..., -1, :] = price[..., 1:, :], self.final_price
        return price, next_price

    def residuals(self, path: MarketPath, totals: Floats) -> Floats:
        """Compare `path` with `totals`, the households' outcomes summed over ages."""
        scenario, timeline = self.economy.scenario, self.economy.timeline
        where = Counts.of(self.economy.ladder)
        demand = np.maximum(totals[..., where.occupiers], 1e-12)
        gaps = [
            np.log(demand / (path.stock * (1 - path.vacancy))),
            np.log(np.maximum(totals[..., ESTATES], 1e-12) / path.estates)[..., None],
        ]
        if has_rebate(scenario):
            revenue = self.revenue(path, totals) / timeline.people.sum(axis=1)
            gaps.append((revenue - path.conditions.rebate)[..., None])
        gaps.append(self.let_shares(totals) - path.let_share)
        if scenario.regions:
            parents, entry = totals[..., where.parents], path.conditions.entry
            gaps.append(regions.log_odds(parents) - regions.log_odds(entry))
            if self.base is not None:
                gaps[-1][..., 0, :] = self.share_gaps(totals)[..., self.base, :]
        if scenario.macro.closed:
            excess = self.capital(path, totals) - self._firms_capital(path)
            gaps.append(excess[..., None] / _WEALTH_SCALE)
        return np.concatenate(gaps, axis=-1)

    def let_shares(self, totals: Floats) -> Floats:
        """Return the share of each sloped dwelling's occupiers who rent."""
        ladder = self.economy.ladder
        return totals[..., Counts.of(ladder).tenants] / np.maximum(
            totals[..., ladder.sloped], 1e-12
        )

    def share_gaps(self, totals: Floats) -> Floats:
        """Return how far regions fall short of their stated shares of adults, in log odds."""
        adults = totals[..., Counts.of(self.economy.ladder).adults]
        stated = regions.stated_shares(self.economy.scenario)
        return regions.log_odds(stated) - regions.log_odds(adults)

    def revenue(self, path: MarketPath, totals: Floats) -> Floats:
        """Return what is left to hand back, or if it is negative to levy."""
        whole = aggregates(self.economy, path, totals)
        flows = [flow for flow in active_flows(self.economy.scenario, "aggregate") if flow.rebated]
        return sum((f.sign("treasury") * f.amount(whole) for f in flows), totals[..., REVENUE])

    def capital(self, path: MarketPath, totals: Floats) -> Floats:
        """Return the wealth of the living and the dead beyond housing, in years of earnings."""
        timeline = self.economy.timeline
        earnings = (timeline.people * timeline.working) @ self.economy.wages
        return (totals[..., WEALTH] + totals[..., ESTATES] - _housing_value(path)) / earnings

    def _firms_capital(self, path: MarketPath) -> Floats:
        """Cobb-Douglas demand, shifted so that the opening rate clears the opening market."""
        macro = self.economy.scenario.macro
        opening_rate = along(macro.interest_rate, self.economy.timeline.years)
        costs = (
            rate + macro.capital_depreciation for rate in [path.conditions.interest, opening_rate]
        )
        now, then = (
            macro.capital_share / (1 - macro.capital_share) / np.maximum(cost, 1e-3)
            for cost in costs
        )
        return self.opening.capital + now - then


def legacy_of(
    economy: Economy, period: int, distributions: Floats, path: MarketPath, probate: float
) -> Legacy:
    """Return what a period of `economy` hands on. `path` is of that period alone."""
    legacy = Legacy(distributions, path.stock[0], probate)
    if not economy.scenario.landlords.owned_by_savers:
        return legacy
    held = np.einsum("a,atsp->sp", economy.timeline.people[period, :LIFE], distributions[:LIFE])
    let = legacy.stock - held.sum(axis=1) @ economy.ladder.owned
    savings = float(held.sum(axis=0) @ menu_of(economy).grid.clip(0))
    return legacy._replace(let_homes=LetHomes(let, path.next_price[0], savings))


def savers_return(legacy: Legacy | None, path: MarketPath) -> float:
    """Return the share by which savings rise as the path opens."""
    let_homes = legacy and legacy.let_homes
    return let_homes.rate(float(path.savers_gain[0])) if let_homes else 0.0


def aggregates(economy: Economy, path: MarketPath, totals: Floats) -> Aggregates:
    timeline, price = economy.timeline, path.conditions.price
    built, demolished = supply.public_works(economy.supply_policy, price, path.stock)
    return Aggregates(
        years=timeline.years,
        probate=path.probate,
        let=_housing_value(path) - totals[..., HOMES],
        interest_taxes=totals[..., INTEREST_TAXES],
        old=timeline.people @ (AGES >= HEALTH_AGE),
        built=built,
        demolished=demolished,
    )


def _housing_value(path: MarketPath) -> Floats:
    return (path.conditions.price * path.stock).sum(axis=-1)


def opening_anchor(economy: Economy) -> supply.Anchor:
    """Return the stated prices and their rents, with a stock of 1."""
    scenario = economy.scenario
    yields = steady_yield(scenario, economy.timeline.years[[economy.base_period]])
    price, ladder = regions.stated_prices(scenario), economy.ladder
    unknown = np.zeros(len(ladder.sloped)), np.zeros(ladder.regions - 1)
    return supply.Anchor(price, price * yields[0], np.ones_like(price), *unknown)
