"""The variables of the model, and their values when nothing changes."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from abm.arrays import Floats
from abm.papers.sun.parameters import Parameters


class Drivers(NamedTuple):
    """What the economy takes as given, by period."""

    workers: Floats
    retirees: Floats
    land: Floats
    goods_technology: Floats
    building_technology: Floats
    investment_technology: Floats


class State(NamedTuple):
    """The unknowns, by period. Firms' quantities are totals; households' are per head."""

    house_price: Floats
    land_price: Floats
    worker_consumption: Floats
    retiree_consumption: Floats
    worker_house: Floats
    worker_land: Floats
    goods_hours: Floats
    building_hours: Floats
    goods_capital: Floats
    building_capital: Floats
    firm_land: Floats
    dividends: Floats


class _Outlays(NamedTuple):
    """What each generation spends in total, as shares of all wages and dividends."""

    worker_goods: Floats
    worker_houses: Floats
    worker_land: Floats
    retiree_goods: Floats


def _outlays(given: Parameters, survival: Floats) -> _Outlays:
    """Find the rate at which workers discount retirement that also balances retirees' budget."""
    surviving = 1 - given.house_depreciation

    def at(discount: float) -> _Outlays:
        houses = given.house_weight / (1 - discount * surviving)
        land = given.land_weight / (1 - discount)
        goods = np.array((1 - given.pension_share) / (1 + houses + land))
        retiree_goods = goods * survival * given.discount_factor / discount
        return _Outlays(goods, goods * houses, goods * land, retiree_goods)

    def deficit(discount: float) -> Floats:
        spent = at(discount)
        used_up = (1 + given.house_depreciation * given.house_weight) * spent.retiree_goods
        return used_up - given.pension_share - surviving * spent.worker_houses - spent.worker_land

    return at(brentq(deficit, 1e-9, 1 - 1e-9, xtol=1e-15))


def resting_state(given: Parameters, drivers: Drivers) -> State:
    """Solve for the steady state: first values as shares of income, then hours, then income."""
    spent = _outlays(given, drivers.retirees / drivers.workers)
    patience = given.firm_discount_factor
    goods_wear, building_wear = (
        given.goods_capital_depreciation,
        given.building_capital_depreciation,
    )
    capital_share, land_share = given.goods_capital_share, given.building_land_share
    building_labour = 1 - given.building_capital_share - land_share

    houses = spent.worker_houses + given.house_weight * spent.retiree_goods
    built = given.house_depreciation * houses
    building_capital = built * given.building_capital_share / (1 / patience - 1 + building_wear)
    firm_land = built * land_share / (1 / patience - 1)
    capital_per_good = capital_share / (1 / patience - 1 + goods_wear)
    other_uses = spent.worker_goods + spent.retiree_goods + building_wear * building_capital
    goods = other_uses / (1 - goods_wear * capital_per_good)

    wages = np.array([(1 - capital_share) * goods, building_labour * built])
    effort = (1 - given.pension_share) * wages.sum() / (given.work_weight * spent.worker_goods)
    split = (wages / wages.sum()) ** (1 / (1 + given.sector_attachment))
    goods_hours, building_hours = effort ** (1 / (1 + given.work_curvature)) * split

    capital_intensity = capital_per_good * drivers.investment_technology
    efficiency = drivers.goods_technology * capital_intensity**capital_share
    income = efficiency ** (1 / (1 - capital_share)) * drivers.workers * goods_hours / goods
    land = spent.worker_land + given.land_weight * spent.retiree_goods + firm_land
    land_price = income * land / drivers.land
    structures = (
        drivers.building_technology
        * (income * building_capital) ** given.building_capital_share
        * (income * firm_land / land_price) ** land_share
        * (drivers.workers * building_hours) ** building_labour
    )
    house_price = income * built / structures
    return State(
        house_price=house_price,
        land_price=land_price,
        worker_consumption=income * spent.worker_goods / drivers.workers,
        retiree_consumption=income * spent.retiree_goods / drivers.retirees,
        worker_house=income * spent.worker_houses / (house_price * drivers.workers),
        worker_land=income * spent.worker_land / (land_price * drivers.workers),
        goods_hours=goods_hours,
        building_hours=building_hours,
        goods_capital=income * goods * capital_intensity,
        building_capital=income * building_capital,
        firm_land=income * firm_land / land_price,
        dividends=income * (1 - wages.sum()),
    )
