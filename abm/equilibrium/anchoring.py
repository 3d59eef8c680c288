"""Place the supply and vacancy curves so that the stated prices and vacancy hold in the base year.

The search keeps its unknowns, a log rent for each dwelling and year. Rents are scaled so that
their present value in the base year is the stated price, and the vacancy curve passes through that
year's rent. The common level of a dwelling's unknowns then moves no price, and is free to say where
its supply curve stands. Both steady states lie on those curves, so every pass finds them anew.

Two more things hold in the base year, and each takes over an unknown that is otherwise idle. Rents
have no markup then, so that year's let share says where the landlords' curve stands. The first
year's entrants start where the opening state's do, so their unknowns stand for the amenities.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.economy import supply
from abm.economy.economy import Economy
from abm.equilibrium.guess import first_guess
from abm.equilibrium.markets import AMENITY_SCALE, Legacy, MarketPath, Markets
from abm.equilibrium.passes import FULL, THINNED, Behaviour
from abm.equilibrium.steady import SteadyState, final_state, opening_on_curve
from abm.equilibrium.transition import Stage
from abm.errors import ConvergenceError
from abm.solver.threads import in_parallel

_STOCK_PER_LEVEL = 2.0
"""Log stock for each unit of the level: about what a rise in all rents does to excess supply."""
_CURVE_BUMP = 0.02  # large enough to step over the grid's ripples
_AMENITY_BUMP = 0.1  # and over the roughness of the steady states, which it moves
_PRICE_TOLERANCE = 1e-5  # of the base year's prices, in logs
_MOST_RESCALINGS = 8
_ROUGH_TOLERANCE = 2e-3  # of the steady states, for thinned passes and slopes, which are no better
_LEAST_RESCALING = 0.1  # keeps rents positive after a wild step


class Ends(NamedTuple):
    """The steady states between which a path runs, on one pair of curves."""

    opening: SteadyState
    final: SteadyState

    @property
    def anchor(self) -> supply.Anchor:
        return self.opening.opening.anchor


class AnchoringStage(Stage):
    """A path from the opening steady state, which also finds the curves. `ends` are the latest."""

    # Mending a gap near the base year moves the vacancy curve, and so opens gaps in every other
    # year. A trust region can turn that step down for ever.
    full_searches = 3

    def __init__(self, economy: Economy, ends: Ends, behaviour: Behaviour) -> None:
        self._count, self._base = len(ends.anchor.price), economy.base_period
        super().__init__(economy, 0, ends.opening.legacy, ends.final, behaviour)
        self.ends, self._whole, self._first = ends, economy, ends.anchor
        self._letting, self._entering = self.markets.letting, self.markets.entering
        self._placed: Floats | None = None
        tolerance = max(economy.scenario.solver.tolerance, _ROUGH_TOLERANCE)
        self._roughly = self._for_ends = economy.with_settings({"solver.tolerance": tolerance})
        # About each year's weight in the base year's price.
        discount = 1 - (ends.anchor.rent / ends.anchor.price).mean()
        after = np.arange(len(self.economy)) - self._base
        weights = (after >= 0) * discount ** after.clip(0)
        self._weights = weights / weights.sum()

    def connect(self, legacy: Legacy, final: SteadyState) -> None:
        super().connect(legacy, final)
        self.markets = replace(self.markets, base=self._base)

    def guess(self) -> Floats:
        unknowns = first_guess(self.economy, self.final, self._base)
        unknowns[:, : self._count] -= self._weights @ unknowns[:, : self._count]
        # History's entrants go from where the opening state's start to the stated shares.
        ramp = np.linspace(1, 0, self._base, endpoint=False)[1:, None]
        unknowns[1 : self._base, self._entering] += (
            ramp * self.ends.opening.unknowns[:, self._entering]
        )
        return unknowns

    def path(self, unknowns: Floats) -> MarketPath:
        if (
            self._placed is None
            or self._placed_in is not self._for_ends
            or (unknowns != self._placed).any()
        ):
            self._place(unknowns)
        return self.markets.path(self.from_curves(unknowns))

    def residuals(self, unknowns: Floats, stride: int = FULL) -> Floats:
        self._for_ends = self._whole if stride == FULL else self._roughly
        try:
            return super().residuals(unknowns, stride)
        except ConvergenceError as error:
            if self._placed is None:
                raise
            self.failure = error
            return np.full_like(unknowns, np.nan)  # a wild step, which the search will not take

    def jacobian(self, unknowns: Floats, totals: Floats, size: tuple[int, int, int]) -> Floats:
        """Add to the slopes on fixed curves those through the scaling and the curves' moves."""
        path, relative = self.path(unknowns), self.from_curves(unknowns)
        slopes = super().jacobian(relative, totals, size)
        in_rents = slopes.reshape(-1, *unknowns.shape).sum(axis=1)
        step = 1e-6
        bumps = step * np.eye(unknowns.size).reshape(-1, *unknowns.shape)
        prices = self.markets.path(relative + bumps).conditions.price[:, self._base]
        scaling = -np.log(prices / path.conditions.price[self._base]) / step
        before, anchor = self.markets.residuals(path, totals), self.ends.anchor

        def response(moved: supply.Anchor, rents: Floats) -> Floats:
            """Return the slopes in a curve's place, were the path's households to do as before."""
            markets = self._markets_of(self._ends_on(self._roughly, moved, self.ends))
            return (markets.residuals(markets.path(rents), totals) - before) / _CURVE_BUMP

        for dwelling, own in enumerate(np.eye(unknowns.shape[1])[: self._count]):
            bump, scaled = np.exp(_CURVE_BUMP * own[: self._count]), scaling[:, dwelling]
            in_stock = response(anchor._replace(stock=anchor.stock * bump), relative)
            same_rents = relative - _CURVE_BUMP * own
            in_vacancy = response(anchor._replace(rent=anchor.rent * bump), same_rents)
            base_rent = np.outer(np.arange(len(unknowns)) == self._base, own).ravel()
            slopes += np.outer(in_rents[:, dwelling], scaled)
            slopes += np.outer(in_stock, _STOCK_PER_LEVEL * np.outer(self._weights, own))
            slopes += np.outer(in_vacancy, base_rent + scaled)
        by_market = slopes.reshape(-1, *unknowns.shape)  # a view
        for market, own in enumerate(np.eye(len(anchor.let_share)), self._letting.start):
            moved = anchor._replace(let_share=anchor.let_share + _CURVE_BUMP * own)
            in_curve = response(moved, relative).ravel()
            by_market[:, self._base, market] += in_curve - in_rents[:, market]
        if len(anchor.amenity):
            by_market[:, 0, self._entering] = self._in_amenities(unknowns)
        return slopes

    def _in_amenities(self, unknowns: Floats) -> Floats:
        """An amenity alters every year of every life, so its slopes take a pass."""
        before, columns = self.residuals(unknowns, THINNED), []
        for market in range(unknowns.shape[1])[self._entering]:
            bumped = unknowns.copy()
            bumped[0, market] += _AMENITY_BUMP
            columns.append((self.residuals(bumped, THINNED) - before).ravel() / _AMENITY_BUMP)
        return np.stack(columns, axis=1)

    def from_curves(self, unknowns: Floats) -> Floats:
        relative = unknowns.copy()
        relative[:, : self._count] -= unknowns[self._base, : self._count]
        relative[:, self._letting] -= unknowns[self._base, self._letting]
        relative[0, self._entering] = self.ends.opening.unknowns[0, self._entering]
        return relative

    def _place(self, unknowns: Floats) -> None:
        relative, ends = self.from_curves(unknowns), self.ends
        level = self._weights @ unknowns[:, : self._count]
        placed = self._first._replace(
            stock=self._first.stock * np.exp(_STOCK_PER_LEVEL * level),
            let_share=self._first.let_share + unknowns[self._base, self._letting],
            amenity=self._first.amenity + unknowns[0, self._entering] / AMENITY_SCALE,
        )
        # The final price depends on the curves, and has a small weight in the base year's price.
        for attempt in range(_MOST_RESCALINGS):
            markets, anchor = self._markets_of(ends), ends.anchor
            price, of_rents = (
                some.path(relative).conditions.price[self._base]
                for some in (markets, replace(markets, final_price=np.zeros(self._count)))
            )
            if attempt and abs(np.log(price / anchor.price)).max() < _PRICE_TOLERANCE:
                break
            rent = anchor.rent * np.maximum(1 + (anchor.price - price) / of_rents, _LEAST_RESCALING)
            ends = self._ends_on(self._for_ends, placed._replace(rent=rent), ends)
        self.ends, self._placed, self._placed_in = ends, unknowns, self._for_ends
        self.connect(ends.opening.legacy, ends.final)

    def _ends_on(self, economy: Economy, anchor: supply.Anchor, like: Ends) -> Ends:
        origin = like.opening.opening._replace(anchor=anchor)
        if economy.scenario.macro.closed:  # firms' capital is read from the opening state
            opening = opening_on_curve(economy, origin, like.opening)
            return Ends(opening, final_state(economy, opening.opening, like.final))
        searches = [(opening_on_curve, like.opening), (final_state, like.final)]
        return Ends(*in_parallel(lambda search: search[0](economy, origin, search[1]), searches))

    def _markets_of(self, ends: Ends) -> Markets:
        final_price = ends.final.path.conditions.price[0]
        return Markets(
            self.economy, ends.final.opening, ends.opening.legacy, final_price, base=self._base
        )
